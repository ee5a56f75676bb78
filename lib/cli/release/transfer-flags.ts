// The flags of `fetch` that say how to reach a release.
import { byteText, MiB, nonBlankLines } from '../../update/document.js';
import { readDocument } from '../../update/read-document.js';
import { parseProxy } from '../../update/release/transfer/proxy.js';
import {
  MAX_RETRIES,
  MAX_STALL_TIMEOUT,
  resolveSource,
  type TransferOptions,
} from '../../update/release/transfer/source.js';
import { type FlagValues, usageError } from '../command.js';
import { integerFlag } from '../flag-values.js';
import { chooseProxy } from './proxy-choice.js';
import { asUsage } from './shared.js';

export const transferFlags = {
  header: { type: 'string', short: 'H', multiple: true },
  proxy: { type: 'string' },
  'stall-timeout': { type: 'string' },
  retries: { type: 'string' },
} as const;

export const transferHelp = `\
  -H, --header "NAME: V"   send to URL's origin only; @FILE reads them from FILE
      --proxy URL          in place of HTTPS_PROXY and HTTP_PROXY; '' for none
      --stall-timeout S    seconds of silence before a retry; 30 by default
      --retries N          after a failure without progress; 4 by default`;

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

export async function toTransferOptions(
  url: string,
  flags: FlagValues<typeof transferFlags>,
): Promise<TransferOptions> {
  const options = {
    headers: await readHeaders(flags.header ?? []),
    stallTimeout: timeoutFlag(flags['stall-timeout']),
    retries: integerFlag('retries', flags.retries, 0, MAX_RETRIES),
  };
  return asUsage(() => {
    if (flags.proxy !== undefined) parseProxy('--proxy', flags.proxy);
    const { base, directory } = resolveSource(url, { ...options, proxy: flags.proxy });
    // Bun takes no agent, but its `fetch` reads the variables.
    const isLeftToBun = 'bun' in process.versions && flags.proxy === undefined;
    if (directory !== undefined || isLeftToBun) return options;
    const proxy = chooseProxy(flags.proxy, process.env);
    // So that a bad variable is wrong usage too.
    proxy(base);
    return { ...options, proxy };
  });
}
