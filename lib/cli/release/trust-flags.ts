import { resolveNow } from '../../update/policy.js';
import { optionalLabel } from '../../update/release/options.js';
import { MAX_SIGNATURES } from '../../update/release/signatures.js';
import type { VerifyReleaseOptions } from '../../update/release/trust.js';
import { checkVersion } from '../../update/release/version.js';
import { type FlagValues, usageError } from '../command.js';
import { integerFlag, requiredFlag } from '../flag-values.js';
import { asUsage } from './shared.js';

/** The flags that mean something only for a release. */
export const releaseFlags = {
  product: { type: 'string' },
  platform: { type: 'string' },
  threshold: { type: 'string' },
  'current-version': { type: 'string' },
  'allow-downgrade': { type: 'boolean' },
} as const;

export const trustFlags = {
  ...releaseFlags,
  key: { type: 'string', short: 'k', multiple: true },
  'allow-weak': { type: 'boolean' },
  now: { type: 'string' },
  quiet: { type: 'boolean', short: 'q' },
  json: { type: 'boolean' },
} as const;

export type TrustFlags = FlagValues<typeof trustFlags>;

export function toTrustOptions(flags: TrustFlags): VerifyReleaseOptions {
  const version = flags['current-version'];
  return {
    keys: requiredFlag('key', flags.key),
    threshold: integerFlag('threshold', flags.threshold, 1, MAX_SIGNATURES),
    product: asUsage(() => optionalLabel('--product', flags.product)),
    platform: asUsage(() => optionalLabel('--platform', flags.platform)),
    currentVersion:
      version === undefined ? undefined : asUsage(() => checkVersion('--current-version', version)),
    allowDowngrade: flags['allow-downgrade'],
    allowWeak: flags['allow-weak'],
    now: dateFlag(flags.now),
  };
}

export function dateFlag(text: string | undefined): Date {
  try {
    return resolveNow(text);
  } catch {
    throw usageError('--now takes an ISO 8601 date, such as 2025-06-30T12:00:00Z');
  }
}
