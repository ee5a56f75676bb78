import { resolveNow } from '../../update/policy.js';
import { optionalLabel } from '../../update/release/options.js';
import { MAX_SIGNATURES } from '../../update/release/signatures.js';
import type { VerifyReleaseOptions } from '../../update/release/trust.js';
import { checkVersion } from '../../update/release/version.js';
import { type FlagValues, usageError } from '../command.js';
import { integerFlag, requiredFlag } from '../flag-values.js';
import { asUsage } from './shared.js';

const identityFlags = {
  product: { type: 'string' },
  platform: { type: 'string' },
  threshold: { type: 'string' },
} as const;

const floorFlags = {
  'current-version': { type: 'string' },
  'allow-downgrade': { type: 'boolean' },
} as const;

/** The flags that mean something only for a release. */
export const releaseFlags = { ...identityFlags, ...floorFlags } as const;

/** For a command that takes any version. */
export const signerFlags = {
  ...identityFlags,
  key: { type: 'string', short: 'k', multiple: true },
  'allow-weak': { type: 'boolean' },
  now: { type: 'string' },
  quiet: { type: 'boolean', short: 'q' },
  json: { type: 'boolean' },
} as const;

export const trustFlags = { ...signerFlags, ...floorFlags } as const;

export const trustHelp = `\
  -k, --key KEY            a public key to trust, as a file or text; may repeat
      --threshold N        how many of the keys must have signed; 1 by default
      --product NAME       refuse any other product
      --platform NAME      refuse any other; this host's by default
      --allow-weak         accept DSA, and RSA under 2,048 bits`;

export type TrustFlags = FlagValues<typeof trustFlags>;

export function toSignerOptions(flags: FlagValues<typeof signerFlags>): VerifyReleaseOptions {
  return {
    keys: requiredFlag('key', flags.key),
    threshold: integerFlag('threshold', flags.threshold, 1, MAX_SIGNATURES),
    product: asUsage(() => optionalLabel('--product', flags.product)),
    platform: asUsage(() => optionalLabel('--platform', flags.platform)),
    allowWeak: flags['allow-weak'],
    now: dateFlag(flags.now),
  };
}

export function toTrustOptions(flags: TrustFlags): VerifyReleaseOptions {
  const version = flags['current-version'];
  return {
    ...toSignerOptions(flags),
    currentVersion:
      version === undefined ? undefined : asUsage(() => checkVersion('--current-version', version)),
    allowDowngrade: flags['allow-downgrade'],
  };
}

export function dateFlag(text: string | undefined): Date {
  try {
    return resolveNow(text);
  } catch {
    throw usageError('--now takes an ISO 8601 date, such as 2025-06-30T12:00:00Z');
  }
}
