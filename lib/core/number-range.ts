/** Whether a decimal literal is too large or too small for a double to come near it. */
export function isOutOfRange(literal: string): boolean {
  const value = Number(literal);
  return value === 0 ? /^[^eE1-9]*[1-9]/.test(literal) : !Number.isFinite(value);
}
