// What an alphabet's table holds for characters that are not digits.
export const SPACE = -1;
export const PAD = -2;
export const FOREIGN = -3;

export interface Alphabet {
  readonly name: string;
  readonly format: 'base64' | 'hex';
  readonly bitsPerDigit: number;
  /** The fewest digits that make whole bytes. */
  readonly groupSize: number;
  /** The value of each ASCII character. */
  readonly values: Int8Array;
  /** Digits of another alphabet, which a lenient decoder would take too. */
  readonly rivals: readonly string[];
}

/** Space, tab, line feed, vertical tab, form feed and carriage return. */
export function isSpace(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13);
}

function tableOf(...spellings: string[]): Int8Array {
  const values = new Int8Array(128).fill(FOREIGN).fill(SPACE, 9, 14).fill(SPACE, 32, 33);
  for (const digits of spellings) {
    for (let value = 0; value < digits.length; value++) values[digits.charCodeAt(value)] = value;
  }
  return values;
}

function base64Alphabet(name: string, lastDigits: string, rivals: string): Alphabet {
  const values = tableOf(
    `ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789${lastDigits}`,
  );
  values['='.charCodeAt(0)] = PAD;
  return { name, format: 'base64', bitsPerDigit: 6, groupSize: 4, values, rivals: [...rivals] };
}

export const STANDARD: Alphabet = base64Alphabet('Base64', '+/', '-_');
export const URL_SAFE: Alphabet = base64Alphabet('URL-safe Base64', '-_', '+/');
export const HEX: Alphabet = {
  name: 'hex',
  format: 'hex',
  bitsPerDigit: 4,
  groupSize: 2,
  values: tableOf('0123456789abcdef', '0123456789ABCDEF'),
  rivals: [],
};
