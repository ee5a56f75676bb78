import { onAbort, throwIfAborted } from '../../../core/abort.js';
import { HashwrightError } from '../../../core/errors.js';
import { clearTimeout, setTimeout } from '../../../core/timers.js';

export const MAX_RETRY_DELAY = 30_000;
/** A server that asks for a longer wait is not waited for. */
const MAX_RETRY_AFTER = 300_000;

export interface RetryPolicy {
  retries: number;
  retryDelay: number;
  signal: AbortSignal | undefined;
}

/** An HTTP date is in GMT, even in the old form that names no zone. */
function parseDate(text: string | null): number {
  // `Date.parse` would find a date even in '-1'.
  if (text === null || !/\d:\d\d:\d/.test(text)) return Number.NaN;
  return Date.parse(/ \d{4}$/.test(text) ? `${text} GMT` : text);
}

/** The milliseconds that `Retry-After` asks for, or 0. */
export function retryAfterOf(headers: Pick<Headers, 'get'>): number {
  const after = headers.get('retry-after');
  // A header that was sent twice reads as a list.
  const seconds = /^(\d+(?:\.\d+)?)(?:,|$)/.exec(after ?? '')?.[1];
  if (seconds !== undefined) return Number(seconds) * 1000;
  // By the server's own clock, since ours may differ from it.
  return Math.max(parseDate(after) - (parseDate(headers.get('date')) || Date.now()), 0) || 0;
}

function advice(retryAfter: number): string {
  if (retryAfter === 0) return 'try again later';
  const seconds = Math.ceil(retryAfter / 1000);
  const wait = `it asks for a wait of ${seconds} second${seconds === 1 ? '' : 's'}`;
  const limit = `, and the longest that hashwright waits is ${MAX_RETRY_AFTER / 1000}`;
  return `${wait}${retryAfter > MAX_RETRY_AFTER ? limit : ''}; try again after that`;
}

/** A failure that another attempt may not meet. */
export class TransientError extends HashwrightError {
  /** The milliseconds that the server asked us to wait. */
  readonly retryAfter: number;

  constructor(
    reason: 'DOWNLOAD_FAILED' | 'TIMEOUT',
    message: string,
    { retryAfter = 0, ...options }: ErrorOptions & { retryAfter?: number } = {},
  ) {
    super(`ERR_HASHWRIGHT_${reason}`, `${message}; ${advice(retryAfter)}`, options);
    this.retryAfter = retryAfter;
  }
}

/** Whether the server asked to be left alone, so that it must not be asked in another way either. */
export function asksToWait(error: unknown): boolean {
  return error instanceof TransientError && error.retryAfter > 0;
}

/** Ends early if the signal fires, and then fails with its reason. */
export async function pause(milliseconds: number, signal: AbortSignal | undefined): Promise<void> {
  throwIfAborted(signal);
  await new Promise<void>((resolve) => {
    const end = (): void => {
      clearTimeout(timer);
      stopWatching();
      resolve();
    };
    const timer = setTimeout(end, milliseconds);
    const stopWatching = onAbort(signal, end);
  });
  throwIfAborted(signal);
}

/** `reached` says how far the work has come. Getting further than ever starts the count again. */
export async function withRetries<T>(
  { retries, retryDelay, signal }: RetryPolicy,
  attempt: () => Promise<T>,
  reached: () => number = () => 0,
): Promise<T> {
  let furthest = reached();
  for (let failures = 0; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (reached() > furthest) [furthest, failures] = [reached(), 0];
      if (!(error instanceof TransientError) || failures >= retries) throw error;
      if (error.retryAfter > MAX_RETRY_AFTER) throw error;
      // Jitter keeps a fleet of clients from coming back at the same moment.
      const backoff = retryDelay * 2 ** failures * (1 + Math.random() / 4);
      await pause(Math.max(Math.min(backoff, MAX_RETRY_DELAY), error.retryAfter), signal);
    }
  }
}
