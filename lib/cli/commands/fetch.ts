import { escapeText } from '../../core/escape.js';
import { type DownloadedRelease, downloadRelease } from '../../update/release/download.js';
import { defineCommand, usageError } from '../command.js';
import { requiredFlag } from '../flag-values.js';
import { abortOnInterruption } from '../interruption.js';
import { withReleaseProgress } from '../release/shared.js';
import { toTransferOptions, transferFlags, transferHelp } from '../release/transfer-flags.js';
import { toTrustOptions, trustFlags } from '../release/trust-flags.js';
import { note, print, toJson } from '../terminal.js';

const help = `Usage: hashwright fetch URL --key KEY --product NAME -o DIR [OPTION...]
Downloads and verifies the release that URL serves, and makes it DIR/current.

  -k, --key KEY            a public key to trust, as a file or text; may repeat
      --threshold N        how many of the keys must have signed; 1 by default
      --product NAME       refuse any other product
      --platform NAME      refuse any other; this host's by default
  -o, --output DIR         absent, empty, or made by this command
      --check              only report whether there is an update
      --current-version V  refuse anything older, as with the installed version
      --allow-downgrade    accept an older version, or the same with other files
${transferHelp}
      --allow-weak         accept DSA, and RSA under 2,048 bits
      --now DATE           judge expiry at this ISO 8601 date
  -q, --quiet, --json      print nothing on success, or the result as JSON

Example:
  hashwright fetch https://example.com/app -k app.key.pub --product app -o app
`;

function describe(result: DownloadedRelease): string {
  const { product, version, previousVersion, path } = result;
  if (result.updated) return `${product} ${version}: installed in ${path}`;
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
  },

  async run(flags, [url, extra]) {
    if (url === undefined || extra !== undefined) {
      throw usageError('name one URL; the directory goes after -o');
    }
    const options = {
      ...toTrustOptions(flags),
      product: requiredFlag('product', flags.product),
      directory: flags.check ? flags.output : requiredFlag('output', flags.output),
      check: flags.check,
      ...(await toTransferOptions(url, flags)),
    };
    const result = await withReleaseProgress(flags.quiet, (onProgress) =>
      abortOnInterruption((signal) => downloadRelease(url, { ...options, onProgress, signal })),
    );
    for (const warning of result.warnings) note(warning);
    if (flags.json) await print(toJson(result));
    else if (!flags.quiet) await print(`${escapeText(describe(result))}\n`);
    return 0;
  },
});
