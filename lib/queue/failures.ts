// A file's error crosses the queue as a code, and is worded again with the client's name for it.
import { fileChanged, notAFile, systemError } from '../backend/file-errors.js';
import { codeOf, HashwrightError } from '../core/errors.js';
import { quote } from '../core/escape.js';
import type { Failure } from './format.js';

export function toFailure(error: Error): Failure {
  const code = codeOf(error) ?? 'UNKNOWN';
  const { syscall } = error as NodeJS.ErrnoException;
  if (syscall === undefined) return { code };
  // A local run resolves no links, and meets the same fault when it opens the file.
  return { code, syscall: syscall === 'realpath' ? 'open' : syscall };
}

export function fromFailure({ code, syscall }: Failure, path: string | Buffer): Error {
  if (syscall !== undefined) return systemError(code, syscall, path);
  if (code === 'ERR_HASHWRIGHT_FILE_CHANGED') return fileChanged(path);
  if (code === 'ERR_HASHWRIGHT_NOT_A_FILE') return notAFile(path);
  const name = quote(String(path), 4096);
  if (code === 'ERR_HASHWRIGHT_OUTSIDE_ROOT') {
    return new HashwrightError(
      code,
      `${name} resolves outside the worker's root, so it was not read`,
    );
  }
  return new HashwrightError(
    'ERR_HASHWRIGHT_QUEUE_JOB_FAILED',
    `the worker could not hash ${name} (${code}); hash it on that machine to see why`,
  );
}
