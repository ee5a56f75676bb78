// Finds out what a directory holds, without changing it.
import { lstat, readdir, readlink, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { isWindows, withSlashes } from '../../../core/windows-paths.js';
import { sha256 } from '../../../hash/hash.js';
import type { Document } from '../../document.js';
import { releaseError, unlessAbsent } from '../errors.js';
import { type Manifest, parseManifest } from '../manifest.js';
import { matchSignatures, parseSignatures } from '../signatures.js';
import { readManifest, readSignatures } from '../tree.js';
import type { Release, SignedDocuments, Trust } from '../trust.js';
import { compareVersions } from '../version.js';
import {
  damagedState,
  hasFolder,
  type Layout,
  OWN_NAME,
  RELEASES_NAME,
  readPointerFile,
} from './layout.js';
import { type ReleaseRecord, readState, type State, versionOf } from './state.js';
import { noVersions, readVersions, type Versions } from './versions.js';

export interface StoredRelease {
  record: ReleaseRecord;
  path: string;
  document: Document;
  manifest: Manifest;
}

export interface SignedRelease extends StoredRelease {
  signatures: Document;
}

/** What our own files say, apart from what the releases hold. */
export interface Records {
  state: State;
  versions: Versions;
  currentRecord: ReleaseRecord | undefined;
}

export interface Install extends Records {
  current: SignedRelease | undefined;
  /** Also undefined if it cannot be read, since it can be fetched again. */
  staged: SignedRelease | undefined;
}

export function documentsOf({ document, signatures }: SignedRelease): SignedDocuments {
  return { manifest: document, signatures };
}

/** For a release that stays as it is, whether or not the keys that signed it are still trusted. */
export function describeSigned(release: SignedRelease, { keys }: Trust): Release {
  const matched = matchSignatures(
    release.document.bytes,
    parseSignatures(release.signatures),
    keys,
  );
  return { ...release.manifest, signedBy: [...keys.keys()].filter((key) => matched.has(key)) };
}

/** Undefined unless the directory is there, with the very manifest that we put into it. */
export async function readStored(
  layout: Layout,
  record: ReleaseRecord,
): Promise<StoredRelease | undefined> {
  const path = join(layout.releases, record.name);
  if (!(await unlessAbsent(lstat(path)))?.isDirectory()) return undefined;
  const document = await readManifest(path);
  if (!document || !record.manifests.includes(sha256(document.bytes))) return undefined;
  return { record, path, document, manifest: parseManifest(document) };
}

/** How one of our own files fails when it is no longer what we wrote. */
const DAMAGE = /^(?:ELOOP|EISDIR|ERR_HASHWRIGHT_(?:NOT_A_FILE|LIMIT|DAMAGED_SIGNATURE))$/;

/** Undefined if the manifest or its signatures are missing or damaged. */
export async function readSigned(
  layout: Layout,
  record: ReleaseRecord,
): Promise<SignedRelease | undefined> {
  try {
    const stored = await readStored(layout, record);
    const signatures = stored && (await readSignatures(stored.path));
    if (stored === undefined || signatures === undefined) return undefined;
    parseSignatures(signatures);
    return { ...stored, signatures };
  } catch (error) {
    if (DAMAGE.test(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

async function readTarget(layout: Layout): Promise<string | undefined> {
  const found = await unlessAbsent(lstat(layout.current));
  if (found === undefined)
    return isWindows ? unlessAbsent(readPointerFile(layout.nextCurrent)) : undefined;
  if (found.isSymbolicLink()) return withSlashes(await readlink(layout.current));
  if (!found.isFile()) throw damagedState(layout, "'current' is no link or pointer file");
  return readPointerFile(layout.current);
}

function foreign({ root }: Layout, problem: string): Error {
  return releaseError(
    'FOREIGN_DIRECTORY',
    `${quote(root)} ${problem}, so it was left as it is; choose a new or empty directory`,
  );
}

/** Whether anything is there that we make only after the record. Without one, it is not ours. */
async function hasBegun(layout: Layout): Promise<boolean> {
  const { current, releases, versions, downloads, staging } = layout;
  const paths = [current, releases, versions, downloads, staging];
  return (await Promise.all(paths.map((path) => unlessAbsent(lstat(path))))).some(Boolean);
}

/**
 * Whether the staged release is still one that was never current. A killed run or an older client
 * may have switched to it or removed it. One that such a client cannot remove, it lists first.
 */
function isNeverUsed({ releases }: State, current: number, name: string | undefined): boolean {
  const position = releases.findIndex((record) => record.name === name);
  if (position > current) return true;
  const [record, next] = [releases[position], releases[position + 1]];
  if (position === current || record === undefined || next === undefined) return false;
  return compareVersions(versionOf(record), versionOf(next)) > 0;
}

/** The release that `activate` would switch to. */
export function findWaiting({
  state,
  versions,
  currentRecord,
}: Records): ReleaseRecord | undefined {
  const start = currentRecord === undefined ? 0 : state.releases.indexOf(currentRecord) + 1;
  return state.releases.slice(start).find(({ name }) => name === versions.staged);
}

async function readRecords(layout: Layout, product: string): Promise<Records> {
  const fresh = {
    state: { product, installed: false, releases: [] },
    versions: noVersions(),
    currentRecord: undefined,
  };
  const found = await unlessAbsent(stat(layout.root));
  if (found === undefined) return fresh;
  if (!found.isDirectory()) throw foreign(layout, 'is not a directory');
  const names = await readdir(layout.root);
  const state = (await hasFolder(layout, layout.own)) ? await readState(layout) : undefined;
  if (state === undefined) {
    if (names.includes(OWN_NAME) && (await hasBegun(layout))) {
      throw damagedState(layout, `${quote(layout.state)} is missing`);
    }
    // A first run that was killed leaves our folder alone, with no record in it yet.
    if (names.every((name) => name === OWN_NAME)) return fresh;
    throw foreign(layout, 'holds files that hashwright did not install');
  }
  await hasFolder(layout, layout.releases);
  await hasFolder(layout, layout.downloads);
  const target = await readTarget(layout);
  if (target === undefined && state.installed) throw damagedState(layout, "'current' is missing");
  const position = state.releases.findIndex(({ name }) => target === `${RELEASES_NAME}/${name}`);
  if (target !== undefined && position < 0) {
    throw damagedState(layout, `'current' points to ${quote(target)}, which we did not install`);
  }
  if (state.product !== product) throw foreign(layout, `holds ${quote(state.product)}`);
  const versions = await readVersions(layout);
  const staged = isNeverUsed(state, position, versions.staged) ? versions.staged : undefined;
  return { state, versions: { ...versions, staged }, currentRecord: state.releases[position] };
}

/** Refuses a directory unless it is absent, empty, or an install of this product. */
export async function inspectRecords(layout: Layout, product: string): Promise<Records> {
  try {
    return await readRecords(layout, product);
  } catch (error) {
    if (!DAMAGE.test(codeOf(error) ?? '')) throw error;
    throw damagedState(layout, messageOf(error).split('; ')[0] as string, error);
  }
}

/** Also refuses an install whose current manifest is not the one that we put there. */
export async function inspect(layout: Layout, product: string): Promise<Install> {
  const records = await inspectRecords(layout, product);
  const { currentRecord } = records;
  const current = currentRecord && (await readSigned(layout, currentRecord));
  if (currentRecord !== undefined && current === undefined) {
    const path = quote(`${RELEASES_NAME}/${currentRecord.name}`);
    throw damagedState(layout, `the manifest or its signatures in ${path} are missing or changed`);
  }
  const waiting = findWaiting(records);
  const staged = waiting && (await readSigned(layout, waiting).catch(() => undefined));
  return { ...records, current, staged };
}

/** Without the lock, another process may be between two steps: a refusal gets a second look. */
export function twice<T>(look: () => Promise<T>): Promise<T> {
  return look().catch(look);
}
