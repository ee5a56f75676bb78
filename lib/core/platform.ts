// What differs between Node and browsers. `#platform` picks this or its browser twin.

import { hostGlobal } from './host.js';
import { setImmediate } from './timers.js';

/** The ways to write bytes as text. */
export type TextOutput = 'hex' | 'base64' | 'base64url';

export type Bytes = Buffer;

/** Zeroed bytes that share their memory with nothing else. */
export function allocate(size: number): Bytes {
  return Buffer.alloc(size);
}

/** As `allocate`, but holding old memory: fill all of it before anyone sees it. */
export function allocateUnfilled(size: number): Bytes {
  return Buffer.allocUnsafeSlow(size);
}

/** The same memory, as the platform's type. */
export function asBytes(bytes: Uint8Array): Bytes {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encodeUtf8(text: string): Bytes {
  return Buffer.from(text);
}

/** Keeps a BOM, and replaces what is not UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string {
  return asBytes(bytes).toString();
}

/** One byte for each character, which must be below 256. */
export function encodeLatin1(text: string): Bytes {
  return Buffer.from(text, 'latin1');
}

/** One character for each byte. */
export function decodeLatin1(bytes: Uint8Array): string {
  return asBytes(bytes).toString('latin1');
}

/** UTF-8 in memory of its own, and not in the pool that every small Buffer can see. */
export function encodeSecret(text: string): Uint8Array {
  return new (process.getBuiltinModule('node:util').TextEncoder)().encode(text);
}

/** `base64url` comes without padding. */
export function bytesToText(
  bytes: Uint8Array,
  output: TextOutput,
  start = 0,
  end: number = bytes.length,
): string {
  return asBytes(bytes).toString(output, start, end);
}

/** The host's fast decoder, which skips or stops at bad characters. Gives the bytes written. */
export function decodeLeniently(
  text: string,
  format: 'hex' | 'base64',
  into: Bytes,
  offset: number,
): number {
  return into.write(text, offset, format);
}

export { now } from './timers.js';

/** Lets timers and I/O run, which awaiting a promise does not. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** A global that jsdom lacks. A program's own comes first, since it may be a mock. */
export function webGlobal<
  Name extends 'fetch' | 'structuredClone' | 'TextDecoder' | 'TransformStream',
>(name: Name): (typeof globalThis)[Name] {
  return globalThis[name] ?? hostGlobal()[name];
}

export function warn(message: string): void {
  process.emitWarning(message, 'HashwrightWarning');
}

/**
 * If `source` is one of Node's own Readables, which is not also writable and has no other reader,
 * calls `onEnd` when it ends or fails, and returns true.
 */
export function watchPlainReadable(source: object, onEnd: (error?: unknown) => void): boolean {
  if (!('pipe' in source) || 'write' in source) return false;
  const { Readable, finished } = process.getBuiltinModule('node:stream');
  const isPlain =
    source instanceof Readable &&
    source[Symbol.asyncIterator] === Readable.prototype[Symbol.asyncIterator] &&
    source.listenerCount('data') + source.listenerCount('readable') === 0;
  if (isPlain) finished(source, onEnd);
  return isPlain;
}
