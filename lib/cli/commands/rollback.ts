import { toDirectory } from '../../update/release/options.js';
import { rollbackRelease } from '../../update/release/switch.js';
import { checkVersion } from '../../update/release/version.js';
import { defineCommand, usageError } from '../command.js';
import { requiredFlag } from '../flag-values.js';
import { abortOnInterruption } from '../interruption.js';
import { asUsage, printOutcome, withReleaseProgress } from '../release/shared.js';
import { signerFlags, toSignerOptions, trustHelp } from '../release/trust-flags.js';

const help = `Usage: hashwright rollback DIR --key KEY --product NAME [OPTION...]
Verifies the previous release in DIR, and makes it DIR/current. 'fetch' then
passes over the version that it replaces, and waits for a newer one.

${trustHelp}
      --to VERSION         go back to this one; if it is current, do nothing
      --now DATE           warn if the manifest has expired by this date
  -q, --quiet, --json      print nothing on success, or the result as JSON

Example:
  hashwright rollback app --key app.key.pub --product app
`;

export const command = defineCommand({
  help,
  flags: { ...signerFlags, to: { type: 'string' } },
  operands: 'one path',

  async run(flags, operands) {
    if (operands.length !== 1) throw usageError('name one directory: the one fetched into');
    const directory = asUsage(() => toDirectory(operands[0]));
    const options = {
      ...toSignerOptions(flags),
      product: requiredFlag('product', flags.product),
      to: flags.to === undefined ? undefined : asUsage(() => checkVersion('--to', flags.to)),
    };
    const result = await withReleaseProgress(flags.quiet, (onProgress) =>
      abortOnInterruption((signal) =>
        rollbackRelease(directory, { ...options, onProgress, signal }),
      ),
    );
    const { product, version, previousVersion, updated, path } = result;
    const outcome = updated
      ? `current again, in ${path}; ${previousVersion} is held back`
      : 'current already';
    return printOutcome(result, `${product} ${version}: ${outcome}`, flags);
  },
});
