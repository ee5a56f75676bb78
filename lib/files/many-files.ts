// The arguments that hashing many files takes, here or through a queue.
import { invalidType, invalidValue } from '../core/errors.js';
import { type Path, toFilePath } from '../core/paths.js';
import { HASH_OPTIONS } from '../hash/work-options.js';
import type { OnError } from './hash-files.js';
import type { ByteRange } from './read-chunks.js';
import type { TreeEntry } from './walk.js';

export const FILES_OPTIONS: readonly string[] = [...HASH_OPTIONS, 'onError'];

export function checkPaths(paths: unknown): void {
  const isObject = typeof paths === 'object' && paths !== null && !ArrayBuffer.isView(paths);
  if (isObject && (Symbol.iterator in paths || Symbol.asyncIterator in paths)) return;
  throw invalidType('paths', 'an array or another iterable of paths', paths);
}

export function entryOfPath(path: Path): TreeEntry {
  return { path: toFilePath(path, 'each of paths') };
}

export function resolveOnError(onError: unknown = 'throw'): OnError {
  if (onError === 'throw' || onError === 'yield') return onError;
  throw invalidValue("onError must be 'throw' or 'yield'");
}

export function refuseRange(options: object): void {
  const { start, end } = options as ByteRange;
  if (start === undefined && end === undefined) return;
  throw invalidValue('start and end apply to one file; use hashFile');
}
