// What rollback, staging and `keep` add to an install. Older clients refuse a new field in
// state.json, so it has a file of its own. They go on changing the install without reading this one.
import { rm } from '../../../core/file-system.js';
import { MiB } from '../../document.js';
import { readDocument } from '../../read-document.js';
import { unlessAbsent } from '../errors.js';
import { formatStored, parseStored } from '../json.js';
import { compareVersions, isVersion } from '../version.js';
import { damagedState, type Layout, replaceFile, syncFolder } from './layout.js';

const DEFAULT_KEEP = 2;
export const MAX_KEEP = 100;

export interface Versions {
  /** How many versions stay on disk, counting the current one. */
  keep: number;
  /** The highest version that was rolled back. Anything older stays refused. */
  floor: string | undefined;
  /** The name of the release that waits to be activated. */
  staged: string | undefined;
  /** Versions that were rolled back, and are neither installed again nor rolled back to. */
  held: string[];
}

export const noVersions = (): Versions => ({
  keep: DEFAULT_KEEP,
  floor: undefined,
  staged: undefined,
  held: [],
});

export function isHeld({ held }: Versions, version: string): boolean {
  return held.some((each) => compareVersions(each, version) === 0);
}

export async function readVersions(layout: Layout): Promise<Versions> {
  const document = await unlessAbsent(
    readDocument(layout.versions, MiB, 'an install record', { regularOnly: true, noFollow: true }),
  );
  if (document === undefined) return noVersions();
  const damaged = (problem: string): Error =>
    damagedState(layout, `${document.label} cannot be read (${problem})`);
  const names = ['keep', 'floor', 'staged', 'held'];
  const { keep, floor, staged, held } = parseStored(document, names, damaged);
  if (
    !(typeof keep === 'number' && Number.isInteger(keep) && keep >= 1) ||
    !(floor === undefined || isVersion(floor)) ||
    !(staged === undefined || typeof staged === 'string') ||
    !(Array.isArray(held) && held.every(isVersion))
  ) {
    throw damaged('a field is missing or malformed');
  }
  return { keep, floor, staged, held };
}

function formatVersions({ keep, floor, staged, held }: Versions): Buffer {
  return formatStored({ keep, floor, staged, held });
}

/** An install that uses none of this has no such file. */
export async function writeVersions(layout: Layout, versions: Versions): Promise<void> {
  const bytes = formatVersions(versions);
  if (bytes.equals(formatVersions(await readVersions(layout)))) return;
  if (!bytes.equals(formatVersions(noVersions())))
    return replaceFile(layout, layout.versions, bytes);
  await rm(layout.versions, { force: true });
  await syncFolder(layout.own);
}
