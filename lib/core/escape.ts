// Control characters, line separators and the marks that reorder text on screen.
const unsafe = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const shortForms: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Makes someone else's text safe to show on one line of a terminal or a log. */
export function escapeText(text: string): string {
  return text.replace(unsafe, (character) => {
    const hex = character.charCodeAt(0).toString(16).padStart(2, '0');
    return shortForms[character] ?? (hex.length === 2 ? `\\x${hex}` : `\\u{${hex}}`);
  });
}

/** Someone else's text for an error message: escaped, in quotes and of bounded length. */
export function quote(text: string, maxLength = 200): string {
  return `'${escapeText(text.length > maxLength ? `${text.slice(0, maxLength)}…` : text)}'`;
}
