import type { CanonicalName } from '../../core/algorithms.js';
import type { NamedPath } from '../../core/paths.js';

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
