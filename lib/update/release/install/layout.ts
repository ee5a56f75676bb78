// The names in an install directory, and the durable steps that change it.
import { lstat, mkdir, open, symlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { rename, retryWhileInUse, rm, unlink } from '../../../core/file-system.js';
import { isWindows } from '../../../core/windows-paths.js';
import { byteText } from '../../document.js';
import { readHead } from '../../read-document.js';
import { releaseError, unlessAbsent } from '../errors.js';

export const OWN_NAME = '.hashwright-install';
const CURRENT_NAME = 'current';
export const RELEASES_NAME = 'releases';
const MAX_POINTER_SIZE = 1024;
/** With blanks or a final dot, a launcher could be led to another folder than the verified one. */
const POINTER_LINE = /^releases\/(\d[\w.+-]{0,254})(?<!\.)(?:\r?\n)?$/;

export interface Layout {
  root: string;
  current: string;
  releases: string;
  /** Holds all that follows, and the lock. */
  own: string;
  state: string;
  versions: string;
  downloads: string;
  staging: string;
  temporary: string;
  /** On Windows, the pointer file that counts as `current` while a link makes way for it. */
  nextCurrent: string;
}

export function layoutOf(root: string): Layout {
  const own = join(root, OWN_NAME);
  return {
    root,
    current: join(root, CURRENT_NAME),
    releases: join(root, RELEASES_NAME),
    own,
    state: join(own, 'state.json'),
    versions: join(own, 'versions.json'),
    downloads: join(own, 'downloads'),
    staging: join(own, 'staging'),
    temporary: join(own, 'temporary'),
    nextCurrent: join(own, 'next-current'),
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
  if (isWindows) return 0o755;
  await rm(temporary, { force: true });
  await writeFile(temporary, '', { flag: 'wx', mode: 0o755 });
  const { mode } = await lstat(temporary);
  await rm(temporary);
  return mode & 0o755;
}

export async function syncFolder(path: string): Promise<void> {
  if (!isWindows) return openAndSync(path, 'r');
  // Windows flushes only what is open for writing, and does not promise to do so for a folder.
  await openAndSync(path, 'r+').catch((error) => {
    if (codeOf(error) === 'EIO' || codeOf(error) === 'ENOSPC') throw error;
  });
}

async function openAndSync(path: string, flags: string): Promise<void> {
  const folder = await open(path, flags);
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
  const file = await retryWhileInUse(() => open(path, 'wx', 0o644));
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

/** How Linux and macOS refuse links, and then how Windows does on FAT and on some shares. */
const NO_LINKS = [
  'EPERM',
  'EACCES',
  'ENOTSUP',
  'ENOSYS',
  ...(isWindows ? ['EISDIR', 'EINVAL'] : []),
];

/** False if the file system has no links, or the user may not make them. */
export async function tryLink(target: string, path: string): Promise<boolean> {
  try {
    await symlink(target, path, 'file');
    // Wine reports success, and makes nothing.
    return (await unlessAbsent(lstat(path)))?.isSymbolicLink() === true;
  } catch (error) {
    if (NO_LINKS.includes(codeOf(error) ?? '')) return false;
    throw error;
  }
}

async function readPointerText(path: string): Promise<string> {
  return byteText((await readHead(path, MAX_POINTER_SIZE)).bytes);
}

export async function readPointerFile(path: string): Promise<string> {
  return (await readPointerText(path)).trim();
}

/** Whether `path` is the `current` of an install, and a file in place of a link. */
export async function isPointerFile(path: string): Promise<boolean> {
  const name = basename(path);
  if ((isWindows ? name.toLowerCase() : name) !== CURRENT_NAME) return false;
  const [found, own] = await Promise.all(
    [path, layoutOf(dirname(path)).own].map((each) => lstat(each).catch(() => undefined)),
  );
  return found?.isFile() === true && own?.isDirectory() === true;
}

/** The release that a pointer file names. Any other path is given back. */
export async function followPointerFile(path: string): Promise<string> {
  if (!(await isPointerFile(path))) return path;
  const layout = layoutOf(dirname(path));
  const target = await readPointerText(path);
  const name = POINTER_LINE.exec(target)?.[1];
  if (name !== undefined) return join(layout.releases, name);
  throw damagedState(layout, `'current' points to ${quote(target)}, which we did not install`);
}

/** After a kill, puts `nextCurrent` in its place if the link has gone, and otherwise drops it. */
export async function finishSwitch({ root, current, nextCurrent }: Layout): Promise<void> {
  if (!isWindows || !(await unlessAbsent(lstat(nextCurrent)))) return;
  if (await unlessAbsent(lstat(current))) return rm(nextCurrent);
  await rename(nextCurrent, current);
  await syncFolder(root);
}

/** The one step after which a release is the installed one. */
export async function switchCurrent(layout: Layout, name: string): Promise<void> {
  const target = `${RELEASES_NAME}/${name}`;
  const pointer = Buffer.from(`${target}\n`);
  if (isWindows && (await unlessAbsent(lstat(layout.current)))?.isSymbolicLink()) {
    // The install was copied from another system. No rename can replace its link.
    await replaceFile(layout, layout.nextCurrent, pointer);
    await unlink(layout.current);
    await rename(layout.nextCurrent, layout.current);
    return syncFolder(layout.root);
  }
  await rm(layout.temporary, { force: true });
  // Windows cannot rename over a link to a directory, even where it lets us make one.
  if (isWindows || !(await tryLink(target, layout.temporary))) {
    await writeNewFile(layout.temporary, pointer);
  }
  await rename(layout.temporary, layout.current);
  await syncFolder(layout.root);
}
