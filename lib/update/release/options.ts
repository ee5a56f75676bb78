import { invalidType, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { checkCallback, checkSignal, knownOptions } from '../../core/options.js';
import { namePath, toFilePath } from '../../core/paths.js';
import { type Moment, resolveNow } from '../policy.js';
import { isLabel, MAX_LABEL_LENGTH } from './manifest.js';

export interface ReleaseProgress {
  bytes: number;
  /** The files that are finished. */
  files: number;
  totalBytes: number;
  totalFiles: number;
}

export interface ReleaseControl {
  /** Stops the work, which then fails with the signal's reason. */
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: ReleaseProgress) => void) | undefined;
}

/** A misspelt option is refused, since ignoring it would skip a check that the caller relies on. */
export function checkReleaseOptions<T extends ReleaseControl>(
  given: T | undefined,
  ownNames: readonly (keyof T & string)[],
): Partial<T> {
  const options = knownOptions(given, [...ownNames, 'signal', 'onProgress']);
  checkCallback('onProgress', options.onProgress);
  checkSignal(options.signal);
  return options;
}

export function checkLabel(name: string, value: unknown): string {
  if (typeof value !== 'string') throw invalidType(name, 'a string', value);
  if (isLabel(value)) return value;
  throw invalidValue(
    `${name} must be one line of 1 to ${MAX_LABEL_LENGTH} characters with no space at either ` +
      `end, but is ${quote(value)}`,
  );
}

export function optionalLabel(name: string, value: unknown): string | undefined {
  return value === undefined ? undefined : checkLabel(name, value);
}

export function toDirectory(directory: unknown): string {
  const { path, rawPath } = namePath(toFilePath(directory, 'directory'));
  if (rawPath !== undefined) throw invalidValue(`directory ${quote(path)} must be named in UTF-8`);
  // An unset variable must not come to mean the working directory.
  if (path === '') throw invalidValue("directory is empty; for the working directory, pass '.'");
  return path;
}

const DEFAULT_LIFETIME = '90d';
const SECONDS = { s: 1, h: 3600, d: 86_400, w: 7 * 86_400, y: 365 * 86_400 } as const;
// The lower bound catches a count of days or seconds that was passed as milliseconds since 1970.
const EARLIEST = Date.UTC(2000, 0);
const LATEST = Date.UTC(10_000, 0) - 1;

function toTime(expires: Moment, now: Date): number {
  const span = typeof expires === 'string' ? /^(\d{1,9})([shdwy])$/.exec(expires) : null;
  if (span !== null) {
    const seconds = Number(span[1]) * SECONDS[span[2] as keyof typeof SECONDS];
    return (Math.ceil(now.getTime() / 1000) + seconds) * 1000;
  }
  try {
    return resolveNow(expires).getTime();
  } catch {
    return Number.NaN;
  }
}

export function resolveExpiry(expires: Moment | undefined, now: Date): Date {
  const time = toTime(expires ?? DEFAULT_LIFETIME, now);
  if (time >= EARLIEST && time <= LATEST) return new Date(time);
  throw invalidValue(
    'expires must be a time from now, such as 12h, 30d or 1y, or a date in the years 2000 to ' +
      '9999, such as 2030-06-30T12:00:00Z',
  );
}
