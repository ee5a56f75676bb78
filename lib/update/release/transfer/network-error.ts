// Tells the failures of a connection that may pass from those that will not.

import { codeOf, HashwrightError, messageOf } from '../../../core/errors.js';
import { escapeText } from '../../../core/escape.js';
import { releaseError } from '../errors.js';
import { TransientError } from './retry.js';

/** The codes of zlib, Brotli and Zstandard, in Node and in Bun. */
const UNDECODABLE = /^(?:Z_|ERR__ERROR_|ERR_BROTLI|ZSTD_|Zlib|Brotli|Zstd)/;

/** Each is tried on the code and the message, since some runtimes and errors have no code. */
const PERMANENT: [RegExp, string][] = [
  [/^ bad port$|to port \d+ are blocked/, 'fetch blocks this port, so serve it on another'],
  [UNDECODABLE, "the body is not what its Content-Encoding says; remove the server's label"],
  [/too many content-encodings/, "remove the server's Content-Encoding"],
  [
    /^\w*(?:CERT|SELF_SIGNED|UNABLE_TO_VERIFY|INVALID_CA|INVALID_PURPOSE)|invalid peer certificate/,
    'check the address, and name a private CA in NODE_EXTRA_CA_CERTS',
  ],
  [
    /^ERR_SSL_\w*(?:WRONG|LENGTH_TOO_LONG|PROTOCOL|HANDSHAKE_FAILURE|UNRECOGNIZED|UNSAFE|TOO_SMALL)/,
    'check the address, and that it takes TLS',
  ],
  [
    /^(?:HPE_INVALID_(?:CONSTANT|VERSION|STATUS|HEADER)|\w+_OVERFLOW|Malformed_HTTP)|Expected HTTP\//,
    'the answer is not valid HTTP, so check the address',
  ],
  [/^\w*(?:INVALID_ARG|INVALID_URL|NOT_SUPPORTED)/, 'check the address and the headers'],
  [/^ERR_ACCESS_DENIED|Requires net access/, 'allow this program to use the network'],
];

function causeOf(error: unknown): unknown {
  return (error as Error | undefined)?.cause ?? error;
}

export function isUndecodable(error: unknown): boolean {
  return UNDECODABLE.test(codeOf(causeOf(error)) ?? '');
}

/** Whether what a caller's `fetch` threw is about the network, and no fault or refusal of its own. */
export function isAboutNetwork(error: unknown): boolean {
  const code = codeOf(causeOf(error)) ?? '';
  return (
    /^(?:E(?:CONN|HOST|NET|AI_|PIPE|TIMEDOUT|NOTFOUND)|UND_ERR_|Connection)/.test(code) ||
    /fetch failed|failed to fetch|net::ERR_|error sending request/i.test(messageOf(error))
  );
}

/** `what` says what failed. Some messages quote the `url`, whose query may be a secret. */
export function networkError(what: string, error: unknown, url: URL, mayPass = true): Error {
  const cause = causeOf(error);
  // Ours, which has come up through `fetch`.
  if (cause instanceof HashwrightError) return cause;
  const code = codeOf(cause) ?? '';
  const text = messageOf(cause).trim();
  const told = url.search === '' ? text : text.replaceAll(url.search, '');
  const message = `${what}: ${escapeText(told || code || 'no reason was given')}`;
  const fix = PERMANENT.find(([pattern]) => pattern.test(`${code} ${text}`))?.[1];
  if (fix === undefined && mayPass)
    return new TransientError('DOWNLOAD_FAILED', message, { cause });
  return releaseError('DOWNLOAD_FAILED', fix ? `${message}; ${fix}` : message, cause);
}
