import { resolve } from 'node:path';
import { invalidValue } from '../../core/errors.js';
import { checkFlag } from '../../core/options.js';
import type { Path } from '../../core/paths.js';
import { releaseError } from './errors.js';
import { inspect, inspectUnlocked } from './install/inspect.js';
import { Installer } from './install/installer.js';
import { type Layout, layoutOf, makeFolder } from './install/layout.js';
import { acquireLock } from './install/lock.js';
import { haveSameFiles, type Manifest } from './manifest.js';
import { checkLabel, checkReleaseOptions, type ReleaseControl, toDirectory } from './options.js';
import { fetchOffer, type Offer } from './transfer/fetch-manifest.js';
import {
  closeSource,
  resolveSource,
  type Source,
  type TransferOptions,
  transferOptionNames,
} from './transfer/source.js';
import { findIntact } from './tree.js';
import {
  type Release,
  refuseOlder,
  resolveTrust,
  type Trust,
  trustOptionNames,
  type VerifyReleaseOptions,
} from './trust.js';
import { compareVersions } from './version.js';

export interface DownloadReleaseOptions extends VerifyReleaseOptions, TransferOptions {
  product: string;
  /** Where to install, if that is not an argument. */
  directory?: Path | undefined;
  /** Only finds out whether there is an update, and writes nothing. */
  check?: boolean | undefined;
}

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
}

/** Whether the offer is the installed release. Refuses one that is under that floor. */
function isInstalled(offered: Manifest, installed: Manifest | undefined, trust: Trust): boolean {
  if (installed === undefined) return false;
  const isSameVersion = compareVersions(offered.version, installed.version) === 0;
  if (isSameVersion && haveSameFiles(offered, installed)) return true;
  if (trust.allowDowngrade) return false;
  refuseOlder(offered.version, installed.version, 'the installed');
  if (!isSameVersion) return false;
  throw releaseError(
    'VERSION_REUSED',
    `version ${installed.version} is installed already, with other files than the server's; ` +
      'ask the publisher for a new version, or pass --allow-downgrade (allowDowngrade)',
  );
}

function compare(
  { release }: Offer,
  installed: Manifest | undefined,
  trust: Trust,
): { updateAvailable: boolean; previousVersion: string | undefined } {
  const { currentVersion } = trust;
  const isKnown =
    installed === undefined && currentVersion !== undefined
      ? compareVersions(release.version, currentVersion) === 0
      : isInstalled(release, installed, trust);
  return { updateAvailable: !isKnown, previousVersion: installed?.version };
}

async function installOffer(
  layout: Layout,
  offer: Offer,
  { trust, source, control }: { trust: Trust; source: Source; control: ReleaseControl },
): Promise<DownloadedRelease> {
  const { release } = offer;
  await makeFolder(layout.own);
  const lock = await acquireLock(layout.own, source.signal);
  try {
    // Another process may have raised the floor while the manifest was on its way.
    const install = await inspect(layout, release.product);
    const { current } = install;
    const comparison = compare(offer, current?.manifest, trust);
    const installer = new Installer(layout, lock, install);
    const result = { ...release, ...comparison, warnings: installer.warnings };
    if (current !== undefined && !comparison.updateAvailable) {
      const intact = await findIntact(current.path, release.files, control);
      if (intact.length === release.files.length) {
        return { ...result, updated: false, path: await installer.keep(offer, current, trust) };
      }
      installer.warnings.push('installed files were missing or changed, so it was installed again');
    }
    return { ...result, updated: true, path: await installer.install(offer, source, control) };
  } finally {
    await lock.release();
  }
}

/**
 * Downloads and verifies the release that `url` serves, and makes it `<directory>/current` in one
 * step. Whatever goes wrong, `current` is the whole old release or the whole new one.
 */
export function downloadRelease(
  url: string | URL,
  directory: Path,
  options: DownloadReleaseOptions,
): Promise<DownloadedRelease>;
export function downloadRelease(
  url: string | URL,
  options: DownloadReleaseOptions,
): Promise<DownloadedRelease>;
export async function downloadRelease(
  url: string | URL,
  second: Path | DownloadReleaseOptions,
  third?: DownloadReleaseOptions,
): Promise<DownloadedRelease> {
  const hasPath = third !== undefined || typeof second === 'string';
  const given = checkReleaseOptions(hasPath ? third : (second as DownloadReleaseOptions), [
    ...trustOptionNames,
    ...transferOptionNames,
    'directory',
    'check',
  ]);
  if (hasPath && given.directory !== undefined) throw invalidValue('directory is given twice');
  const directory = hasPath ? second : given.directory;
  const product = checkLabel('product', given.product);
  const onlyCheck = checkFlag('check', given.check, false);
  const layout =
    onlyCheck && directory === undefined ? undefined : layoutOf(resolve(toDirectory(directory)));
  const source = resolveSource(url, given);
  const trust = await resolveTrust(given);

  try {
    // Nothing is written until the directory is known to be ours and the manifest to be good.
    const current = layout && (await inspectUnlocked(layout, product)).current;
    const offer = await fetchOffer(source, trust);
    const comparison = compare(offer, current?.manifest, trust);
    if (onlyCheck || layout === undefined) {
      return { ...offer.release, ...comparison, updated: false, path: current?.path, warnings: [] };
    }
    // The download of the manifest may have taken long enough for someone to fill the directory.
    if (current === undefined) await inspectUnlocked(layout, product);
    return await installOffer(layout, offer, { trust, source, control: given });
  } finally {
    await closeSource(source);
  }
}
