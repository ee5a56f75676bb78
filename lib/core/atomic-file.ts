import { type FileHandle, open, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { codeOf } from './errors.js';
import { realpath, rename, rm } from './file-system.js';
import { announceTemporaryFile, temporaryPathFor } from './temporary-files.js';
import { isForbiddenOnWindows, isNamedPipe, isWindows } from './windows-paths.js';

/** For a file that holds bytes which are not yet whole, or not yet verified. */
export const PRIVATE_MODE = 0o600;

/** For a file of our own, where a refusal means that its file system has no modes, like FAT. */
export async function setMode(file: FileHandle, mode: number): Promise<void> {
  try {
    await file.chmod(mode);
  } catch (error) {
    if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(codeOf(error) ?? '')) throw error;
  }
}

/** In the form of a system error, so that a path which may be a file's contents gets hidden. */
function cannotOpen(code: string, cause: string, path: string): Error {
  return Object.assign(new Error(`${code}: ${cause}, open '${path}'`), {
    code,
    syscall: 'open',
    path,
  });
}

/** Node would make such a file, which most programs cannot open, or drop a final separator. */
export function refuseForbiddenName(path: string): void {
  if (!isWindows || !(isForbiddenOnWindows(basename(path)) || /[\\/]$/.test(path))) return;
  throw cannotOpen('EINVAL', 'not a name that Windows allows for a file', path);
}

/**
 * Lets `write` fill a private temporary file, then gives that the mode of the file it replaces and
 * renames it to `path`. If anything fails, `path` stays as it was. A link is followed, and a device
 * or pipe such as /dev/stdout is written in place.
 */
export async function writeAtomically<T>(
  path: string,
  write: (file: FileHandle, temporaryPath: string) => Promise<T>,
): Promise<T> {
  const inPlace = async (name: string): Promise<T> => {
    const device = await open(name, 'w');
    return write(device, name).finally(() => device.close());
  };
  if (isWindows && path.toUpperCase() === 'NUL') return inPlace('\\\\.\\NUL');
  if (isNamedPipe(path)) return inPlace(path);
  const existing = await stat(path).catch(() => undefined);
  if (existing !== undefined && !existing.isFile()) return inPlace(path);
  refuseForbiddenName(path);
  if (isWindows && existing !== undefined && (existing.mode & 0o200) === 0) {
    // The rename would fail, but only after all the work and its retries.
    throw cannotOpen('EPERM', 'the file is read-only', path);
  }
  const target = existing === undefined ? path : await realpath(path);
  const temporary = temporaryPathFor(target);
  // A new file shows what the umask allows. `process.umask()` would lift it for a moment.
  const creation = open(temporary, 'wx', existing ? PRIVATE_MODE : 0o666);
  const stopWatching = announceTemporaryFile(temporary, creation);
  try {
    const file = await creation.catch((error: Error) => {
      // The caller knows the file's name, not the temporary one.
      const message = error.message.replace(temporary, () => path);
      throw Object.assign(error, { message, path });
    });
    try {
      const result = await fill(file, existing?.mode, () => write(file, temporary));
      await rename(temporary, target);
      return result;
    } catch (error) {
      // A failure here must not hide the cause.
      await rm(temporary, { force: true }).catch(() => {});
      throw error;
    }
  } finally {
    stopWatching();
  }
}

/** Keeps `file` private until `write` has succeeded, and closes it. */
async function fill<T>(
  file: FileHandle,
  mode: number | undefined,
  write: () => Promise<T>,
): Promise<T> {
  try {
    const finalMode = (mode ?? (await file.stat()).mode) & 0o777;
    await setMode(file, PRIVATE_MODE);
    const result = await write();
    await setMode(file, finalMode);
    await file.sync();
    return result;
  } finally {
    await file.close();
  }
}
