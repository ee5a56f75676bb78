import { verifyRelease } from '../../update/release/verify.js';
import { type ExitStatus, usageError } from '../command.js';
import { print, toJson } from '../terminal.js';
import { describeRelease, withReleaseProgress } from './shared.js';
import { type TrustFlags, toTrustOptions, trustFlags } from './trust-flags.js';

/** `hashwright verify DIR`. */
export async function verifyDirectory(path: string, flags: TrustFlags): Promise<ExitStatus> {
  const stray = Object.keys(flags).find((name) => !Object.hasOwn(trustFlags, name));
  if (stray !== undefined) throw usageError(`--${stray} applies to a file, not to a release`);
  const options = toTrustOptions(flags);
  const release = await withReleaseProgress(flags.quiet, (onProgress) =>
    verifyRelease(path, { ...options, onProgress }),
  );
  if (flags.json) await print(toJson({ path, ...release }));
  else if (!flags.quiet) await print(describeRelease(`${path}: OK`, release));
  return 0;
}
