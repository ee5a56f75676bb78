// Where a release is served, and how to ask for it.

import { existsSync } from 'node:fs';
import { fileURLToPath, pathToFileURL, URL } from 'node:url';
import { invalidType, invalidValue } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { hostGlobal } from '../../../core/host.js';
import { checkCallback, checkInteger } from '../../../core/options.js';
import { isUrl } from '../../../core/type-checks.js';
import { MANIFEST_NAME } from '../paths.js';
import { SourceDirectory } from './directory.js';
import { Proxies } from './proxy.js';
import { MAX_RETRY_DELAY, type RetryPolicy } from './retry.js';

export interface TransferOptions {
  /** Sent to the URL's own origin, and never to another that it redirects to. */
  headers?: Record<string, string> | Iterable<readonly [string, string]> | undefined;
  /**
   * The URL of an http or https proxy, or a function that gives it for each request and redirect.
   * `''`, and `undefined` from the function, mean no proxy, unless the program gave `fetch` one.
   */
  proxy?: string | URL | ((url: URL) => string | URL | undefined) | undefined;
  /** Makes the requests in place of Node's `fetch`. It must pass on all of `init`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** Milliseconds without a byte before an attempt is given up. Defaults to 30,000. */
  stallTimeout?: number | undefined;
  /** Further attempts at a file after one fails; progress starts the count again. Defaults to 4. */
  retries?: number | undefined;
  /** Milliseconds before the first retry, doubled for each one after. Defaults to 250. */
  retryDelay?: number | undefined;
}

export const transferOptionNames = [
  'headers',
  'proxy',
  'fetch',
  'stallTimeout',
  'retries',
  'retryDelay',
] as const;

export const MAX_RETRIES = 100;
/** Node's `fetch` gives up by itself after five minutes of silence. */
export const MAX_STALL_TIMEOUT = 300_000;

export interface Source extends RetryPolicy {
  /** Its path ends in a slash. */
  base: URL;
  /** Set if the release is read from a directory, and not from a server. */
  directory: SourceDirectory | undefined;
  headers: Headers;
  proxies: Proxies | undefined;
  /** The caller's own. */
  fetch: TransferOptions['fetch'];
  stallTimeout: number;
  /** Asks for bodies as they are sent, whatever their Content-Encoding. Not every `fetch` obeys. */
  undecoded?: boolean;
}

/** One letter before a colon is a Windows drive. */
const SCHEME = /^\s*[a-z][a-z\d+.-]+:/i;
/** What no one would type for a URL, and so holds no password or query. */
const PLAIN_PATH = /^(?:\.{0,2}|[a-z]:)[\\/][^?@]*$/i;

// No message here quotes the input, since a URL or a header may hold a secret.
function notASource(): Error {
  return invalidValue(
    'the source must be a valid URL that starts with https://, http:// or file://, or a ' +
      'directory that exists',
  );
}

function pathOfUrl(url: URL): string {
  if (url.search !== '' || url.hash !== '') {
    throw invalidValue("a file: URL has no query or fragment; write '?' as %3F and '#' as %23");
  }
  try {
    return fileURLToPath(url);
  } catch {
    throw invalidValue('the file: URL names no path on this system; write it as file:///path');
  }
}

/** A server's URL, or a path. */
function locate(given: unknown): URL | string {
  if (typeof given !== 'string' && !isUrl(given))
    throw invalidType('url', 'a URL or a path', given);
  const text = String(given);
  if (SCHEME.test(text) && URL.canParse(text)) {
    const url = new URL(text);
    if (url.protocol === 'https:' || url.protocol === 'http:') return url;
    if (url.protocol === 'file:') return pathOfUrl(url);
  }
  if (typeof given === 'string' && (PLAIN_PATH.test(text) || existsSync(text))) return text;
  throw notASource();
}

function toBase(base: URL): URL {
  if (base.username !== '' || base.password !== '') {
    throw invalidValue('the URL must hold no user name or password; send an Authorization header');
  }
  const { pathname } = base;
  if (pathname.endsWith(`/${MANIFEST_NAME}`))
    base.pathname = pathname.slice(0, -MANIFEST_NAME.length);
  else if (!pathname.endsWith('/')) base.pathname = `${pathname}/`;
  return base;
}

function toHeaders(given: TransferOptions['headers']): Headers {
  try {
    return new (hostGlobal().Headers)(given as Record<string, string> | undefined);
  } catch {
    throw invalidValue('headers must be valid HTTP names and values, as an object or as pairs');
  }
}

export function resolveSource(
  url: unknown,
  options: TransferOptions & { signal?: AbortSignal | undefined },
): Source {
  const { stallTimeout = 30_000, retries = 4, retryDelay = 250, signal } = options;
  const place = locate(url);
  const headers = toHeaders(options.headers);
  const { proxy } = options;
  const fetch = checkCallback('fetch', options.fetch);
  if (proxy && fetch) {
    throw invalidValue('proxy and fetch cannot be given together; let your fetch use the proxy');
  }
  const isLocal = typeof place === 'string';
  const forServers = { '--header (headers)': [...headers][0], '--proxy (proxy)': proxy, fetch };
  const unused = isLocal && Object.entries(forServers).find(([, value]) => value);
  if (unused) throw invalidValue(`${unused[0]} is for a server, but the source is a directory`);
  return {
    base: toBase(isLocal ? pathToFileURL(place) : place),
    directory: isLocal ? new SourceDirectory(place) : undefined,
    headers,
    proxies: proxy === undefined ? undefined : new Proxies(proxy),
    fetch,
    stallTimeout: checkInteger('stallTimeout', stallTimeout, 1, MAX_STALL_TIMEOUT),
    retries: checkInteger('retries', retries, 0, MAX_RETRIES),
    retryDelay: checkInteger('retryDelay', retryDelay, 0, MAX_RETRY_DELAY),
    signal,
  };
}

/** Ends the connections to proxies, of which a stalled one would keep the process alive. */
export async function closeSource({ proxies }: Source): Promise<void> {
  await proxies?.close();
}

/** The base's query, such as an access token, goes with every file. */
export function urlOf({ base }: Source, path: string): URL {
  const url = new URL(base);
  url.pathname += path.split('/').map(encodeURIComponent).join('/');
  return url;
}

/** Leaves out the query, which may be a secret. */
export function labelUrl(url: URL): string {
  return quote(url.origin + url.pathname, 400);
}
