// Reads the JSON that Sigstore's tools write: one value, JSON lines, or what jq makes of those.
import { DEFAULT_LIMITS } from '../../core/document-limits.js';
import { codeOf, HashwrightError, limitExceeded } from '../../core/errors.js';
import { JsonScanError, scanAndParse } from '../../core/json-scan.js';
import { decodeSavedText } from '../../core/text.js';
import type { Document } from '../document.js';

/** Refuses repeated keys and deep nesting, and lets any number pass. */
export function parseJson(text: string): unknown {
  return scanAndParse(text, DEFAULT_LIMITS, () => undefined, JSON.parse);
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
  const values: unknown[] = [];
  for (let start = 0; values.length < max; ) {
    const rest = text.slice(start);
    try {
      return [...values, parseJson(rest)];
    } catch (error) {
      if (!(error instanceof JsonScanError)) throw error;
      const end = indexOf(rest, error);
      if (codeOf(error) !== 'ERR_HASHWRIGHT_TRAILING_DATA') {
        throw new JsonScanError(error.code, error.problem, text, start + end);
      }
      values.push(JSON.parse(rest.slice(0, end)));
      start += end;
    }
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
