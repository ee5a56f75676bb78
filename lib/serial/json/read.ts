import { getHeapStatistics } from 'node:v8';
import { JsonScanError, type NumberCheck, scanAndParse } from '../../core/json-scan.js';
import { looksLikeHtml } from '../../core/text.js';
import { Decimal, type DecimalOptions } from '../decimal.js';
import { Fault, overLimit } from '../errors.js';
import type { Limits } from '../format.js';
import { lazyLibrary } from '../library.js';
import {
  type DecimalMode,
  decimalFault,
  integerFault,
  readInteger,
  resolveDecimals,
} from '../numbers.js';
import { lineStart, NO_BREAK_SPACE } from '../text.js';
import requireLibrary from './require.cjs';

const losslessJson = lazyLibrary<typeof import('lossless-json')>(
  'lossless-json',
  'reading JSON with large integers or exact decimals',
  requireLibrary,
);

const isDecimal = (literal: string): boolean => /[.eE]/.test(literal);

/** lossless-json builds a string from one piece for each character. */
const HEAP_PER_CHARACTER = 36;

function parseExactly(text: string, decimals: DecimalMode): unknown {
  const { parse } = losslessJson();
  const heapNeeded = text.length * HEAP_PER_CHARACTER;
  if (text.length > 2 ** 20 && heapNeeded > getHeapStatistics().total_available_size) {
    throw overLimit(
      `its large integers or exact decimals may need ${Math.ceil(heapNeeded / 2 ** 20)} MiB of ` +
        "heap; use JSON lines, or raise Node's --max-old-space-size",
    );
  }
  return parse(text, null, (literal) =>
    isDecimal(literal) ? readDecimal(literal, decimals) : readInteger(literal),
  );
}

export function readDecimal(literal: string, decimals: DecimalMode): unknown {
  if (decimals !== 'number') return decimals === 'text' ? literal : new Decimal(literal);
  const number = Number(literal);
  const fault = number !== 0 && Number.isFinite(number) ? undefined : decimalFault(literal);
  if (fault !== undefined) throw fault;
  return number;
}

function describe(text: string, { problem, line, column }: JsonScanError): string {
  if (looksLikeHtml(text)) return 'this looks like an HTML page';
  const found = text.charAt(lineStart(text, line) + column - 1);
  return NO_BREAK_SPACE.test(found)
    ? `${problem}; that is a no-break space, so use a plain one`
    : problem;
}

export function readJson(text: string, options: DecimalOptions, limits: Limits): unknown {
  const decimals = resolveDecimals(options);
  let platformIsExact = decimals === 'number';
  const checkNumber: NumberCheck = (literal) => {
    if (isDecimal(literal)) return decimals === 'number' ? decimalFault(literal) : undefined;
    platformIsExact &&= Number.isSafeInteger(Number(literal));
    return integerFault(literal);
  };
  try {
    return scanAndParse(text, limits, checkNumber, () =>
      platformIsExact ? JSON.parse(text) : parseExactly(text, decimals),
    );
  } catch (error) {
    if (!(error instanceof JsonScanError)) throw error;
    const { code, line, column, path } = error;
    throw new Fault(code, describe(text, error), { line, column, path });
  }
}

/** What is wrong with a text that the tokenizer has refused. */
export function faultOf(text: string, options: DecimalOptions, limits: Limits): Fault {
  try {
    readJson(text, options, limits);
  } catch (error) {
    if (error instanceof Fault) return error;
    throw error;
  }
  throw new Error('the JSON tokenizer refused a text that is valid');
}
