import { escapeText } from '../../core/escape.js';
import { byteText, MiB, nonBlankLines } from '../../update/document.js';
import { readDocument } from '../../update/read-document.js';
import { type DownloadedRelease, downloadRelease } from '../../update/release/download.js';
import {
  MAX_RETRIES,
  MAX_STALL_TIMEOUT,
  resolveSource,
} from '../../update/release/transfer/source.js';
import { defineCommand, usageError } from '../command.js';
import { integerFlag, requiredFlag } from '../flag-values.js';
import { abortOnInterruption } from '../interruption.js';
import { asUsage, withReleaseProgress } from '../release/shared.js';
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
  -H, --header "NAME: V"   send to URL's origin only; @FILE reads them from FILE
      --stall-timeout S    seconds of silence before a retry; 30 by default
      --retries N          after a failure without progress; 4 by default
      --allow-weak         accept DSA, and RSA under 2,048 bits
      --now DATE           judge expiry at this ISO 8601 date
  -q, --quiet, --json      print nothing on success, or the result as JSON

Example:
  hashwright fetch https://example.com/app -k app.key.pub --product app -o app
`;

async function readHeaders(values: string[]): Promise<[string, string][]> {
  let lines: string[] = [];
  for (const value of values) {
    const file = value.startsWith('@') && (await readDocument(value.slice(1), MiB, 'headers'));
    lines = lines.concat(file ? nonBlankLines(byteText(file.bytes)) : value);
  }
  return lines.map((line) => {
    const colon = line.indexOf(':');
    // Not quoted, since it may be a token.
    if (colon < 1) throw usageError("each --header must have the form 'Name: value'");
    return [line.slice(0, colon).trim(), line.slice(colon + 1)];
  });
}

function timeoutFlag(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const milliseconds = /^\d+(?:\.\d+)?$/.test(text) ? Math.round(Number(text) * 1000) : 0;
  if (milliseconds >= 1 && milliseconds <= MAX_STALL_TIMEOUT) return milliseconds;
  throw usageError(`--stall-timeout takes seconds, above 0 and up to ${MAX_STALL_TIMEOUT / 1000}`);
}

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
    output: { type: 'string', short: 'o' },
    check: { type: 'boolean' },
    header: { type: 'string', short: 'H', multiple: true },
    'stall-timeout': { type: 'string' },
    retries: { type: 'string' },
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
      headers: await readHeaders(flags.header ?? []),
      stallTimeout: timeoutFlag(flags['stall-timeout']),
      retries: integerFlag('retries', flags.retries, 0, MAX_RETRIES),
    };
    asUsage(() => resolveSource(url, options));
    const result = await withReleaseProgress(flags.quiet, (onProgress) =>
      abortOnInterruption((signal) => downloadRelease(url, { ...options, onProgress, signal })),
    );
    for (const warning of result.warnings) note(warning);
    if (flags.json) await print(toJson(result));
    else if (!flags.quiet) await print(`${escapeText(describe(result))}\n`);
    return 0;
  },
});
