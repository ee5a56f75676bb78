import { getHeapStatistics } from 'node:v8';
import { JsonScanError, type NumberCheck, scanAndParse } from '../../core/json-scan.js';
import { looksLikeHtml } from '../../core/text.js';
import { Decimal, type DecimalOptions } from '../decimal.js';
import { Fault, overLimit } from '../errors.js';
import type { Framer, Limits } from '../format.js';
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
  return parse(text, null, (literal) => {
    if (!isDecimal(literal)) return readInteger(literal);
    if (decimals === 'number') return Number(literal);
    return decimals === 'text' ? literal : new Decimal(literal);
  });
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
    const problem = looksLikeHtml(text) ? 'this looks like an HTML page' : error.problem;
    throw new Fault(code, problem, { line, column, path });
  }
}

export function readJsonLine(line: string, options: DecimalOptions, limits: Limits): unknown {
  const breakLength = line.endsWith('\r\n') ? 2 : line.endsWith('\n') ? 1 : 0;
  try {
    return readJson(line.slice(0, line.length - breakLength), options, limits);
  } catch (error) {
    if (!(error instanceof Fault && /TRUNCATED|TRAILING_DATA/.test(error.code))) throw error;
    const rule = 'in JSON lines, each value has one line, ended by LF or CRLF';
    throw new Fault(error.code, `${error.problem} (${rule})`, error.details);
  }
}

function isBlank(line: Buffer): boolean {
  const start = line[0] === 0xef && line[1] === 0xbb && line[2] === 0xbf ? 3 : 0;
  for (let at = start; at < line.length; at++) {
    const byte = line[at];
    if (byte !== 32 && byte !== 9 && byte !== 10 && byte !== 13) return false;
  }
  return true;
}

export function lineFramer(): Framer {
  let searched = 0;
  return (pending, ended) => {
    const length = pending.indexOf(10, searched) + 1 || (ended ? pending.length : 0);
    searched = length === 0 ? pending.length : 0;
    return length === 0 ? undefined : { length, isBlank: isBlank(pending.subarray(0, length)) };
  };
}
