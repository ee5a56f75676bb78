import { types } from 'node:util';
import type { Message } from '../../binding.js';
import type { Input } from '../core/bytes.js';

const { isUint8Array } = types;

/** Past this size, Node's cost per object no longer matters. */
export const MAX_SHORT_SIZE = 4096;
/** Up to here a loop copies faster than a view can be made. It is also the addon's room for a key. */
export const MAX_STAGED_SIZE = 256;
const SLAB_SIZE = 4 * MAX_SHORT_SIZE;

/** Not Buffer's own pool, which any code can read through the `buffer` of an unrelated Buffer. */
class Slab {
  readonly bytes = Buffer.allocUnsafeSlow(SLAB_SIZE);
  readonly memory = this.bytes.buffer;
  readonly words = new Int32Array(this.memory);
  used = 0;
}

let current = new Slab();

const isHighSurrogate = (unit: number): boolean => (unit & 0xfc00) === 0xd800;

/** The start of a message, kept in JavaScript so that one native call can do all the work. */
export class ShortMessage {
  /** The whole message for as long as it is only text; after that it is in the slab. */
  #text = '';
  #endsInHalfPair = false;
  #slab: Slab | undefined;
  #start = 0;
  #size = 0;
  #capacity = 0;

  get input(): Input {
    return this.#slab ? new Uint8Array(this.#slab.memory, this.#start, this.#size) : this.#text;
  }

  /** False, with nothing added, for a piece that only Node should judge or that does not fit. */
  append(data: unknown, encoding: unknown): boolean {
    if (encoding !== undefined && encoding !== 'utf8' && encoding !== 'utf-8') return false;
    if (typeof data === 'string') return this.#appendText(data);
    if (!isUint8Array(data)) return false;
    const { length } = data;
    if (length === 0) return true;
    const slab = this.#makeRoom(length);
    if (slab === undefined) return false;
    slab.bytes.set(data, this.#start + this.#size);
    this.#size += length;
    return true;
  }

  /** The message for one call of the addon. `area` is memory shared with it. */
  stage(area: Int32Array): Message {
    const size = this.#size;
    if (this.#slab === undefined || size > MAX_STAGED_SIZE) return this.input;
    const { words } = this.#slab;
    const first = this.#start >> 2;
    for (let i = (size - 1) >> 2; i >= 0; i--) area[i] = words[first + i] as number;
    return size;
  }

  /** Held bytes never change, so both messages can share them. Only `other` may add in place. */
  copyFrom(other: ShortMessage): void {
    this.#text = other.#text;
    this.#endsInHalfPair = other.#endsInHalfPair;
    this.#slab = other.#slab;
    this.#start = other.#start;
    this.#size = other.#size;
  }

  wipe(): void {
    this.#text = '';
    if (this.#slab === undefined) return;
    const { words } = this.#slab;
    const first = this.#start >> 2;
    for (let i = (this.#size - 1) >> 2; i >= 0; i--) words[first + i] = 0;
  }

  #appendText(text: string): boolean {
    if (this.#text.length + text.length > MAX_SHORT_SIZE) return false;
    if (text === '') return true;
    // Node encodes each piece alone, so the halves of a split surrogate pair must not meet.
    if (this.#slab === undefined && !this.#endsInHalfPair) {
      this.#text += text;
      this.#endsInHalfPair = isHighSurrogate(text.charCodeAt(text.length - 1));
      return true;
    }
    const slab = this.#makeRoom(Buffer.byteLength(text));
    if (slab === undefined) return false;
    this.#size += slab.bytes.write(text, this.#start + this.#size);
    return true;
  }

  #makeRoom(extra: number): Slab | undefined {
    if (this.#size + extra <= this.#capacity) return this.#slab;
    const held = this.#text === '' ? this.#size : Buffer.byteLength(this.#text);
    if (held + extra > MAX_SHORT_SIZE) return undefined;
    // Most messages have one piece; the others double. `stage` reads whole words.
    const capacity = ((held === 0 ? extra : 2 * (held + extra)) + 3) & ~3;
    if (current.used + capacity > SLAB_SIZE) current = new Slab();
    const start = current.used;
    current.used += capacity;
    if (this.#text !== '') current.bytes.write(this.#text, start);
    else if (held > 0) current.bytes.set(this.input as Uint8Array, start);
    this.#text = '';
    this.#slab = current;
    this.#start = start;
    this.#size = held;
    this.#capacity = capacity;
    return current;
  }
}
