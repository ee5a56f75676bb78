// Our record of an install directory: whose it is, and which releases in it we wrote.
import { MiB } from '../../document.js';
import { readDocument } from '../../read-document.js';
import { unlessAbsent } from '../errors.js';
import { formatStored, hasOnly, isSha256, parseStored } from '../json.js';
import { isLabel } from '../manifest.js';
import { isVersion } from '../version.js';
import { damagedState, type Layout, replaceFile } from './layout.js';

export interface ReleaseRecord {
  /** Its directory under `releases`: the version, or `<version>_2` and so on if that was taken. */
  name: string;
  /** The SHA-256 of its manifest; of both, while one is renewed. Keys may change, but not this. */
  manifests: string[];
}

export interface State {
  product: string;
  /** Whether `current` has ever been there, so that its loss is not taken for a fresh start. */
  installed: boolean;
  /** In the order of installing. Each is recorded before its directory appears. */
  releases: ReleaseRecord[];
}

export function versionOf({ name }: ReleaseRecord): string {
  return name.replace(/_\d{1,9}$/, '');
}

function isRecord(value: unknown): value is ReleaseRecord {
  if (!hasOnly(value, ['name', 'manifests'])) return false;
  const { name, manifests } = value;
  if (typeof name !== 'string' || !Array.isArray(manifests)) return false;
  return isVersion(versionOf({ name, manifests })) && manifests.every(isSha256);
}

export async function readState(layout: Layout): Promise<State | undefined> {
  const document = await unlessAbsent(
    readDocument(layout.state, MiB, 'an install record', { regularOnly: true, noFollow: true }),
  );
  if (document === undefined) return undefined;
  const damaged = (problem: string): Error =>
    damagedState(layout, `${document.label} cannot be read (${problem})`);
  const names = ['product', 'installed', 'releases'];
  const { product, installed, releases } = parseStored(document, names, damaged);
  const hasRecords = Array.isArray(releases) && releases.every(isRecord);
  if (!isLabel(product) || typeof installed !== 'boolean' || !hasRecords) {
    throw damaged('a field is missing or malformed');
  }
  if (new Set(releases.map(({ name }) => name)).size < releases.length) {
    throw damaged('it lists a release twice');
  }
  return { product, installed, releases };
}

export function writeState(layout: Layout, { product, installed, releases }: State): Promise<void> {
  return replaceFile(layout, layout.state, formatStored({ product, installed, releases }));
}
