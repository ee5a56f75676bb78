// A release's directory on disk. Nothing here follows a link.
import { lstatSync, readlinkSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { throwIfAborted } from '../../core/abort.js';
import { quote } from '../../core/escape.js';
import { mayBeFalseLink, trueTypeOf } from '../../core/file-system.js';
import { refusePromise } from '../../core/options.js';
import { Pacer } from '../../core/pacer.js';
import { isTemporaryPath } from '../../core/temporary-files.js';
import { withSlashes } from '../../core/windows-paths.js';
import { checkBelow, type FileChoice, readGlobs } from '../../files/choice.js';
import { hashFiles } from '../../files/hash-files.js';
import { type Document, MAX_SIGNATURE_SIZE } from '../document.js';
import { readDocument } from '../read-document.js';
import { type ReleaseFile, type ReleaseLink, totalSize } from './contents.js';
import { releaseError, unlessAbsent } from './errors.js';
import { MAX_MANIFEST_SIZE } from './manifest.js';
import type { ReleaseControl } from './options.js';
import {
  INDEX_NAME,
  MANIFEST_NAME,
  MAX_ENTRIES,
  SIGNATURES_NAME,
  tooManyEntries,
} from './paths.js';

export const strictly = { regularOnly: true, noFollow: true } as const;

export function readManifest(directory: string): Promise<Document | undefined> {
  const path = join(directory, MANIFEST_NAME);
  return unlessAbsent(readDocument(path, MAX_MANIFEST_SIZE, 'a manifest', strictly));
}

export function readSignatures(directory: string): Promise<Document | undefined> {
  const path = join(directory, SIGNATURES_NAME);
  return unlessAbsent(readDocument(path, MAX_SIGNATURE_SIZE, 'signatures', strictly));
}

export async function requireManifest(directory: string): Promise<Document> {
  const manifest = await readManifest(directory);
  if (manifest !== undefined) return manifest;
  throw releaseError(
    'NO_MANIFEST',
    `${quote(directory)} has no ${MANIFEST_NAME}; 'hashwright release' writes one, and a ` +
      'release that was fetched into DIR is in DIR/current',
  );
}

export interface Listing {
  /** Regular files, apart from the manifest and its signatures, sorted. */
  files: string[];
  /** Sorted by path. */
  links: ReleaseLink[];
  /** Pipes, sockets and devices. */
  others: string[];
}

/** Whether to leave out a file, or a folder with all below it. */
export type Exclusion = (path: string, isDirectory: boolean) => boolean;

export async function resolveExclusion(
  root: string,
  exclude: FileChoice['exclude'],
): Promise<Exclusion | undefined> {
  if (exclude === undefined) return undefined;
  if (typeof exclude === 'function') {
    return (path, isDirectory) => Boolean(refusePromise('exclude', exclude(path, isDirectory)));
  }
  const globs = readGlobs('exclude', exclude);
  for (const glob of globs) checkBelow('exclude', glob, root);
  const { globFilter } = await import('../../files/globs.js');
  // A folder is always asked about before what it holds.
  const filters = new Map([['', globFilter([], globs)]]);
  return (path, isDirectory) => {
    const start = path.lastIndexOf('/') + 1;
    const filter = filters.get(path.slice(0, start));
    if (!isDirectory) return !filter?.takes(path.slice(start));
    const inner = filter?.below(path.slice(start));
    if (inner !== undefined) filters.set(`${path}/`, inner);
    return inner === undefined;
  };
}

export interface TreeControl extends ReleaseControl {
  isExcluded?: Exclusion | undefined;
}

export const readTarget = (path: string): string => withSlashes(readlinkSync(path));

export async function listTree(
  directory: string,
  { signal, isExcluded }: TreeControl = {},
): Promise<Listing> {
  const listing: Listing = { files: [], links: [], others: [] };
  const { files, links, others } = listing;
  const prefixes = [''];
  for (const prefix of prefixes) {
    throwIfAborted(signal);
    const folder = join(directory, prefix);
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      const path = prefix + entry.name;
      const type = mayBeFalseLink(entry) ? await trueTypeOf(folder, entry) : entry;
      const isOwn = path === MANIFEST_NAME || path === SIGNATURES_NAME;
      if (!isOwn && path !== INDEX_NAME && isExcluded?.(path, type.isDirectory())) continue;
      if (type.isFile()) {
        if (!isOwn) files.push(path);
        // A name that is not UTF-8 cannot be opened by the text that it reads as.
      } else if (entry.name.includes('\ufffd')) others.push(path);
      else if (type.isDirectory()) prefixes.push(`${path}/`);
      else if (!type.isSymbolicLink() || isOwn) others.push(path);
      else links.push({ path, target: readTarget(join(folder, entry.name)) });
    }
    const count = files.length + links.length + others.length + prefixes.length - 1;
    if (count > MAX_ENTRIES) throw tooManyEntries();
  }
  files.sort();
  links.sort((a, b) => (a.path < b.path ? -1 : 1));
  return listing;
}

export function nameFirst(paths: readonly string[]): string {
  return quote(paths[0] ?? '') + (paths.length > 1 ? ` (and ${paths.length - 1} more)` : '');
}

export function refuseOthers({ others }: Listing): void {
  if (others.length === 0) return;
  throw releaseError(
    'NOT_A_FILE',
    `${nameFirst(others)} is a special file, or has a name that is not UTF-8 or is reserved, ` +
      'which a release cannot hold; remove it',
  );
}

/** Leaving them out of the manifest would not keep them from being uploaded with the directory. */
export function refuseTemporary({ files }: Listing): void {
  const found = files.filter(isTemporaryPath);
  if (found.length === 0) return;
  throw releaseError(
    'UNSAFE_PATH',
    `${nameFirst(found)} is a temporary file of a hashwright run that was killed or is still ` +
      'going, which a release cannot hold; remove it',
  );
}

export type FileStatus = Omit<ReleaseFile, 'sha256'>;

/** For many paths that are known to be plain, where `join` would tidy each of them. */
export function under(directory: string): (path: string) => string {
  const prefix = join(directory, sep);
  return (path) => prefix + path;
}

/** Synchronous calls in short turns, since handing a call to the thread pool costs more than the call. */
export async function statFiles(
  directory: string,
  paths: string[],
  signal: AbortSignal | undefined,
): Promise<FileStatus[]> {
  const locate = under(directory);
  const pacer = new Pacer();
  const found: FileStatus[] = [];
  for (const path of paths) {
    const { size, mode } = lstatSync(locate(path));
    found.push({ path, size, executable: (mode & 0o100) !== 0 });
    if (pacer.isDue(0)) await pacer.pause(signal);
  }
  return found;
}

/** The files as they are now, in the same order. */
export async function hashListed(
  directory: string,
  files: readonly FileStatus[],
  { signal, onProgress }: ReleaseControl,
): Promise<ReleaseFile[]> {
  const totals = { totalBytes: totalSize(files), totalFiles: files.length };
  const results = hashFiles<'sha256'>(
    'sha256',
    files.map(({ path }) => path).map(under(directory)),
    {
      ...strictly,
      signal,
      onProgress: onProgress && ((done) => onProgress({ ...done, ...totals })),
    },
  );
  const hashed: ReleaseFile[] = [];
  for await (const { size, digest } of results) {
    const { path, executable } = files[hashed.length] as FileStatus;
    hashed.push({ path, size, sha256: digest, executable });
  }
  return hashed;
}
