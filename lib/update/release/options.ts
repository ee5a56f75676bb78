import { invalidType, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { checkCallback, checkSignal, knownOptions } from '../../core/options.js';
import { namePath, toFilePath } from '../../core/paths.js';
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
