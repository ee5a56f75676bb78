import { algorithms, type CanonicalName } from '../../core/algorithms.js';
import { codeOf } from '../../core/errors.js';
import type { NamedPath } from '../../core/paths.js';
import type { ChecksumEntry } from '../entry.js';
import { isAbsent } from './spellings.js';

/**
 * `skipped`: missing, under `ignoreMissing`. `refused`: never read, because the entry leaves the
 * root, is ambiguous or contradicted, or is no regular file. `unlisted`: found under `exact`.
 */
export type CheckStatus =
  'ok' | 'mismatch' | 'missing' | 'skipped' | 'unreadable' | 'refused' | 'unlisted';

export interface CheckResult extends NamedPath {
  status: CheckStatus;
  line?: number;
  algorithm?: CanonicalName;
  /** In hex, as is `actual`. */
  expected?: string;
  actual?: string;
  /** The file that was read, if its name is a guess. */
  matched?: string;
  /** The Windows path whose last component `path` is. */
  foreignPath?: string;
  /** The part size at which a multipart checksum matched. */
  partSize?: number;
  /** What the status alone does not say. */
  detail?: string;
  error?: Error;
}

/** What became of an entry's file. */
export type EntryOutcome =
  | { error: Error }
  | {
      error?: undefined;
      size: number;
      digest: string | undefined;
      partSize?: number | undefined;
      detail?: string | undefined;
    };

const refusalCodes = /^ERR_HASHWRIGHT_(?:OUTSIDE_ROOT|NOT_A_FILE|AMBIGUOUS_NAME|LIST_CONFLICT)$/;

function statusOf(error: Error): CheckStatus {
  if (isAbsent(error)) return 'missing';
  return refusalCodes.test(codeOf(error) ?? '') ? 'refused' : 'unreadable';
}

function doubtAboutAlgorithm({
  algorithm,
  digest,
  guessed,
  parts,
}: ChecksumEntry): string | undefined {
  if (!guessed || (parts !== undefined && algorithm !== 'crc32')) return undefined;
  const others = algorithms.filter(
    ({ name, digestSize }) => name !== algorithm && digestSize * 2 === digest.length,
  );
  if (others.length === 0) return undefined;
  const names = others.map(({ name }) => name).join(', ');
  return `${algorithm} was guessed from the digest's length; -a chooses another of that length: ${names}`;
}

export function resultFor(entry: ChecksumEntry, status: CheckStatus): CheckResult {
  const { path, rawPath, line, algorithm, digest: expected, foreignPath } = entry;
  const result: CheckResult = { path, status, line, algorithm, expected };
  if (rawPath) result.rawPath = rawPath;
  if (foreignPath) result.foreignPath = foreignPath;
  return result;
}

export function judge(entry: ChecksumEntry, outcome: EntryOutcome): CheckResult {
  if (outcome.error) return { ...resultFor(entry, statusOf(outcome.error)), error: outcome.error };
  const result = resultFor(entry, 'mismatch');
  const expected = entry.digest;
  const { digest, size, partSize } = outcome;
  // Sharing the string keeps a long list's results small.
  if (digest !== undefined) result.actual = digest === expected ? expected : digest;
  if (partSize !== undefined) result.partSize = partSize;
  let { detail } = outcome;
  if (entry.size !== undefined && entry.size !== size) {
    detail = `the file has ${size} bytes, but the list says ${entry.size}`;
  } else if (digest === expected) result.status = 'ok';
  else detail = [detail, doubtAboutAlgorithm(entry)].filter(Boolean).join('; ');
  if (detail) result.detail = detail;
  return result;
}
