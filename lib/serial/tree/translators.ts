// Each reads INFO's text as well as the typed values of JSON and YAML. None consults the locale.

import { isOutOfRange } from '../../core/document-limits.js';
import { describeType, HashwrightError } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { refusePromise } from '../../core/options.js';
import { Decimal } from '../decimal.js';
import { DECIMAL_LITERAL, integerFault, narrow, printNumber } from '../numbers.js';
import type { Translator } from './translate.js';

function refuse(expected: string, found: unknown): never {
  const isScalar = typeof found !== 'function' && typeof found !== 'object' && found !== undefined;
  const what = isScalar ? quote(String(found), 60) : describeType(found);
  throw new HashwrightError('ERR_HASHWRIGHT_SCHEMA', `expected ${expected}, but found ${what}`);
}

/** A translator whose values are stored as they are, so that writing checks as reading does. */
function scalar<T>(expected: string, read: (stored: unknown) => T | undefined): Translator<T> {
  const convert = (stored: unknown): T => read(stored) ?? refuse(expected, stored);
  return { decode: convert, encode: convert };
}

function readBigint(stored: unknown): bigint | undefined {
  if (typeof stored === 'bigint') return stored;
  if (typeof stored === 'number') return Number.isSafeInteger(stored) ? BigInt(stored) : undefined;
  const text = typeof stored === 'string' ? stored.trim() : '';
  return /^[+-]?\d+$/.test(text) && !integerFault(text) ? BigInt(text) : undefined;
}

function readSafeInteger(stored: unknown): number | undefined {
  const integer = readBigint(stored);
  const narrowed = integer === undefined ? undefined : narrow(integer);
  return typeof narrowed === 'number' ? narrowed : undefined;
}

function readNumber(stored: unknown): number | undefined {
  if (typeof stored === 'number') return stored;
  const text = typeof stored === 'string' || stored instanceof Decimal ? String(stored).trim() : '';
  if (!/[.eE]/.test(text)) return readSafeInteger(text || stored);
  return DECIMAL_LITERAL.test(text) && !isOutOfRange(text) ? Number(text) : undefined;
}

function readBoolean(stored: unknown): boolean | undefined {
  if (stored === true || stored === 'true' || stored === '1' || stored === 1) return true;
  if (stored === false || stored === 'false' || stored === '0' || stored === 0) return false;
  return undefined;
}

/** A fixed number of items: words in one text, as in `"-1 1"`, or an array. Writes the text. */
function tuple<const Items extends unknown[]>(
  ...items: { [I in keyof Items]: Translator<Items[I]> }
): Translator<Items> {
  const checkLength = (parts: unknown, found: unknown): unknown[] =>
    Array.isArray(parts) && parts.length === items.length
      ? parts
      : refuse(`${items.length} items`, found);
  return {
    decode(stored) {
      const parts = checkLength(typeof stored === 'string' ? stored.match(/\S+/g) : stored, stored);
      return items.map((item, i) => refusePromise('a translator', item.decode(parts[i]))) as Items;
    },
    encode(value) {
      const parts = checkLength(value, value);
      return items
        .map((item, i) => toWord(refusePromise('a translator', item.encode(parts[i]))))
        .join(' ');
    },
  };
}

function toWord(stored: unknown): string {
  if (typeof stored === 'number') {
    return Number.isFinite(stored) ? printNumber(stored) : refuse('a finite number', stored);
  }
  const isScalar = Object(stored) !== stored || stored instanceof Decimal;
  return isScalar && /^\S+$/.test(String(stored)) ? String(stored) : refuse('one word', stored);
}

export const translators = {
  string: scalar('text', (stored) => (typeof stored === 'string' ? stored : undefined)),
  /** Refuses an integer that a number would round. */
  number: scalar('a number such as -1.5', readNumber),
  integer: scalar('a safe integer', readSafeInteger),
  bigint: scalar('an integer', readBigint),
  boolean: scalar('true, false, 1 or 0', readBoolean),
  tuple,
} as const;
