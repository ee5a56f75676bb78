// The limits that every reader of structured documents applies.

export interface DocumentLimits {
  maxDepth: number;
  /** In bytes. */
  maxSize: number;
  maxValues: number;
}

export const DEFAULT_LIMITS: DocumentLimits = {
  maxDepth: 512,
  maxSize: 2 ** 28,
  maxValues: 2 ** 25,
};

/** Past 2 ** 23 members, V8 renumbers all of an object's properties for each one added. */
export const MAX_MEMBERS = 8_000_000;

/** Whether a decimal literal is too large or too small for a double to come near it. */
export function isOutOfRange(literal: string): boolean {
  const value = Number(literal);
  return value === 0 ? /^[^eE1-9]*[1-9]/.test(literal) : !Number.isFinite(value);
}
