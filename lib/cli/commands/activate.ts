import { toDirectory } from '../../update/release/options.js';
import { activateRelease } from '../../update/release/switch.js';
import { defineCommand, usageError } from '../command.js';
import { requiredFlag } from '../flag-values.js';
import { abortOnInterruption } from '../interruption.js';
import { asUsage, printOutcome, withReleaseProgress } from '../release/shared.js';
import { toTrustOptions, trustFlags, trustHelp } from '../release/trust-flags.js';

const help = `Usage: hashwright activate DIR --key KEY --product NAME [OPTION...]
Verifies the release that 'fetch --no-activate' left in DIR, and makes it
DIR/current. If none is waiting, nothing changes.

${trustHelp}
      --current-version V  refuse anything older
      --allow-downgrade    accept an older version after all
      --now DATE           judge expiry at this ISO 8601 date
  -q, --quiet, --json      print nothing on success, or the result as JSON

Example:
  hashwright activate app --key app.key.pub --product app
`;

export const command = defineCommand({
  help,
  flags: trustFlags,
  operands: 'one path',

  async run(flags, operands) {
    if (operands.length !== 1) throw usageError('name one directory: the one fetched into');
    const directory = asUsage(() => toDirectory(operands[0]));
    const options = { ...toTrustOptions(flags), product: requiredFlag('product', flags.product) };
    const result = await withReleaseProgress(flags.quiet, (onProgress) =>
      abortOnInterruption((signal) =>
        activateRelease(directory, { ...options, onProgress, signal }),
      ),
    );
    const { product, version, updated, path } = result;
    const outcome = updated ? `activated in ${path}` : 'still current, since no release is waiting';
    return printOutcome(result, `${product} ${version}: ${outcome}`, flags);
  },
});
