import { constants } from 'node:buffer';
import { invalidType } from '../core/errors.js';
import { checkFlag, checkInteger, checkSignal, knownOptions } from '../core/options.js';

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

// Linux counts whole seconds, up to 32,767.
const MAX_KEEP_ALIVE = 32_767_000;

/** The delay in milliseconds, or 0 for off. */
export function checkKeepAlive(value: unknown): number {
  if (typeof value !== 'number') return checkFlag('keepAlive', value, false) ? 60_000 : 0;
  return Math.ceil(checkInteger('keepAlive', value, 0, MAX_KEEP_ALIVE) / 1000) * 1000;
}

export interface ReadOptions extends WaitOptions {
  /** The most bytes that the result may have. */
  maxBytes?: number | undefined;
}

export interface FrameOptions extends ReadOptions {
  /** Writing: add a CRC-32C. Reading: insist on one. One that is present is always checked. */
  crc?: boolean | undefined;
}

export const READ_OPTIONS: readonly string[] = [...WAIT_OPTIONS, 'maxBytes'];
export const FRAME_OPTIONS: readonly string[] = [...READ_OPTIONS, 'crc'];

export const DEFAULT_LINE_BYTES = 2 ** 20;
export const DEFAULT_FRAME_BYTES = 16 * 2 ** 20;
export const MAX_READ_BYTES = 2 ** 31 - 1;
export const MAX_LINE_BYTES: number = constants.MAX_STRING_LENGTH;

/** A limit above `ceiling`, such as Infinity, means the ceiling. */
export function checkMaxBytes(value: unknown, fallback: number, ceiling = MAX_READ_BYTES): number {
  if (value === undefined) return fallback;
  return typeof value === 'number' && value > ceiling
    ? ceiling
    : checkInteger('maxBytes', value, 0);
}
