// The twin of platform.ts for hosts that have only web APIs.

import { unsupported } from './errors.js';

/** The ways to write bytes as text. */
export type TextOutput = 'hex' | 'base64' | 'base64url';

export type Bytes = Uint8Array<ArrayBuffer>;

const utf8Encoder = new TextEncoder();
const utf8Decoder = new TextDecoder('utf-8', { ignoreBOM: true });

const LETTERS_AND_DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
const alphabets: Record<TextOutput, Uint8Array> = {
  hex: utf8Encoder.encode('0123456789abcdef'),
  base64: utf8Encoder.encode(`${LETTERS_AND_DIGITS}+/`),
  base64url: utf8Encoder.encode(`${LETTERS_AND_DIGITS}-_`),
};
const PAD = 0x3d;

/** Zeroed bytes that share their memory with nothing else. */
export function allocate(size: number): Bytes {
  return new Uint8Array(size);
}

/** Browsers have only zeroed memory. */
export function allocateUnfilled(size: number): Bytes {
  return allocate(size);
}

/** The same memory, as the platform's type. */
export function asBytes(bytes: Uint8Array): Bytes {
  return bytes as Bytes;
}

export function encodeUtf8(text: string): Bytes {
  return utf8Encoder.encode(text) as Bytes;
}

/** Keeps a BOM, and replaces what is not UTF-8. */
export function decodeUtf8(bytes: Uint8Array): string {
  return utf8Decoder.decode(bytes);
}

/** One byte for each character, which must be below 256. */
export function encodeLatin1(text: string): Bytes {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

/** One character for each byte. A `TextDecoder` takes "latin1" to mean Windows-1252. */
export function decodeLatin1(bytes: Uint8Array): string {
  let text = '';
  for (let start = 0; start < bytes.length; start += 4096) {
    text += String.fromCharCode(...bytes.subarray(start, start + 4096));
  }
  return text;
}

/** UTF-8 in memory of its own. */
export function encodeSecret(text: string): Uint8Array {
  return utf8Encoder.encode(text);
}

/** Newer engines have `toHex`. Without it, this is quicker for a digest than a `TextDecoder`. */
function shortHex(bytes: Uint8Array & { toHex?(): string }, start: number, end: number): string {
  if (bytes.toHex !== undefined) {
    const part =
      end - start === bytes.length ? bytes : (bytes.subarray(start, end) as typeof bytes);
    return part.toHex?.() as string;
  }
  const digits = alphabets.hex;
  const codes = new Array<number>(2 * (end - start));
  for (let i = start, at = 0; i < end; i++) {
    codes[at++] = digits[(bytes[i] as number) >> 4] as number;
    codes[at++] = digits[(bytes[i] as number) & 15] as number;
  }
  return String.fromCharCode(...codes);
}

/** `base64url` comes without padding. */
export function bytesToText(
  bytes: Uint8Array,
  output: TextOutput,
  start = 0,
  end: number = bytes.length,
): string {
  if (output === 'hex' && end - start <= 64) return shortHex(bytes, start, end);
  const alphabet = alphabets[output];
  const width = output === 'hex' ? 4 : 6;
  const mask = alphabet.length - 1;
  const digits = Math.ceil(((end - start) * 8) / width);
  const text = new Uint8Array(output === 'base64' ? Math.ceil(digits / 4) * 4 : digits);
  let written = 0;
  let bits = 0;
  let bitCount = 0;
  for (let i = start; i < end; i++) {
    bits = (bits << 8) | (bytes[i] as number);
    for (bitCount += 8; bitCount >= width; ) {
      bitCount -= width;
      text[written++] = alphabet[(bits >> bitCount) & mask] as number;
    }
  }
  if (bitCount > 0) text[written++] = alphabet[(bits << (width - bitCount)) & mask] as number;
  return utf8Decoder.decode(text.fill(PAD, written));
}

/** There is no such decoder here. Writing nothing leaves all the work to the strict one. */
export function decodeLeniently(
  _text: string,
  _format: 'hex' | 'base64',
  _into: Bytes,
  _offset: number,
): number {
  return 0;
}

export function now(): number {
  return performance.now();
}

interface Host {
  /** workerd's. That of browsers has no `wait`. */
  scheduler?: { wait?(delay: number): Promise<void> };
}

function nextMessage(): Promise<void> {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.addEventListener('message', () => {
      port1.close();
      resolve();
    });
    port1.start();
    port2.postMessage(undefined);
  });
}

/** Those of Sinon, Jest and Vitest, which may never fire. */
function isFake(timer: object): boolean {
  return 'clock' in timer || '_isMockFunction' in timer;
}

/** Lets timers and I/O run, which awaiting a promise does not. */
export async function nextTurn(): Promise<void> {
  const { scheduler } = globalThis as Host;
  try {
    // workerd delivers a message before any timer or I/O.
    if (scheduler?.wait !== undefined && !isFake(setTimeout)) await scheduler.wait(0);
    // Nested timers are held for 4 ms, and for a second in a background tab; messages are not.
    else if (typeof MessageChannel === 'function') await nextMessage();
    else if (!isFake(setTimeout)) await new Promise((resolve) => setTimeout(resolve));
  } catch {
    // workerd forbids waiting at global scope, where nothing else can run anyway.
  }
}

/** A global that jsdom lacks. */
export function webGlobal<Name extends 'TextDecoder' | 'TransformStream'>(
  name: Name,
): (typeof globalThis)[Name] {
  if (globalThis[name] !== undefined) return globalThis[name];
  throw unsupported(`this needs the global ${name}, which this host lacks`);
}

export function warn(message: string): void {
  console.warn(`HashwrightWarning: ${message}`);
}

/** Browsers have none of Node's streams. */
export function watchPlainReadable(_source: object, _onEnd: (error?: unknown) => void): boolean {
  return false;
}
