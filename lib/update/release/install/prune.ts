// Removes old releases: only files that we wrote, and only while they are as we wrote them.
import { lstat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, messageOf } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { realpath, rm, rmdir, unlink } from '../../../core/file-system.js';
import { findIntact } from '../check-tree.js';
import { foldersOf } from '../contents.js';
import { unlessAbsent } from '../errors.js';
import { MANIFEST_NAME, SIGNATURES_NAME } from '../paths.js';
import { compareVersions } from '../version.js';
import { forEachAtOnce } from './each.js';
import { readStored, type StoredRelease } from './inspect.js';
import type { Layout } from './layout.js';
import { type ReleaseRecord, versionOf } from './state.js';
import { isHeld, type Versions } from './versions.js';

async function removeIfEmpty(folder: string): Promise<void> {
  try {
    await rmdir(folder);
  } catch (error) {
    if (!['ENOENT', 'ENOTEMPTY', 'EEXIST', 'ENOTDIR'].includes(codeOf(error) ?? '')) throw error;
  }
}

async function removeContents({ path, manifest }: StoredRelease): Promise<void> {
  const root = await realpath(path);
  const intact = await findIntact(root, manifest);
  await forEachAtOnce([...intact.links, ...intact.files], undefined, (entry) =>
    unlink(join(root, entry.path)),
  );
  for (const name of foldersOf(manifest).reverse()) {
    const folder = join(root, name);
    // One of its parents may have been replaced by a link.
    if ((await realpath(folder).catch(() => '')) === folder) await removeIfEmpty(folder);
  }
  await rm(join(root, SIGNATURES_NAME), { force: true });
  // Last, so that a run that is killed here leaves the list for the next one.
  await unlink(join(root, MANIFEST_NAME));
}

/** Gives the records that are finished with. A failure is only a warning: it is tried again. */
export async function removeReleases(
  layout: Layout,
  records: readonly ReleaseRecord[],
  warnings: string[],
): Promise<ReleaseRecord[]> {
  const removed: ReleaseRecord[] = [];
  for (const record of records) {
    const path = join(layout.releases, record.name);
    try {
      const stored = await readStored(layout, record);
      if (stored !== undefined) await removeContents(stored);
      await removeIfEmpty(path);
      removed.push(record);
      if ((await unlessAbsent(lstat(path))) === undefined) continue;
      warnings.push(`${quote(path)} was kept, since it holds files that were added or changed`);
    } catch (error) {
      warnings.push(`${quote(path)} could not be removed: ${messageOf(error)}`);
    }
  }
  return removed;
}

/** What can be rolled back to, latest first: one of each other version that was current and is not held. */
export function findPrevious(
  records: readonly ReleaseRecord[],
  current: ReleaseRecord,
  versions: Versions,
): ReleaseRecord[] {
  const found = [current];
  for (const record of records.slice(0, records.indexOf(current)).reverse()) {
    const version = versionOf(record);
    const isRepeat = found.some((other) => compareVersions(versionOf(other), version) === 0);
    if (!isRepeat && !isHeld(versions, version) && record.name !== versions.staged)
      found.push(record);
  }
  return found.slice(1);
}

/** Those before `current` that `keep` has no room for. */
export function findOutdated(
  records: readonly ReleaseRecord[],
  current: ReleaseRecord,
  versions: Versions,
): ReleaseRecord[] {
  const earlier = records.slice(0, records.indexOf(current));
  const kept = findPrevious(records, current, versions).slice(0, versions.keep - 1);
  // The one that was just replaced may still be running, whatever its version.
  if (versions.keep > 1) earlier.pop();
  return earlier.filter((record) => !kept.includes(record));
}
