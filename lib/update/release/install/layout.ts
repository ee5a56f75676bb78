// The names in an install directory, and the durable steps that change it.
import { lstat, mkdir, open, rename, rm, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { releaseError, unlessAbsent } from '../errors.js';

export const OWN_NAME = '.hashwright-install';
const CURRENT_NAME = 'current';
export const RELEASES_NAME = 'releases';

export interface Layout {
  root: string;
  current: string;
  releases: string;
  /** Holds all that follows, and the lock. */
  own: string;
  state: string;
  downloads: string;
  staging: string;
  temporary: string;
}

export function layoutOf(root: string): Layout {
  const own = join(root, OWN_NAME);
  return {
    root,
    current: join(root, CURRENT_NAME),
    releases: join(root, RELEASES_NAME),
    own,
    state: join(own, 'state.json'),
    downloads: join(own, 'downloads'),
    staging: join(own, 'staging'),
    temporary: join(own, 'temporary'),
  };
}

export function damagedState({ root }: Layout, problem: string, cause?: unknown): Error {
  return releaseError(
    'DAMAGED_STATE',
    `the install in ${quote(root)} is damaged: ${problem}; restore it, or fetch into an empty ` +
      'directory with --current-version (currentVersion) set to the version that you had',
    cause,
  );
}

/** False if absent. A link in its place would lead our writes and deletions elsewhere. */
export async function hasFolder(layout: Layout, path: string): Promise<boolean> {
  const found = await unlessAbsent(lstat(path));
  if (found?.isDirectory() === false) throw damagedState(layout, `${quote(path)} is no directory`);
  return found !== undefined;
}

export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true, mode: 0o755 });
}

/** What the umask leaves of 755. Asking `process.umask()` would lift it for a moment. */
export async function findAllowedMode({ temporary }: Layout): Promise<number> {
  await rm(temporary, { force: true });
  await writeFile(temporary, '', { flag: 'wx', mode: 0o755 });
  const { mode } = await lstat(temporary);
  await rm(temporary);
  return mode & 0o755;
}

export async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path, 'r');
  try {
    await folder.sync();
  } catch (error) {
    // Some network file systems cannot sync a directory.
    if (codeOf(error) !== 'EINVAL' && codeOf(error) !== 'ENOTSUP') throw error;
  } finally {
    await folder.close();
  }
}

export async function writeNewFile(path: string, bytes: Buffer): Promise<void> {
  const file = await open(path, 'wx', 0o644);
  try {
    await file.writeFile(bytes);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Unlike `writeAtomically`, follows no link, and leaves nothing beside the file after a kill. */
export async function replaceFile(layout: Layout, path: string, bytes: Buffer): Promise<void> {
  await rm(layout.temporary, { force: true });
  await writeNewFile(layout.temporary, bytes);
  await rename(layout.temporary, path);
  await syncFolder(join(path, '..'));
}

async function tryLink(target: string, path: string): Promise<boolean> {
  // Windows cannot rename over a link to a directory, even where it lets us make one.
  if (process.platform === 'win32') return false;
  try {
    await symlink(target, path);
    return true;
  } catch (error) {
    if (['EPERM', 'EACCES', 'ENOTSUP', 'ENOSYS'].includes(codeOf(error) ?? '')) return false;
    throw error;
  }
}

/** The one rename after which a release is the installed one. */
export async function switchCurrent(layout: Layout, name: string): Promise<void> {
  const target = `${RELEASES_NAME}/${name}`;
  await rm(layout.temporary, { force: true });
  if (!(await tryLink(target, layout.temporary))) {
    await writeNewFile(layout.temporary, Buffer.from(`${target}\n`));
  }
  await rename(layout.temporary, layout.current);
  await syncFolder(layout.root);
}
