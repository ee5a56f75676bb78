// The memory that JavaScript shares with the addon: an area each for a message, a key and a digest.
// Short values pass through it faster than as arguments. Each thread that loads the addon has its
// own, which the native back end uses for single calls and `NativeContext` for staging.
//
// The addon keeps a pointer to this memory, which would dangle if anything detached the buffer. So
// no view of it leaves this file: callers get lengths and copies.
import { Buffer } from 'node:buffer';
import type { Bytes } from '#platform';
import type { AlgorithmChoice, Binding, Message } from '../../../binding.js';
import type { Algorithm } from '../../core/algorithms.js';
import type { Input } from '../../core/bytes.js';
import type { Output } from '../../core/output.js';
import type { Addon } from './load.js';

// The sizes of the addon's areas. As constants, they cost nothing to compare with.
export const STAGING_SIZE = 8192;
export const KEY_SIZE = 256;
export const DIGEST_SIZE = 64;

/** Up to here a copy is cheaper than having N-API look an array up. */
const COPY_UP_TO = 256;
/** Up to these sizes a loop beats the fixed cost of `set` and of `write`. */
const SHORT_BYTES = 20;
const SHORT_TEXT = 48;

// Taken now, since whatever a program puts in their place later would be handed the memory.
const ByteArray = Uint8Array;
const Memory = ArrayBuffer;
const { apply } = Reflect;
const { set } = Uint8Array.prototype;
const lengthGetter = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Uint8Array.prototype),
  'length',
)?.get as (this: Uint8Array) => number;

/** Runs no getter of a subclass, which could use the key area before the addon has read it. */
export function sizeOf(bytes: Uint8Array): number {
  return apply(lengthGetter, bytes, []);
}

/** Outside V8's heap, where the collector would move a short array and leave its bytes behind. */
function allocateKey(size: number): Uint8Array {
  return new ByteArray(new Memory(size));
}

/** Gives a view its own prototype with these methods, which patching the usual one won't reach. */
function pinMethods<View extends object>(view: View, ...names: string[]): View {
  const pinned = Object.create(Object.getPrototypeOf(view));
  for (const name of names) Object.defineProperty(pinned, name, { value: pinned[name] });
  return Object.setPrototypeOf(view, pinned);
}

const wordAt = (bytes: Uint8Array, i: number): number =>
  (bytes[i] as number) |
  ((bytes[i + 1] as number) << 8) |
  ((bytes[i + 2] as number) << 16) |
  ((bytes[i + 3] as number) << 24);

export function formOf(output: Output): number {
  if (output === 'hex') return 1;
  if (output === 'buffer') return 0;
  return output === 'base64' ? 2 : 3;
}

const PARAMETER_KINDS = { seed: 1, key: 2, context: 3 };
const choices = new WeakMap<Algorithm, Uint8Array>();

export function choiceOf(algorithm: Algorithm): AlgorithmChoice {
  const { id, parameter } = algorithm;
  if (parameter === undefined) return id;
  let choice = choices.get(algorithm);
  if (choice === undefined) {
    choice = new Uint8Array(2 + parameter.bytes.length);
    choice.set([id, PARAMETER_KINDS[parameter.name]]);
    choice.set(parameter.bytes, 2);
    choices.set(algorithm, choice);
  }
  return choice;
}

const scratches = new WeakMap<Binding, Scratch>();

/** The one that the native back end made for this addon. */
export function scratchOf(binding: Binding): Scratch {
  return scratches.get(binding) as Scratch;
}

export class Scratch {
  readonly binding: Binding;
  /** Whoever has left bytes in an area. The next to need that area evicts them first. */
  messageOwner: { evictMessage(): void } | undefined;
  keyOwner: { evictKey(): void } | undefined;
  readonly #message: Uint8Array;
  readonly #messageAsWords: DataView;
  readonly #messageAsText: Buffer;
  readonly #key: Uint8Array;
  /** By digest size. */
  readonly #digests: Uint8Array[];
  readonly #viewOfMessage: (size: number) => Uint8Array;
  #spare: Uint8Array | undefined;
  #spareKey: Uint8Array | undefined;

  constructor({ binding, message, key, digest }: Addon) {
    const { buffer, byteOffset } = message;
    const area = [buffer, byteOffset, STAGING_SIZE] as const;
    this.binding = binding;
    this.#message = pinMethods(message, 'set', 'slice');
    this.#messageAsWords = pinMethods(new DataView(...area), 'setInt32');
    this.#messageAsText = pinMethods(Buffer.from(...area), 'write', 'utf8Write');
    this.#key = pinMethods(key, 'set');
    this.#digests = Array.from({ length: digest.length + 1 }, (_, n) => digest.subarray(0, n));
    this.#viewOfMessage = (size) => new ByteArray(buffer, byteOffset, size);
    scratches.set(binding, this);
  }

  /** The quickest way to pass a message for a single call. */
  message(data: Input): Message {
    if (typeof data === 'string') return data;
    const size = sizeOf(data);
    if (size > COPY_UP_TO) return data;
    this.messageOwner?.evictMessage();
    this.#message.set(data);
    return size;
  }

  /** The same for a key. The addon wipes the area in the call that reads it. */
  key(key: Input): Message {
    if (typeof key === 'string') return key;
    const size = sizeOf(key);
    if (size > KEY_SIZE) return key;
    this.keyOwner?.evictKey();
    this.#key.set(key);
    return size;
  }

  /** What the addon returned, or else the digest that it left here. */
  result(text: string | undefined, length: number, into?: Bytes): string | Bytes {
    if (text !== undefined) return text;
    const digest = into ?? Buffer.alloc(length);
    this.copyDigest(digest, length);
    return digest;
  }

  copyDigest(into: Uint8Array, length: number): void {
    apply(set, into, [this.#digests[length] as Uint8Array]);
  }

  /** Compares the digest that the addon left here in constant time, and wipes it. */
  digestEquals(claimed: Uint8Array, length: number): boolean {
    const digest = this.#digests[length] as Uint8Array;
    let difference = sizeOf(claimed) === length ? 0 : 1;
    for (let i = 0; i < length; i++) {
      difference |= (digest[i] as number) ^ (claimed[i] ?? 0);
      digest[i] = 0;
    }
    return difference === 0;
  }

  /** Adds a piece that fits to the message area. */
  writeBytes(piece: Uint8Array, size: number, at: number): void {
    const message = this.#message;
    if (size > SHORT_BYTES) {
      message.set(piece, at);
      return;
    }
    const words = this.#messageAsWords;
    let i = 0;
    if (size >= 16) {
      // All reads first, since after each write V8 checks `piece` anew.
      const a = wordAt(piece, 0);
      const b = wordAt(piece, 4);
      const c = wordAt(piece, 8);
      const d = wordAt(piece, 12);
      words.setInt32(at, a, true);
      words.setInt32(at + 4, b, true);
      words.setInt32(at + 8, c, true);
      words.setInt32(at + 12, d, true);
      i = 16;
    }
    for (; i + 4 <= size; i += 4) words.setInt32(at + i, wordAt(piece, i), true);
    for (; i < size; i++) message[at + i] = piece[i] as number;
  }

  /** The same for text, as UTF-8. Gives the number of bytes written. */
  writeText(text: string, at: number): number {
    const message = this.#message;
    let ascii = 0;
    if (text.length <= SHORT_TEXT) {
      for (; ascii < text.length && text.charCodeAt(ascii) < 0x80; ascii++) {
        message[at + ascii] = text.charCodeAt(ascii);
      }
    }
    if (ascii === text.length) return ascii;
    // Bun writes nothing for a text that is one high surrogate.
    const isHalf = text.length === 1 && (text.charCodeAt(0) & 0xfc00) === 0xd800;
    return this.#messageAsText.write(isHalf ? '\ufffd' : text, at);
  }

  copyMessage(size: number): Uint8Array {
    return this.#message.slice(0, size);
  }

  /** Gives `use` a copy in memory that is used again, since allocating a buffer is slow. */
  lendMessage(size: number, use: (copy: Uint8Array) => void): void {
    // An earlier borrower may have detached the spare, or may still be using it.
    const spare = this.#spare?.length ? this.#spare : new Uint8Array(STAGING_SIZE);
    this.#spare = undefined;
    apply(set, spare, [this.#viewOfMessage(size)]);
    use(spare.subarray(0, size));
    this.#spare = spare;
  }

  /** The same for the key. The copy is wiped afterwards. */
  lendKey<T>(size: number, use: (copy: Uint8Array) => T): T {
    const spare = this.#spareKey?.length === size ? this.#spareKey : allocateKey(size);
    this.#spareKey = undefined;
    const key = this.#key;
    for (let i = 0; i < size; i++) spare[i] = key[i] as number;
    try {
      return use(spare);
    } finally {
      for (let i = 0; i < size; i++) spare[i] = 0;
      this.#spareKey = spare;
    }
  }

  copyKey(size: number): Uint8Array {
    const copy = allocateKey(size);
    for (let i = 0; i < size; i++) copy[i] = this.#key[i] as number;
    return copy;
  }

  /** A loop is quicker than `fill` for a few bytes. */
  wipeKey(size: number): void {
    const key = this.#key;
    for (let i = 0; i < size; i++) key[i] = 0;
  }
}
