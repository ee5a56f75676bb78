import { invalidType } from '../core/errors.js';
import { checkInteger, checkSignal, knownOptions } from '../core/options.js';

export const DEFAULT_TIMEOUT = 30_000;
// Node fires a longer timer at once.
const MAX_DELAY = 2 ** 31 - 1;

/** What every operation takes. */
export interface WaitOptions {
  /** Ends the wait, with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Milliseconds for the whole operation; 0 for no limit. */
  timeout?: number | undefined;
}

/** Checked `WaitOptions`. */
export interface Patience {
  signal: AbortSignal | undefined;
  timeout: number;
}

export const WAIT_OPTIONS: readonly string[] = ['signal', 'timeout'];

export function checkTimeout(name: string, value: unknown, fallback: number): number {
  if (value === undefined) return fallback;
  if (typeof value !== 'number') throw invalidType(name, 'a number of milliseconds', value);
  if (value === Number.POSITIVE_INFINITY) return 0;
  // Rounding must not turn a deadline that has just passed into "no limit".
  return checkInteger(name, value < 0 ? value : Math.ceil(value), 0, MAX_DELAY);
}

export function checkWait({ signal, timeout }: WaitOptions, defaultTimeout: number): Patience {
  return { timeout: checkTimeout('timeout', timeout, defaultTimeout), signal: checkSignal(signal) };
}

/** For operations that have no other options. */
export function onlyWait(options: WaitOptions | undefined, defaultTimeout: number): Patience {
  return checkWait(knownOptions(options, WAIT_OPTIONS), defaultTimeout);
}
