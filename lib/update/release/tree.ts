// A release's directory on disk. Nothing here follows a link.
import { lstatSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { throwIfAborted } from '../../core/abort.js';
import { quote } from '../../core/escape.js';
import { mayBeFalseLink, trueTypeOf } from '../../core/file-system.js';
import { Pacer } from '../../core/pacer.js';
import { isTemporaryPath } from '../../core/temporary-files.js';
import { isWindows } from '../../core/windows-paths.js';
import { hashFiles } from '../../files/hash-files.js';
import { type Document, MAX_SIGNATURE_SIZE } from '../document.js';
import { refusal } from '../errors.js';
import { readDocument } from '../read-document.js';
import { releaseError, unlessAbsent } from './errors.js';
import { MAX_MANIFEST_SIZE, type ReleaseFile, totalSize } from './manifest.js';
import type { ReleaseControl } from './options.js';
import { MANIFEST_NAME, MAX_ENTRIES, SIGNATURES_NAME, tooManyEntries } from './paths.js';

const strictly = { regularOnly: true, noFollow: true } as const;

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
  /** Links, pipes, sockets and devices. */
  others: string[];
}

export async function listTree(directory: string, signal?: AbortSignal): Promise<Listing> {
  const listing: Listing = { files: [], others: [] };
  const prefixes = [''];
  for (const prefix of prefixes) {
    throwIfAborted(signal);
    const folder = join(directory, prefix);
    for (const entry of await readdir(folder, { withFileTypes: true })) {
      const path = prefix + entry.name;
      const type = mayBeFalseLink(entry) ? await trueTypeOf(folder, entry) : entry;
      // A name that is not UTF-8 cannot be opened by the text that it reads as.
      if (type.isDirectory() && !entry.name.includes('\ufffd')) prefixes.push(`${path}/`);
      else if (!type.isFile()) listing.others.push(path);
      else if (path !== MANIFEST_NAME && path !== SIGNATURES_NAME) listing.files.push(path);
    }
    const count = listing.files.length + listing.others.length + prefixes.length - 1;
    if (count > MAX_ENTRIES) throw tooManyEntries();
  }
  listing.files.sort();
  return listing;
}

function nameFirst(paths: readonly string[]): string {
  return quote(paths[0] ?? '') + (paths.length > 1 ? ` (and ${paths.length - 1} more)` : '');
}

export function refuseOthers({ others }: Listing): void {
  if (others.length === 0) return;
  throw releaseError(
    'NOT_A_FILE',
    `${nameFirst(others)} is a link, a special file or a folder not named in UTF-8, which a ` +
      'release cannot hold; remove it, or put a copy in its place',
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

type FileStatus = Omit<ReleaseFile, 'sha256'>;

/** For many paths that are known to be plain, where `join` would tidy each of them. */
function under(directory: string): (path: string) => string {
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

/** Those of `files` that are there with the listed content. */
export async function findIntact(
  directory: string,
  files: readonly ReleaseFile[],
  control: ReleaseControl = {},
): Promise<ReleaseFile[]> {
  const present = new Set((await listTree(directory, control.signal)).files);
  const candidates = files.filter(({ path }) => present.has(path));
  const hashed = await hashListed(directory, candidates, control);
  return candidates.filter(({ sha256 }, i) => hashed[i]?.sha256 === sha256);
}

function refuseChanged(changed: readonly ReleaseFile[], what: string): void {
  if (changed.length === 0) return;
  throw refusal(
    'DIGEST_MISMATCH',
    `${nameFirst(changed.map(({ path }) => path))} has changed since the release was signed: ` +
      `its ${what} differs; do not use this copy`,
  );
}

/** Refuses a directory that holds anything but exactly these files. The cheap checks come first. */
export async function checkTree(
  directory: string,
  files: readonly ReleaseFile[],
  control: ReleaseControl,
): Promise<void> {
  const listing = await listTree(directory, control.signal);
  refuseOthers(listing);
  const paths = files.map(({ path }) => path);
  const unlisted = new Set(listing.files);
  const missing = paths.filter((path) => !unlisted.delete(path));
  if (missing.length > 0) {
    const problem = `${nameFirst(missing)} is in the manifest, but missing; get the release again`;
    throw releaseError('MISSING_FILE', problem);
  }
  if (unlisted.size > 0) {
    const problem = `${nameFirst([...unlisted])} is not in the signed manifest; remove it`;
    throw releaseError('UNLISTED_FILE', problem);
  }
  const differing = (found: FileStatus[], field: keyof ReleaseFile): ReleaseFile[] =>
    files.filter((file, i) => (found[i] as ReleaseFile)[field] !== file[field]);
  const statuses = await statFiles(directory, paths, control.signal);
  refuseChanged(differing(statuses, 'size'), 'size');
  refuseChanged(differing(await hashListed(directory, files, control), 'sha256'), 'SHA-256');
  if (!isWindows) {
    refuseChanged(differing(statuses, 'executable'), 'executable flag');
  }
}
