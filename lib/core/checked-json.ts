import { DEFAULT_LIMITS, type DocumentLimits } from './document-limits.js';
import { HashwrightError } from './errors.js';
import { quote } from './escape.js';
import { type NumberCheck, scanAndParse } from './json-scan.js';
import { isOutOfRange } from './number-range.js';
import { decodeSavedText } from './text.js';

const refuseInexact: NumberCheck = (literal) => {
  const fits = /[.eE]/.test(literal) ? !isOutOfRange(literal) : Number.isSafeInteger(+literal);
  if (fits) return undefined;
  const problem = `the number ${quote(literal, 40)} cannot be read exactly`;
  return { code: 'ERR_HASHWRIGHT_UNREPRESENTABLE', problem };
};

/** A saved JSON file's value. Whatever `JSON.parse` would drop or change is refused. */
export function parseCheckedJson(bytes: Uint8Array, limits: Partial<DocumentLimits> = {}): unknown {
  const allLimits = { ...DEFAULT_LIMITS, ...limits };
  if (bytes.length > allLimits.maxSize) {
    const problem = `JSON of ${bytes.length} bytes is over the limit of ${allLimits.maxSize}`;
    throw new HashwrightError('ERR_HASHWRIGHT_LIMIT', problem);
  }
  const text = decodeSavedText(bytes);
  if (text === undefined) {
    throw new HashwrightError('ERR_HASHWRIGHT_INVALID_UTF8', 'the JSON is not valid UTF-8');
  }
  return scanAndParse(text, allLimits, refuseInexact, JSON.parse);
}
