// Keeps contents that were passed in place of a path out of errors, and so out of logs.
import { existsSync } from 'node:fs';
import { lstat } from 'node:fs/promises';
import { codeOf } from '../core/errors.js';

const MAX_SHOWN_LENGTH = 1024;
/** Not UTF-8, a control character, or the punctuation of JSON, markup, armor and settings. */
const CONTENT_MARKS = /[\p{Cc}\ufffd"{}<>=]|-----/u;
const ENCODED_WORD = /(?:^|\s)[\w+/'-]{32,}(?:\s|$)/;

/** A short word or a file's name cannot be told from a path, and is taken for one. */
function mayBeContents(path: string | Buffer): boolean {
  if (typeof path !== 'string' || path.length > MAX_SHOWN_LENGTH) return true;
  if (CONTENT_MARKS.test(path)) return true;
  const firstDirectory = /^[/\\]*[^/\\]+[/\\]/.exec(path)?.[0];
  if (firstDirectory !== undefined && existsSync(firstDirectory)) return false;
  if (ENCODED_WORD.test(path)) return true;
  return !/\.\w{1,12}$|^\S{0,31}$/.test(path);
}

/** Fails as opening it would, but without quoting it, if `path` names nothing and may be contents. */
export async function refuseContents(path: string | Buffer, kind: string): Promise<void> {
  if (!mayBeContents(path)) return;
  try {
    await lstat(path);
  } catch (error) {
    const { errno, syscall } = error as NodeJS.ErrnoException;
    const code = codeOf(error);
    const message =
      `${code}: nothing can be opened at the path given for ${kind}; ` +
      "it is not shown, since it may be a file's contents in place of its path";
    throw Object.assign(new Error(message), { errno, code, syscall });
  }
}
