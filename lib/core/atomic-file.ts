import { type FileHandle, open, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

export interface AtomicWriteOptions {
  /** Defaults to the mode of the file that is replaced. */
  mode?: number | undefined;
}

/**
 * Lets `write` fill a temporary file, then renames it to `path`. If anything fails, `path` stays as
 * it was. A link is followed, and a device or pipe such as /dev/stdout is written in place.
 */
export async function writeAtomically<T>(
  path: string,
  write: (file: FileHandle, temporaryPath: string) => Promise<T>,
  options: AtomicWriteOptions = {},
): Promise<T> {
  const existing = await stat(path).catch(() => undefined);
  if (existing !== undefined && !existing.isFile()) {
    const device = await open(path, 'w');
    return write(device, path).finally(() => device.close());
  }
  const target = existing === undefined ? path : await realpath(path);
  const unique = `${process.pid}-${Math.random().toString(36).slice(2)}`;
  const temporary = join(dirname(target), `.${basename(target).slice(0, 48)}.${unique}.tmp`);
  const mode = options.mode ?? (existing && existing.mode & 0o777);
  const file = await open(temporary, 'wx', mode);
  try {
    let result: T;
    try {
      if (mode !== undefined) await file.chmod(mode);
      result = await write(file, temporary);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
    return result;
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}
