import { JsonScanError, scanJson } from '../../core/json-scan.js';
import { looksLikeHtml } from '../../core/text.js';
import { Decimal, type DecimalOptions } from '../decimal.js';
import { Fault } from '../errors.js';
import type { Limits } from '../format.js';
import { lazyLibrary } from '../library.js';
import {
  type DecimalMode,
  decimalFault,
  integerFault,
  readInteger,
  resolveDecimals,
} from '../numbers.js';
import requireLibrary from './require.cjs';

const losslessJson = lazyLibrary<typeof import('lossless-json')>(
  'lossless-json',
  'reading JSON with large integers or exact decimals',
  requireLibrary,
);

const isDecimal = (literal: string): boolean => /[.eE]/.test(literal);

/** Checks the text, and returns whether it has an integer that a number cannot hold. */
function scan(text: string, decimals: DecimalMode, limits: Limits): boolean {
  let hasLargeInteger = false;
  try {
    scanJson(text, limits, (literal) => {
      if (isDecimal(literal)) {
        // Only an exponent or hundreds of digits can leave a double's range.
        const isSuspect = literal.length > 300 || /[eE]/.test(literal);
        return isSuspect && decimals === 'number' ? decimalFault(literal) : undefined;
      }
      hasLargeInteger ||= !Number.isSafeInteger(Number(literal));
      return integerFault(literal);
    });
  } catch (error) {
    if (!(error instanceof JsonScanError)) throw error;
    const { code, line, column, path } = error;
    const problem = looksLikeHtml(text) ? 'this looks like an HTML page' : error.problem;
    throw new Fault(code, problem, { line, column, path });
  }
  return hasLargeInteger;
}

export function readJson(text: string, options: DecimalOptions, limits: Limits): unknown {
  const decimals = resolveDecimals(options);
  if (!scan(text, decimals, limits) && decimals === 'number') return JSON.parse(text);
  return losslessJson().parse(text, null, (literal) => {
    if (!isDecimal(literal)) return readInteger(literal);
    if (decimals === 'number') return Number(literal);
    return decimals === 'text' ? literal : new Decimal(literal);
  });
}
