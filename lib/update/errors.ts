import { codeOf, HashwrightError, invalidState } from '../core/errors.js';

// Ordered by how much each says about why a file is refused, when several signatures or keys fail.
const reasons = [
  'REVOKED',
  'RESERVED_CONTENT',
  'BAD_SIGNATURE',
  'EXPIRED',
  'WEAK_ALGORITHM',
  'WRONG_NAMESPACE',
  'WRONG_PREDICATE',
  'WRONG_IDENTITY',
  'UNTRUSTED_BUNDLE',
  'UNSIGNED_TEXT',
  'WRONG_KEY',
  'SWAPPED_ARGUMENTS',
  'ERROR_PAGE',
  'DAMAGED_SIGNATURE',
  'WRONG_FORMAT',
  'NO_SIGNATURE',
  'AMBIGUOUS_KEY',
  'NOT_LISTED',
  'DIGEST_MISMATCH',
] as const;

export type Reason = (typeof reasons)[number];

export function refusal(reason: Reason, message: string, cause?: unknown): HashwrightError {
  const options = cause === undefined ? undefined : { cause };
  return new HashwrightError(`ERR_HASHWRIGHT_${reason}`, message, options);
}

export function hasReason(error: unknown, reason: Reason): boolean {
  return codeOf(error) === `ERR_HASHWRIGHT_${reason}`;
}

/** The failure to report. One that is no refusal, such as a limit, comes before any that is. */
function mostTelling(failures: readonly unknown[]): unknown {
  const rank = (error: unknown): number => reasons.findIndex((reason) => hasReason(error, reason));
  return failures.toSorted((a, b) => rank(a) - rank(b))[0];
}

export function damagedSignature(label: string, what: string, cause?: unknown): HashwrightError {
  return refusal('DAMAGED_SIGNATURE', `${label} is damaged: ${what}; download it again`, cause);
}

const MAX_NAMED_KEYS = 4;

function nameSome(ids: readonly string[]): string {
  const distinct = [...new Set(ids)];
  const more = distinct.length - MAX_NAMED_KEYS;
  return distinct.slice(0, MAX_NAMED_KEYS).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

export function wrongKey(label: string, signers: string[], trusted: string[]): HashwrightError {
  return refusal(
    'WRONG_KEY',
    `${label} was made by another key, ${nameSome(signers)}, but you trust ${nameSome(trusted)}; ` +
      'if the publisher has a new key, get it from a source that you trust',
  );
}

/** `otherwise` names what else may be the cause, in a format that cannot tell. */
export function fileMismatch(file: string, signature: string, otherwise = ''): HashwrightError {
  return refusal(
    'BAD_SIGNATURE',
    `${file} does not match ${signature}: the file has changed since it was signed, or is ` +
      `another file${otherwise}; do not use it`,
  );
}

function noSuccess(failures: unknown[]): unknown {
  return failures.length > 0 ? mostTelling(failures) : invalidState('there was nothing to check');
}

/** The results of the attempts that succeed. Throws if none does, so the array is never empty. */
export async function successes<Item, Result>(
  items: readonly Item[],
  attempt: (item: Item) => Result | Promise<Result>,
): Promise<[Result, ...Result[]]> {
  const results: Result[] = [];
  const failures: unknown[] = [];
  for (const item of items) {
    try {
      results.push(await attempt(item));
    } catch (error) {
      failures.push(error);
    }
  }
  if (results.length === 0) throw noSuccess(failures);
  return results as [Result, ...Result[]];
}
