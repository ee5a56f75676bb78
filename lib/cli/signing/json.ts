/** JSON leaves some characters bare that a terminal acts on. */
export function toJson(value: object): string {
  const toEscape = (c: string): string => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(value).replace(/[\u007f-\uffff]/g, toEscape)}\n`;
}
