import { type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { codeOf } from './errors.js';
import { announceTemporaryFile, temporaryPathFor } from './temporary-files.js';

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

/**
 * Lets `write` fill a private temporary file, then gives that the mode of the file it replaces and
 * renames it to `path`. If anything fails, `path` stays as it was. A link is followed, and a device
 * or pipe such as /dev/stdout is written in place.
 */
export async function writeAtomically<T>(
  path: string,
  write: (file: FileHandle, temporaryPath: string) => Promise<T>,
): Promise<T> {
  const existing = await stat(path).catch(() => undefined);
  if (existing !== undefined && !existing.isFile()) {
    const device = await open(path, 'w');
    return write(device, path).finally(() => device.close());
  }
  const target = existing === undefined ? path : await realpath(path);
  const temporary = temporaryPathFor(target);
  // A new file shows what the umask allows. `process.umask()` would lift it for a moment.
  const creation = open(temporary, 'wx', existing ? PRIVATE_MODE : 0o666);
  const stopWatching = announceTemporaryFile(temporary, creation);
  try {
    const file = await creation;
    try {
      const result = await fill(file, existing?.mode, () => write(file, temporary));
      await rename(temporary, target);
      return result;
    } catch (error) {
      await rm(temporary, { force: true });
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
