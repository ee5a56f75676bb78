import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { checkFlag, checkInteger } from '../core/options.js';

export interface SocketOptions {
  /** Sends small writes at once. On by default. */
  noDelay?: boolean | undefined;
  /** TCP keepalive: milliseconds of silence before the first probe, or true for a minute. */
  keepAlive?: boolean | number | undefined;
}

export const SOCKET_OPTIONS: readonly string[] = ['noDelay', 'keepAlive'];

// Linux counts whole seconds, up to 32,767.
const MAX_KEEP_ALIVE = 32_767_000;

/** The delay in milliseconds, or 0 for off. */
export function checkKeepAlive(value: unknown): number {
  if (typeof value !== 'number') return checkFlag('keepAlive', value, false) ? 60_000 : 0;
  return Math.ceil(checkInteger('keepAlive', value, 0, MAX_KEEP_ALIVE) / 1000) * 1000;
}

/** Checks the options now, and gives a function that applies them. */
export function socketTuner(options: SocketOptions): (stream: Duplex) => void {
  const noDelay = checkFlag('noDelay', options.noDelay, true);
  const keepAlive = checkKeepAlive(options.keepAlive);
  return (stream) => {
    if (!(stream instanceof Socket)) return;
    stream.setNoDelay(noDelay);
    if (keepAlive > 0) stream.setKeepAlive(true, keepAlive);
  };
}
