import { resolve } from 'node:path';
import { invalidValue } from '../../core/errors.js';
import { checkFlag, checkInteger } from '../../core/options.js';
import type { Path } from '../../core/paths.js';
import { inspect, twice } from './install/inspect.js';
import { layoutOf } from './install/layout.js';
import { type DownloadedRelease, installOffer, report } from './install/update.js';
import { MAX_KEEP } from './install/versions.js';
import { checkLabel, checkReleaseOptions, toDirectory } from './options.js';
import { fetchOffer } from './transfer/fetch-manifest.js';
import {
  closeSource,
  resolveSource,
  type TransferOptions,
  transferOptionNames,
} from './transfer/source.js';
import { resolveTrust, trustOptionNames, type VerifyReleaseOptions } from './trust.js';

export type { DownloadedRelease };

export interface DownloadReleaseOptions extends VerifyReleaseOptions, TransferOptions {
  product: string;
  /** Where to install, if that is not an argument. */
  directory?: Path | undefined;
  /** Only finds out whether there is an update, and writes nothing. */
  check?: boolean | undefined;
  /** If false, the release is downloaded, and waits for `activateRelease`. */
  activate?: boolean | undefined;
  /** How many versions stay on disk, counting the current one. It is remembered, and starts as 2. */
  keep?: number | undefined;
  /** Installs a version even though it was rolled back. */
  ignoreHold?: boolean | undefined;
}

/**
 * Downloads and verifies the release at a URL or a path, and makes it `<directory>/current` in one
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
    'activate',
    'keep',
    'ignoreHold',
  ]);
  if (hasPath && given.directory !== undefined) throw invalidValue('directory is given twice');
  const directory = hasPath ? second : given.directory;
  const product = checkLabel('product', given.product);
  const onlyCheck = checkFlag('check', given.check, false);
  const choices = {
    activate: checkFlag('activate', given.activate, true),
    ignoreHold: checkFlag('ignoreHold', given.ignoreHold, false),
    keep: given.keep === undefined ? undefined : checkInteger('keep', given.keep, 1, MAX_KEEP),
  };
  const layout =
    onlyCheck && directory === undefined ? undefined : layoutOf(resolve(toDirectory(directory)));
  const source = resolveSource(url, given);
  const trust = await resolveTrust(given);
  const settings = { ...choices, trust, signal: given.signal, onProgress: given.onProgress };

  try {
    // Nothing is written until the directory is known to be ours and the manifest to be good.
    const seen = layout && (await twice(() => inspect(layout, product)));
    const offer = await fetchOffer(source, trust);
    const unchanged = report(offer, seen, settings);
    if (onlyCheck || layout === undefined) return unchanged;
    // The download of the manifest may have taken long enough for someone to fill the directory.
    if (seen?.current === undefined) await twice(() => inspect(layout, product));
    return await installOffer(layout, offer, source, settings);
  } finally {
    await closeSource(source);
  }
}
