import { realpath } from '../../core/file-system.js';
import type { Path } from '../../core/paths.js';
import { refusal } from '../errors.js';
import { checkTree } from './check-tree.js';
import { followPointerFile } from './install/layout.js';
import { checkReleaseOptions, toDirectory } from './options.js';
import { SIGNATURES_NAME } from './paths.js';
import { readSignatures, requireManifest } from './tree.js';
import {
  acceptRelease,
  type Release,
  resolveTrust,
  trustOptionNames,
  type VerifyReleaseOptions,
} from './trust.js';

/**
 * Resolves only if enough trusted keys signed the directory's manifest, the manifest is current and
 * for this product and platform, and the directory holds exactly the files that it lists.
 */
export async function verifyRelease(
  directory: Path,
  options: VerifyReleaseOptions,
): Promise<Release> {
  const given = checkReleaseOptions(options, trustOptionNames);
  const trust = await resolveTrust(given);
  // Resolved once, since it may be the link that an install switches.
  const root = await realpath(await followPointerFile(toDirectory(directory)));
  const manifest = await requireManifest(root);
  const signatures = await readSignatures(root);
  if (signatures === undefined) {
    throw refusal(
      'NO_SIGNATURE',
      `${manifest.label} has no ${SIGNATURES_NAME} beside it; get the whole release again`,
    );
  }
  const release = acceptRelease({ manifest, signatures }, trust);
  await checkTree(root, release, given);
  return release;
}
