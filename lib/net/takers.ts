import type { ByteQueue } from './byte-queue.js';
import { overLimit } from './errors.js';

/**
 * One kind of read. It removes its result from the queue, or else removes nothing: it gives
 * undefined when it needs more bytes, and throws when more would not help.
 */
export type Taker<T> = (queue: ByteQueue, address: string) => T | undefined;

const CR = 13;

export function someBytes(maxBytes: number): Taker<Buffer> {
  return (queue) => (queue.length > 0 ? queue.take(Math.min(queue.length, maxBytes)) : undefined);
}

export function exactBytes(count: number): Taker<Buffer> {
  return (queue) => {
    if (queue.length >= count) return queue.take(count);
    queue.wanted = count;
    return undefined;
  };
}

export function oneLine(maxBytes: number): Taker<string> {
  return (queue, address) => {
    const line = queue.takeLine(maxBytes);
    if (line !== undefined || queue.length <= maxBytes) return line;
    if (queue.length === maxBytes + 1 && queue.byteAt(maxBytes) === CR) return undefined;
    throw overLimit(address, `a line is over ${maxBytes} bytes; raise maxBytes to accept it`);
  };
}

export function bytesUntil(delimiter: Uint8Array, maxBytes: number): Taker<Buffer> {
  return (queue, address) => {
    const index = queue.indexOf(delimiter);
    if (index >= 0 && index <= maxBytes) {
      const bytes = queue.peek(index);
      queue.skip(index + delimiter.length);
      return bytes;
    }
    if (queue.length < maxBytes + delimiter.length) return undefined;
    throw overLimit(address, `no delimiter came in ${maxBytes} bytes; raise maxBytes to read on`);
  };
}
