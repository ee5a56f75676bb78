import { join } from 'node:path';
import { throwIfAborted } from '../../core/abort.js';
import { writeAtomically } from '../../core/atomic-file.js';
import { invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { realpath, rm } from '../../core/file-system.js';
import { checkFlag } from '../../core/options.js';
import type { Path } from '../../core/paths.js';
import type { Globs } from '../../files/choice.js';
import { sha256 } from '../../hash/hash.js';
import { checkSize } from '../document.js';
import { type Moment, resolveNow } from '../policy.js';
import { labelOf, readHead } from '../read-document.js';
import { checkTree } from './check-tree.js';
import { INDEX_MAGIC, makeIndex } from './deltas/chunk-index.js';
import { resolveLinks } from './links.js';
import { formatManifest, MAX_MANIFEST_SIZE, type Manifest, parseManifest } from './manifest.js';
import {
  checkLabel,
  checkReleaseOptions,
  optionalLabel,
  resolveExpiry,
  toDirectory,
} from './options.js';
import { checkPaths, INDEX_NAME, MANIFEST_NAME, SIGNATURES_NAME } from './paths.js';
import {
  formatSignatures,
  mergeSignatures,
  parseSignatures,
  type ReleaseSignature,
} from './signatures.js';
import {
  loadSigners,
  refuseKeyCopies,
  type Signer,
  type SigningOptions,
  signingOptionNames,
  signManifest,
} from './signers.js';
import {
  type Exclusion,
  hashListed,
  type Listing,
  listTree,
  readManifest,
  readSignatures,
  refuseOthers,
  refuseTemporary,
  requireManifest,
  resolveExclusion,
  statFiles,
} from './tree.js';
import { type Release, refuseOtherProduct } from './trust.js';
import { checkVersion } from './version.js';

export interface CreateReleaseOptions extends SigningOptions {
  product: string;
  /** A semantic version. */
  version: string;
  /** Such as `linux-x64`. Without it, the release suits every platform. */
  platform?: string | undefined;
  /** A date, or a time from now such as `30d` or `12h`. Defaults to `90d`. */
  expires?: Moment | undefined;
  /** What `expires` counts from. Defaults to the clock. */
  now?: Moment | undefined;
  /**
   * Writes an index by which clients download only the changed parts of large files. Defaults to
   * whether the directory has one.
   */
  deltas?: boolean | undefined;
  /** Leaves out a file, or a folder with all below it. `path` is relative, with `/`. */
  exclude?: Globs | Exclusion | undefined;
}

export interface SignReleaseOptions extends SigningOptions {
  /** Refuses to sign any other product. */
  product?: string | undefined;
  /** Refuses to sign any other version. */
  version?: string | undefined;
  /** What was left out when the release was made. */
  exclude?: Globs | Exclusion | undefined;
}

async function signAll(manifest: Buffer, signers: Signer[]): Promise<ReleaseSignature[]> {
  const signatures: ReleaseSignature[] = [];
  for (const signer of signers) signatures.push(await signManifest(manifest, signer));
  return signatures;
}

/** The signatures in the directory, with `added` in place of any by the same keys. */
async function withExisting(root: string, added: ReleaseSignature[]): Promise<ReleaseSignature[]> {
  const document = await readSignatures(root);
  const existing = document === undefined ? [] : parseSignatures(document);
  const isKept = ({ key }: ReleaseSignature): boolean =>
    key === undefined || added.every((other) => other.key !== key);
  return mergeSignatures(existing.filter(isKept), added);
}

function write(root: string, name: string, bytes: Buffer): Promise<void> {
  return writeAtomically(join(root, name), (file) => file.writeFile(bytes));
}

function toRelease(manifest: Manifest, added: ReleaseSignature[]): Release {
  return { ...manifest, signedBy: [...new Set(added.flatMap(({ key }) => key ?? []))] };
}

/** A file of that name may also be the publisher's own, from before the name was reserved. */
async function hasIndex(root: string, { files }: Listing): Promise<boolean> {
  if (!files.includes(INDEX_NAME)) return false;
  const { bytes } = await readHead(join(root, INDEX_NAME), INDEX_MAGIC.length);
  return bytes.toString('latin1').startsWith(INDEX_MAGIC);
}

/**
 * Lists every file and link under a directory in a manifest, and writes it and its signatures there. They
 * replace an earlier manifest and its signatures.
 */
export async function createRelease(
  directory: Path,
  options: CreateReleaseOptions,
): Promise<Release> {
  const ownNames = [
    'product',
    'version',
    'platform',
    'expires',
    'now',
    'exclude',
    'deltas',
  ] as const;
  const given = checkReleaseOptions(options, [...signingOptionNames, ...ownNames]);
  const heading = {
    product: checkLabel('product', given.product),
    version: checkVersion('version', given.version),
    platform: optionalLabel('platform', given.platform),
    expires: resolveExpiry(given.expires, resolveNow(given.now)),
  };
  const root = await realpath(toDirectory(directory));
  const signers = await loadSigners(root, given);
  const { signal } = given;
  const isExcluded = await resolveExclusion(root, given.exclude);
  const listing = await listTree(root, { signal, isExcluded });
  refuseOthers(listing);
  refuseTemporary(listing);
  const hadIndex = await hasIndex(root, listing);
  const deltas = checkFlag('deltas', given.deltas, hadIndex);
  const paths = listing.files.filter((path) => path !== INDEX_NAME || !hadIndex);
  if (deltas && paths.includes(INDEX_NAME)) {
    throw invalidValue(
      `${quote(join(root, INDEX_NAME))} is no index of chunks, but deltas need that name; ` +
        'rename or remove it',
    );
  }
  if (paths.length === 0) throw invalidValue(`${quote(root)} has no files to release`);
  const { links } = listing;
  const linkPaths = links.map(({ path }) => path);
  checkPaths([...(deltas ? [INDEX_NAME] : []), ...paths, ...linkPaths], heading.platform);
  resolveLinks({ files: paths.map((path) => ({ path })), links }, heading.platform, 'NOT_A_FILE');
  const files = await hashListed(root, await statFiles(root, paths, signal), given);
  refuseKeyCopies(files, signers);
  const index = deltas && (await makeIndex(files, ({ path }) => join(root, path), signal));
  if (index) {
    // It keeps the mode of the one that it replaces.
    const [earlier] = await statFiles(root, hadIndex ? [INDEX_NAME] : [], signal);
    const executable = earlier?.executable ?? false;
    files.push({ path: INDEX_NAME, size: index.length, sha256: sha256(index), executable });
  }
  const manifest = { ...heading, files, ...(links.length > 0 && { links }) };
  const bytes = formatManifest(manifest);
  checkSize({ bytes, label: labelOf(MANIFEST_NAME) }, MAX_MANIFEST_SIZE, 'a manifest');

  const added = await signAll(bytes, signers);
  const isUnchanged = (await readManifest(root))?.bytes.equals(bytes);
  const signatures = formatSignatures(
    isUnchanged ? await withExisting(root, added).catch(() => added) : mergeSignatures(added),
  );
  throwIfAborted(signal);
  if (index) await write(root, INDEX_NAME, index);
  await write(root, MANIFEST_NAME, bytes);
  await write(root, SIGNATURES_NAME, signatures);
  if (hadIndex && !deltas) await rm(join(root, INDEX_NAME));
  return toRelease(manifest, added);
}

/** Adds signatures to a release, after checking that its manifest lists exactly what is there. */
export async function signRelease(directory: Path, options: SignReleaseOptions): Promise<Release> {
  const given = checkReleaseOptions(options, [
    ...signingOptionNames,
    'product',
    'version',
    'exclude',
  ]);
  const root = await realpath(toDirectory(directory));
  const signers = await loadSigners(root, given);
  const document = await requireManifest(root);
  const manifest = parseManifest(document);
  refuseOtherProduct(manifest.product, optionalLabel('product', given.product));
  if (given.version !== undefined && checkVersion('version', given.version) !== manifest.version) {
    throw invalidValue(`the manifest is of version ${manifest.version}, not ${given.version}`);
  }
  refuseKeyCopies(manifest.files, signers);
  const isExcluded = await resolveExclusion(root, given.exclude);
  await checkTree(root, manifest, { ...given, isExcluded });
  const added = await signAll(document.bytes, signers);
  const signatures = formatSignatures(await withExisting(root, added));
  throwIfAborted(given.signal);
  await write(root, SIGNATURES_NAME, signatures);
  return toRelease(manifest, added);
}
