// Numbers in text formats, read and written without loss.

import { isOutOfRange } from '../core/document-limits.js';
import { invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';
import type { DecimalOptions } from './decimal.js';
import { type Fault, overLimit, unrepresentable } from './errors.js';

export type DecimalMode = NonNullable<DecimalOptions['decimals']>;

/** As YAML and C write a decimal, which is more freely than JSON does. */
export const DECIMAL_LITERAL = /^[+-]?(?:\.\d+|\d+(?:\.\d*)?)(?:[eE][+-]?\d+)?$/;

/** Converting between digits and a bigint takes more than linear time. */
const MAX_DIGITS = 10_000;
const TOO_MANY_DIGITS = 10n ** BigInt(MAX_DIGITS);

export function resolveDecimals({ decimals = 'number' }: DecimalOptions): DecimalMode {
  if (decimals === 'number' || decimals === 'text' || decimals === 'exact') return decimals;
  throw invalidValue("decimals must be 'number', 'text' or 'exact'");
}

/** A number if that is safe. */
export function narrow(integer: bigint): number | bigint {
  const number = Number(integer);
  return Number.isSafeInteger(number) ? number : integer;
}

function tooManyDigits(): Fault {
  return overLimit(`an integer has more than ${MAX_DIGITS} digits`);
}

export function integerFault(literal: string): Fault | undefined {
  const signLength = literal[0] === '-' || literal[0] === '+' ? 1 : 0;
  return literal.length - signLength > MAX_DIGITS ? tooManyDigits() : undefined;
}

export function decimalFault(literal: string): Fault | undefined {
  if (!isOutOfRange(literal)) return undefined;
  const problem = `${quote(literal, 40)} is out of a number's range; read it with decimals: 'text'`;
  return unrepresentable(problem);
}

export function readInteger(literal: string): number | bigint {
  const number = Number(literal);
  if (Number.isSafeInteger(number)) return number;
  const fault = integerFault(literal);
  if (fault !== undefined) throw fault;
  return BigInt(literal);
}

/** Whether `String(number)` reads back as this number, and not as 0 or as a bigint. */
export function printsExactly(number: number): boolean {
  return number === 0 ? 1 / number > 0 : Math.abs(number) <= Number.MAX_SAFE_INTEGER;
}

export function printNumber(number: number): string {
  if (printsExactly(number)) return String(number);
  return number === 0 ? '-0.0' : number.toExponential();
}

export function printBigint(integer: bigint): string {
  if (integer >= TOO_MANY_DIGITS || -integer >= TOO_MANY_DIGITS) throw tooManyDigits();
  return String(integer);
}
