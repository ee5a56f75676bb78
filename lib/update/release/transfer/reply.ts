// The answer to a request for one of a release's files, from a server or from a directory.

import { releaseError } from '../errors.js';
import { retryAfterOf, TransientError } from './retry.js';

export interface Reply {
  status: number;
  headers: Headers;
  label: string;
  /** The consumer may keep its chunks. */
  body: AsyncIterable<Uint8Array>;
  /** It was read from a directory, so its status must not appear in a message. */
  isLocal?: boolean;
  /** The label of the proxy that passed it on in the clear, and so may have made it up. */
  proxy?: string | undefined;
}

/** Runs one step that waits for the source. Time spent between steps is not the source's. */
export type Guard = <T>(step: () => Promise<T>) => Promise<T>;

/** One request, to a server or a directory. */
export interface Exchange {
  /** What is being waited for, in the words of a message. */
  readonly route: string;
  send(ownHeaders: Record<string, string>): Promise<Reply>;
  /** Drops whatever is unread. */
  close(): void;
}

export function isEncoded({ headers }: Reply): boolean {
  return (headers.get('content-encoding') ?? 'identity').toLowerCase() !== 'identity';
}

/** Whether the reply is a part that starts at `offset`, whatever its encoding. */
export function startsAt({ status, headers }: Reply, offset: number): boolean {
  const start = /^bytes (\d+)-/i.exec(headers.get('content-range') ?? '')?.[1];
  return status === 206 && Number(start) === offset;
}

/** Whether the body is the file's own bytes from `offset` on. */
export function continuesAt(reply: Reply, offset: number): boolean {
  return startsAt(reply, offset) && !isEncoded(reply);
}

/** 501 and 505 refuse the kind of request, and 511 asks for a login to the network. */
export function isTransientStatus(status: number): boolean {
  return status === 408 || status === 429 || (status >= 500 && ![501, 505, 511].includes(status));
}

function fixFor(status: number): string {
  if (status === 511) return 'log in to the network';
  return status === 401 || status === 403
    ? 'check the credentials in --header (headers), which follow no redirect to another origin'
    : "check that the URL serves the release's whole directory";
}

export function statusError({ status, headers, label, isLocal, proxy }: Reply): Error {
  if (isLocal) {
    const problem = status === 404 ? 'does not exist' : 'is too short';
    return releaseError('DOWNLOAD_FAILED', `${label} ${problem}; copy the whole release again`);
  }
  const sender = proxy === undefined ? label : `${label}, or the proxy ${proxy} in its place,`;
  const message = `${sender} answered with HTTP status ${status}`;
  if (isTransientStatus(status)) {
    return new TransientError('DOWNLOAD_FAILED', message, { retryAfter: retryAfterOf(headers) });
  }
  const rules = proxy !== undefined && status === 403 ? "check the proxy's rules, and " : '';
  return releaseError('DOWNLOAD_FAILED', `${message}; ${rules}${fixFor(status)}`);
}
