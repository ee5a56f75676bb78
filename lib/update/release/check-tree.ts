// Compares a directory with what a manifest lists. Nothing here follows a link.
import { lstatSync, type Stats } from 'node:fs';
import { throwIfAborted } from '../../core/abort.js';
import { codeOf, HashwrightError } from '../../core/errors.js';
import { Pacer } from '../../core/pacer.js';
import { isWindows } from '../../core/windows-paths.js';
import { hashFile } from '../../files/hash-files.js';
import { refusal } from '../errors.js';
import { type Contents, foldersOf, type ReleaseFile, type ReleaseLink } from './contents.js';
import { releaseError } from './errors.js';
import type { ReleaseControl } from './options.js';
import {
  type FileStatus,
  hashListed,
  listTree,
  nameFirst,
  readTarget,
  refuseOthers,
  statFiles,
  strictly,
  type TreeControl,
  under,
} from './tree.js';

/** False also if it cannot be read. */
export async function hasContent(
  path: string,
  { sha256 }: ReleaseFile,
  signal: AbortSignal,
): Promise<boolean> {
  try {
    return (await hashFile('sha256', path, { ...strictly, signal })) === sha256;
  } catch {
    throwIfAborted(signal);
    return false;
  }
}

/** What is there as it is listed. Nothing that was added is looked at, since it may be unreadable. */
export async function findIntact(
  directory: string,
  contents: Contents,
  control: ReleaseControl = {},
): Promise<{ files: ReleaseFile[]; links: ReleaseLink[] }> {
  const locate = under(directory);
  const pacer = new Pacer();
  const folders = new Set(['']);
  const select = async <T extends { path: string }>(
    entries: readonly T[],
    test: (found: Stats, entry: T) => unknown,
  ): Promise<T[]> => {
    const selected: T[] = [];
    for (const entry of entries) {
      const { path } = entry;
      if (!folders.has(path.slice(0, Math.max(0, path.lastIndexOf('/'))))) continue;
      const found = lstatSync(locate(path), { throwIfNoEntry: false });
      if (found !== undefined && test(found, entry)) selected.push(entry);
      if (pacer.isDue(0)) await pacer.pause(control.signal);
    }
    return selected;
  };
  await select(
    foldersOf(contents).map((path) => ({ path })),
    (found, { path }) => found.isDirectory() && folders.add(path),
  );
  const links = await select(
    contents.links ?? [],
    (found, { path, target }) => found.isSymbolicLink() && readTarget(locate(path)) === target,
  );
  const present = await select(
    contents.files,
    (found, { size }) => found.isFile() && found.size === size,
  );
  const hashed = await hashListed(directory, present, control);
  return { files: present.filter(({ sha256 }, i) => hashed[i]?.sha256 === sha256), links };
}

/** Whether all that is listed is there, unchanged and readable. */
export async function isIntact(
  directory: string,
  contents: Contents,
  control: ReleaseControl,
): Promise<boolean> {
  try {
    const { files, links } = await findIntact(directory, contents, control);
    return files.length === contents.files.length && links.length === (contents.links?.length ?? 0);
  } catch (error) {
    if (codeOf(error) === 'EACCES') return false;
    throw error;
  }
}

function refuseChanged(changed: readonly { path: string }[], what: string): void {
  if (changed.length === 0) return;
  throw refusal(
    'DIGEST_MISMATCH',
    `${nameFirst(changed.map(({ path }) => path))} has changed since the release was signed: ` +
      `its ${what} differs; do not use this copy`,
  );
}

/** Refuses a directory that holds anything but exactly this. The cheap checks come first. */
export async function checkTree(
  directory: string,
  { files, links = [] }: Contents,
  control: TreeControl,
): Promise<void> {
  const listing = await listTree(directory, control);
  refuseOthers(listing);
  const targets = new Map(listing.links.map(({ path, target }) => [path, target]));
  const signed = new Set(links.map(({ path }) => path));
  const strays = [...targets.keys()].filter((path) => !signed.has(path));
  if (strays.length > 0) {
    const problem = `${nameFirst(strays)} is a link, but not in the signed manifest; remove it`;
    throw releaseError('NOT_A_FILE', problem);
  }
  const paths = files.map(({ path }) => path);
  const unlisted = new Set(listing.files);
  const copied = [...signed].filter((path) => unlisted.has(path));
  refuseChanged(
    copied.map((path) => ({ path })),
    'type, which should be a link,',
  );
  const missing = [
    ...paths.filter((path) => !unlisted.delete(path)),
    ...[...signed].filter((path) => !targets.has(path)),
  ];
  if (missing.length > 0) {
    const problem = `${nameFirst(missing)} is in the manifest, but missing; get the release again`;
    throw releaseError('MISSING_FILE', problem);
  }
  if (unlisted.size > 0) {
    const problem = `${nameFirst([...unlisted])} is not in the signed manifest; remove it`;
    throw releaseError('UNLISTED_FILE', problem);
  }
  refuseChanged(
    links.filter(({ path, target }) => targets.get(path) !== target),
    'target',
  );
  const differing = (found: FileStatus[], field: keyof ReleaseFile): ReleaseFile[] =>
    files.filter((file, i) => (found[i] as ReleaseFile)[field] !== file[field]);
  const statuses = await statFiles(directory, paths, control.signal);
  refuseChanged(differing(statuses, 'size'), 'size');
  refuseChanged(differing(await hashListed(directory, files, control), 'sha256'), 'SHA-256');
  if (!isWindows) {
    refuseChanged(differing(statuses, 'executable'), 'executable flag');
  }
}

/** Whether `checkTree` passes. */
export async function isExact(
  directory: string,
  contents: Contents,
  control: ReleaseControl,
): Promise<boolean> {
  try {
    await checkTree(directory, contents, control);
    return true;
  } catch (error) {
    throwIfAborted(control.signal);
    if (error instanceof HashwrightError || codeOf(error) === 'EACCES') return false;
    throw error;
  }
}
