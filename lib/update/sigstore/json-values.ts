// Reads the JSON that Sigstore's tools write: one value, JSON lines, or what jq makes of those.
import { DEFAULT_LIMITS } from '../../core/document-limits.js';
import { codeOf, HashwrightError, limitExceeded } from '../../core/errors.js';
import { JsonScanError, scanAndParse } from '../../core/json-scan.js';
import { decodeSavedText } from '../../core/text.js';
import type { Document } from '../document.js';

/** In a whole file. A bundle has about a hundred, since its statement is one string. */
const MAX_JSON_VALUES = 100_000;

/** Refuses repeated keys and deep nesting, and lets any number pass. */
export function parseJson(text: string, maxValues = MAX_JSON_VALUES): unknown {
  return scanAndParse(text, { ...DEFAULT_LIMITS, maxValues }, () => undefined, JSON.parse);
}

function countValues(value: unknown): number {
  const inner = typeof value === 'object' && value !== null ? Object.values(value) : [];
  return inner.reduce((count: number, one) => count + countValues(one), 1);
}

function indexOf(text: string, { line, column }: JsonScanError): number {
  let lineStart = 0;
  for (let i = 1; i < line; i++) lineStart = text.indexOf('\n', lineStart) + 1;
  return lineStart + column - 1;
}

/** The values in a saved file. Throws a `JsonScanError` if it holds anything else. */
export function readJsonValues({ bytes, label }: Document, max: number, kind: string): unknown[] {
  const text = decodeSavedText(bytes);
  if (text === undefined) throw new HashwrightError('ERR_HASHWRIGHT_INVALID_UTF8', 'it is no text');
  const tooMuch = (): Error =>
    limitExceeded(
      `${label} has more than ${MAX_JSON_VALUES} JSON values or ${DEFAULT_LIMITS.maxDepth} levels`,
    );
  const values: unknown[] = [];
  for (let start = 0, count = 0; values.length < max; ) {
    const rest = text.slice(start);
    let end = rest.length;
    try {
      values.push(parseJson(rest));
    } catch (error) {
      if (!(error instanceof JsonScanError)) throw error;
      if (codeOf(error) === 'ERR_HASHWRIGHT_LIMIT') throw tooMuch();
      end = indexOf(rest, error);
      if (codeOf(error) !== 'ERR_HASHWRIGHT_TRAILING_DATA') {
        throw new JsonScanError(error.code, error.problem, text, start + end);
      }
      values.push(JSON.parse(rest.slice(0, end)));
    }
    count += countValues(values.at(-1));
    if (count > MAX_JSON_VALUES) throw tooMuch();
    start += end;
    if (start === text.length) return values;
  }
  throw limitExceeded(`${label} holds more than ${max} ${kind}; keep those that you need`);
}

/** What lies at the end of `path` in a value of unknown shape. */
export function pick(value: unknown, ...path: (string | number)[]): unknown {
  return path.reduce<unknown>(
    (inner, key) => (inner as Record<string, unknown> | null | undefined)?.[key],
    value,
  );
}
