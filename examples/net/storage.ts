// Shared by the examples that receive files.
import { randomUUID } from 'node:crypto';
import { rename, rm } from 'node:fs/promises';
import { join } from 'node:path';

export const MAX_FILE_BYTES = 2 ** 30;

/** The sender chooses the name, so it must not be a path, nor a hidden file. */
export function isPlainName(name: unknown): name is string {
  return typeof name === 'string' && /^\w[\w .+-]{0,127}$/.test(name);
}

/** The file gets its name only if `fillAndVerify` succeeds. */
export async function storeVerified(
  directory: string,
  name: string,
  fillAndVerify: (temporaryPath: string) => Promise<void>,
): Promise<void> {
  const temporary = join(directory, `.${randomUUID()}.part`);
  try {
    await fillAndVerify(temporary);
    await rename(temporary, join(directory, name));
  } finally {
    await rm(temporary, { force: true });
  }
}
