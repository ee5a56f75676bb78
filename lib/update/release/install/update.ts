// Decides what an offered release means for an install, and has the installer act on it.
import { isExact, isIntact } from '../check-tree.js';
import { haveSameContents } from '../contents.js';
import { releaseError } from '../errors.js';
import type { Manifest } from '../manifest.js';
import type { ReleaseControl } from '../options.js';
import type { Offer } from '../transfer/fetch-manifest.js';
import type { Source } from '../transfer/source.js';
import { type Release, refuseOlder, type Trust } from '../trust.js';
import { compareVersions } from '../version.js';
import { describeSigned, type Install, inspect, type StoredRelease } from './inspect.js';
import { Installer } from './installer.js';
import { type Layout, makeFolder } from './layout.js';
import { acquireLock } from './lock.js';
import type { ReleaseRecord } from './state.js';
import { isHeld } from './versions.js';

/** The offered release if there is an update, and otherwise the installed one. */
export interface DownloadedRelease extends Release {
  /** Whether the release differs from the one installed before, or else from `currentVersion`. */
  updateAvailable: boolean;
  /** Whether this call switched `current`, for an update or to replace damaged files. */
  updated: boolean;
  /** The version that was installed before the call. */
  previousVersion: string | undefined;
  /** The directory of the release that is installed now. With `check`, there may be none. */
  path: string | undefined;
  /** What could not be tidied up, or had to be repaired. */
  warnings: string[];
  /** With `activate: false`, the directory of the release that waits. */
  stagedPath?: string | undefined;
  /** The offered version, if that was rolled back and so is not installed. */
  heldVersion?: string | undefined;
}

export interface UpdateSettings extends ReleaseControl {
  trust: Trust;
  activate: boolean;
  ignoreHold: boolean;
  keep: number | undefined;
}

function isSameRelease(offered: Manifest, { manifest }: StoredRelease): boolean {
  const isSameVersion = compareVersions(offered.version, manifest.version) === 0;
  return isSameVersion && haveSameContents(offered, manifest);
}

function refuseReuse(offered: Manifest, stored: StoredRelease | undefined, how: string): void {
  if (stored === undefined || isSameRelease(offered, stored)) return;
  const { version } = stored.manifest;
  if (compareVersions(offered.version, version) !== 0) return;
  throw releaseError(
    'VERSION_REUSED',
    `version ${version} is ${how} already, with other files than the server's; ` +
      'ask the publisher for a new version, or pass --allow-downgrade (allowDowngrade)',
  );
}

/** What the offer is to this install. Refuses one that is under its floor. */
function judge(
  offered: Manifest,
  install: Install | undefined,
  { trust, ignoreHold }: UpdateSettings,
): 'installed' | 'held' | 'new' {
  if (install === undefined) return 'new';
  const { current, staged, versions } = install;
  if (current !== undefined && isSameRelease(offered, current)) return 'installed';
  if (!trust.allowDowngrade) {
    if (current) refuseOlder(offered.version, current.manifest.version, 'the installed');
    if (versions.floor) refuseOlder(offered.version, versions.floor, 'the rolled-back');
    if (staged) refuseOlder(offered.version, staged.manifest.version, 'the downloaded');
    refuseReuse(offered, current, 'installed');
    refuseReuse(offered, staged, 'downloaded');
  }
  return current && !ignoreHold && isHeld(versions, offered.version) ? 'held' : 'new';
}

/** The result if nothing is written. It describes the installed release, unless there is an update. */
export function report(
  { release }: Offer,
  install: Install | undefined,
  settings: UpdateSettings,
): DownloadedRelease {
  const verdict = judge(release, install, settings);
  const current = install?.current;
  const { currentVersion } = settings.trust;
  const isKnown =
    current === undefined && currentVersion !== undefined
      ? compareVersions(release.version, currentVersion) === 0
      : verdict !== 'new';
  return {
    ...(current && verdict !== 'new' ? describeSigned(current, settings.trust) : release),
    updateAvailable: !isKnown,
    previousVersion: current?.manifest.version,
    updated: false,
    path: current?.path,
    warnings: [],
    ...(verdict === 'held' && { heldVersion: release.version }),
  };
}

/** The offer's directory: the staged one if that will do, and otherwise a new one. */
async function obtain(
  installer: Installer,
  offer: Offer,
  { staged }: Install,
  source: Source,
  settings: UpdateSettings,
): Promise<{ record: ReleaseRecord; release: Release }> {
  const { release } = offer;
  if (staged && isSameRelease(release, staged) && (await isExact(staged.path, release, settings))) {
    // Unless it is renewed, its own manifest lasts longer than the offer's and is still trusted.
    const isRenewed = await installer.renew(offer, staged, settings.trust);
    return { ...staged, release: isRenewed ? release : describeSigned(staged, settings.trust) };
  }
  return { record: await installer.download(offer, source, settings), release };
}

async function takeOffer(
  installer: Installer,
  offer: Offer,
  install: Install,
  source: Source,
  settings: UpdateSettings,
): Promise<DownloadedRelease> {
  const { current, staged, versions } = install;
  const { warnings } = installer;
  const result = { ...report(offer, install, settings), warnings };
  installer.setKeep(settings.keep);
  if (settings.ignoreHold) installer.liftHold(offer.release.version);
  if (current !== undefined && !result.updateAvailable) {
    const isSound = await isIntact(current.path, current.manifest, settings);
    if (staged !== undefined && !isSameRelease(offer.release, staged)) {
      const isDropped = settings.trust.allowDowngrade || (!isSound && !result.heldVersion);
      if (isDropped) await installer.stage(undefined);
      const fate = isDropped
        ? 'no longer waits to be activated'
        : 'still waits to be activated; to drop it, pass --allow-downgrade (allowDowngrade)';
      warnings.push(`${staged.manifest.version} is not on offer any more, and ${fate}`);
    }
    if (result.heldVersion !== undefined) {
      if (!isSound) warnings.push('installed files are missing or changed, and are not on offer');
      return result;
    }
    if (!settings.ignoreHold && isHeld(versions, result.version)) {
      warnings.push(`${result.version} was rolled back, but is current; run the rollback again`);
    }
    if (isSound) {
      const isRenewed = await installer.renew(offer, current, settings.trust);
      return isRenewed ? { ...result, ...offer.release } : result;
    }
    const done = settings.activate ? 'installed' : 'downloaded';
    warnings.push(`installed files were missing or changed, so it was ${done} again`);
  }
  const { record, release } = await obtain(installer, offer, install, source, settings);
  const path = installer.pathOf(record);
  if (!settings.activate) {
    await installer.stage(record);
    return { ...result, ...release, stagedPath: path };
  }
  await installer.activate(record);
  return { ...result, ...release, updated: true, path };
}

export async function installOffer(
  layout: Layout,
  offer: Offer,
  source: Source,
  settings: UpdateSettings,
): Promise<DownloadedRelease> {
  await makeFolder(layout.own);
  const lock = await acquireLock(layout.own, source.signal);
  try {
    // Another process may have raised the floor while the manifest was on its way.
    const install = await inspect(layout, offer.release.product);
    const installer = new Installer(layout, lock, install);
    const result = await takeOffer(installer, offer, install, source, settings);
    await installer.tidy();
    return result;
  } finally {
    await lock.release();
  }
}
