// Switches an install to a release that is on disk already: the staged one, or an earlier one.
import { resolve } from 'node:path';
import { throwIfAborted } from '../../core/abort.js';
import { HashwrightError } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import type { Path } from '../../core/paths.js';
import { checkTree } from './check-tree.js';
import { releaseError } from './errors.js';
import {
  describeSigned,
  documentsOf,
  findWaiting,
  inspect,
  inspectRecords,
  type Records,
  readSigned,
  type SignedRelease,
  twice,
} from './install/inspect.js';
import { Installer } from './install/installer.js';
import { type Layout, layoutOf } from './install/layout.js';
import { acquireLock, type Lock } from './install/lock.js';
import { findPrevious } from './install/prune.js';
import { type ReleaseRecord, versionOf } from './install/state.js';
import { formatTime } from './manifest.js';
import { checkLabel, checkReleaseOptions, type ReleaseControl, toDirectory } from './options.js';
import {
  acceptRelease,
  authenticate,
  type Release,
  resolveTrust,
  trustOptionNames,
  type VerifyReleaseOptions,
} from './trust.js';
import { checkVersion, compareVersions } from './version.js';

export interface ActivateReleaseOptions extends VerifyReleaseOptions {
  product: string;
}

export interface RollbackReleaseOptions
  extends Omit<VerifyReleaseOptions, 'currentVersion' | 'allowDowngrade'> {
  product: string;
  /** The version to go back to. If it is current already, nothing changes. */
  to?: string | undefined;
}

/** The release that is current after the call. */
export interface SwitchedRelease extends Release {
  /** Whether this call switched `current`. */
  updated: boolean;
  /** The version that was current before the call. */
  previousVersion: string | undefined;
  /** The release's own directory. */
  path: string;
  warnings: string[];
}

const rollbackOptionNames = [
  ...trustOptionNames.filter((name) => name !== 'currentVersion' && name !== 'allowDowngrade'),
  'to',
] as const;

function noRelease({ root }: Layout, problem: string): Error {
  return releaseError('NO_RELEASE', `${quote(root)} ${problem}`);
}

const neverFetched = (layout: Layout): Error =>
  noRelease(layout, "holds no release; name the directory that 'hashwright fetch' installed into");

async function withLock<T>(
  layout: Layout,
  product: string,
  { signal }: ReleaseControl,
  work: (lock: Lock) => Promise<T>,
): Promise<T> {
  // The lock is a file, so the directory must first be known to be ours.
  const { state } = await twice(() => inspectRecords(layout, product));
  if (state.releases.length === 0) throw neverFetched(layout);
  const lock = await acquireLock(layout.own, signal);
  try {
    return await work(lock);
  } finally {
    await lock.release();
  }
}

/** A refusal names the release, since the paths in it are relative. */
async function verifyStored(
  stored: SignedRelease,
  accept: () => Release,
  control: ReleaseControl,
): Promise<Release> {
  try {
    const release = accept();
    await checkTree(stored.path, release, control);
    throwIfAborted(control.signal);
    return release;
  } catch (error) {
    if (!(error instanceof HashwrightError) || error === control.signal?.reason) throw error;
    const message = `cannot switch to ${quote(stored.path)}: ${error.message}`;
    throw new HashwrightError(error.code, message, { cause: error });
  }
}

/**
 * Verifies the release that `downloadRelease` left with `activate: false`, and makes it
 * `<directory>/current`. If none is waiting, nothing changes.
 */
export async function activateRelease(
  directory: Path,
  options: ActivateReleaseOptions,
): Promise<SwitchedRelease> {
  const given = checkReleaseOptions(options, trustOptionNames);
  const product = checkLabel('product', given.product);
  const layout = layoutOf(resolve(toDirectory(directory)));
  const trust = await resolveTrust(given);
  return withLock(layout, product, given, async (lock) => {
    const install = await inspect(layout, product);
    const { current } = install;
    const installer = new Installer(layout, lock, install);
    const outcome = { previousVersion: current?.manifest.version, warnings: installer.warnings };
    const waiting = findWaiting(install);
    if (waiting === undefined) {
      if (current === undefined) throw neverFetched(layout);
      await installer.tidy({ keepsDownloads: true });
      const release = describeSigned(current, trust);
      if (release.signedBy.length < trust.threshold) {
        outcome.warnings.push('the current release is not signed by enough of the keys given');
      }
      return { ...release, ...outcome, updated: false, path: current.path };
    }
    const staged = install.staged ?? (await requireSigned(layout, waiting));
    const release = await verifyStored(
      staged,
      () => acceptRelease(documentsOf(staged), trust),
      given,
    );
    await installer.activate(staged.record);
    await installer.tidy({ keepsDownloads: true });
    return { ...release, ...outcome, updated: true, path: staged.path };
  });
}

async function requireSigned(layout: Layout, record: ReleaseRecord): Promise<SignedRelease> {
  const stored = await readSigned(layout, record);
  if (stored !== undefined) return stored;
  throw noRelease(
    layout,
    `should hold the release ${quote(record.name)}, but its signed manifest is missing or changed`,
  );
}

function chooseTarget(
  layout: Layout,
  { state, versions }: Records,
  current: ReleaseRecord,
  to: string | undefined,
): ReleaseRecord {
  const isWanted = (record: ReleaseRecord): boolean =>
    to === undefined || compareVersions(versionOf(record), to) === 0;
  if (to !== undefined && isWanted(current)) return current;
  const previous = findPrevious(state.releases, current, versions);
  const target = previous.find(isWanted);
  if (target !== undefined) return target;
  throw noRelease(
    layout,
    previous.length > 0
      ? `cannot go back to ${to}, but only to ${previous.map(versionOf).join(' or ')}`
      : `holds nothing to go back to from ${versionOf(current)}; fetch with --keep (keep) to ` +
          'keep more releases',
  );
}

/**
 * Verifies the previous release, whatever its expiry, and makes it `<directory>/current`. The
 * version that it replaces is not installed again, and anything older than that stays refused.
 */
export async function rollbackRelease(
  directory: Path,
  options: RollbackReleaseOptions,
): Promise<SwitchedRelease> {
  const given = checkReleaseOptions(options, rollbackOptionNames);
  const product = checkLabel('product', given.product);
  const to = given.to === undefined ? undefined : checkVersion('to', given.to);
  const layout = layoutOf(resolve(toDirectory(directory)));
  const trust = await resolveTrust(given);
  return withLock(layout, product, given, async (lock) => {
    // The current release is not read, since it may have damaged itself.
    const records = await inspectRecords(layout, product);
    const current = records.currentRecord;
    if (current === undefined) throw noRelease(layout, 'has no current release to roll back');
    const record = chooseTarget(layout, records, current, to);
    const target = await requireSigned(layout, record);
    const release = await verifyStored(
      target,
      () => authenticate(documentsOf(target), trust),
      given,
    );
    const installer = new Installer(layout, lock, records);
    const { warnings } = installer;
    if (record !== current) await installer.rollBack(current, record);
    await installer.tidy({ keepsDownloads: true });
    if (trust.now >= release.expires) {
      const when = formatTime(release.expires);
      warnings.push(`the manifest of ${release.version} expired at ${when}, so verify refuses it`);
    }
    const previousVersion = versionOf(current);
    return {
      ...release,
      updated: record !== current,
      previousVersion,
      path: target.path,
      warnings,
    };
  });
}
