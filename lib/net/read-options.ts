import { constants } from 'node:buffer';
import { checkInteger } from '../core/options.js';
import { WAIT_OPTIONS, type WaitOptions } from './options.js';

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
