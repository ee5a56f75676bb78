import { type DownloadedRelease, downloadRelease } from '../../update/release/download.js';
import { MAX_KEEP } from '../../update/release/install/versions.js';
import { defineCommand, usageError } from '../command.js';
import { integerFlag, requiredFlag } from '../flag-values.js';
import { abortOnInterruption } from '../interruption.js';
import { printOutcome, withReleaseProgress } from '../release/shared.js';
import { toTransferOptions, transferFlags, transferHelp } from '../release/transfer-flags.js';
import { toTrustOptions, trustFlags, trustHelp } from '../release/trust-flags.js';

const help = `Usage: hashwright fetch SOURCE --key KEY --product NAME -o DIR [OPTION...]
Downloads and verifies the release at a URL or path, and makes it DIR/current.

${trustHelp}
  -o, --output DIR         absent, empty, or made by this command
      --check              only report whether there is an update
      --current-version V  refuse anything older, as with the installed version
      --allow-downgrade    accept an older version, or the same with other files
      --no-activate        only download; 'hashwright activate' then switches
      --keep N             keep N versions from now on, with the current one; 2
      --ignore-hold        install a version even though it was rolled back
${transferHelp}
      --now DATE           judge expiry at this ISO 8601 date
  -q, --quiet, --json      print nothing on success, or the result as JSON

Example:
  hashwright fetch https://example.com/app -k app.key.pub --product app -o app
`;

function describe(result: DownloadedRelease): string {
  const { product, version, previousVersion, path, stagedPath, heldVersion } = result;
  if (result.updated) return `${product} ${version}: installed in ${path}`;
  if (stagedPath) return `${product} ${version}: downloaded to ${stagedPath}, and not yet active`;
  if (heldVersion) return `${product} ${version}: kept, since ${heldVersion} was rolled back`;
  if (!result.updateAvailable) return `${product} ${version}: up to date`;
  const have = previousVersion === undefined ? '' : ` (you have ${previousVersion})`;
  return `${product} ${version}: update available${have}`;
}

export const command = defineCommand({
  help,
  flags: {
    ...trustFlags,
    ...transferFlags,
    output: { type: 'string', short: 'o' },
    check: { type: 'boolean' },
    'no-activate': { type: 'boolean' },
    keep: { type: 'string' },
    'ignore-hold': { type: 'boolean' },
  },

  async run(flags, [url, extra]) {
    if (url === undefined || extra !== undefined) {
      throw usageError('name one URL or path; the directory to install into goes after -o');
    }
    if (flags.check && (flags.keep !== undefined || flags['no-activate'])) {
      throw usageError('--check writes nothing, so it takes no --keep or --no-activate');
    }
    const options = {
      ...toTrustOptions(flags),
      product: requiredFlag('product', flags.product),
      directory: flags.check ? flags.output : requiredFlag('output', flags.output),
      check: flags.check,
      activate: !flags['no-activate'],
      keep: integerFlag('keep', flags.keep, 1, MAX_KEEP),
      ignoreHold: flags['ignore-hold'],
      ...(await toTransferOptions(url, flags)),
    };
    const result = await withReleaseProgress(flags.quiet, (onProgress) =>
      abortOnInterruption((signal) => downloadRelease(url, { ...options, onProgress, signal })),
    );
    return printOutcome(result, describe(result), flags);
  },
});
