import { codeOf, HashwrightError } from '../../core/errors.js';

type Reason =
  | 'NO_MANIFEST'
  | 'INVALID_MANIFEST'
  | 'UNSAFE_PATH'
  | 'NOT_A_FILE'
  | 'TOO_FEW_SIGNATURES'
  | 'WRONG_PRODUCT'
  | 'WRONG_PLATFORM'
  | 'DOWNGRADE'
  | 'VERSION_REUSED'
  | 'MISSING_FILE'
  | 'UNLISTED_FILE'
  | 'DOWNLOAD_FAILED'
  | 'TIMEOUT'
  | 'UNSAFE_REDIRECT'
  | 'FOREIGN_DIRECTORY'
  | 'DAMAGED_STATE'
  | 'NO_RELEASE'
  | 'LOCKED';

export function releaseError(reason: Reason, message: string, cause?: unknown): HashwrightError {
  const options = cause === undefined ? undefined : { cause };
  return new HashwrightError(`ERR_HASHWRIGHT_${reason}`, message, options);
}

/** Undefined if the file is not there. Any other failure must not pass for absence. */
export async function unlessAbsent<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}
