import { types } from 'node:util';
import type { Input } from '../core/bytes.js';

/** Past this size, Node's cost per object no longer matters. */
export const MAX_SHORT_SIZE = 2048;
const SLAB_SIZE = 16384;
const MAX_UTF8_PER_UNIT = 3;

// Not Buffer's own pool, which any code can read through the `buffer` of an unrelated Buffer.
let slab = Buffer.allocUnsafeSlow(0);
let slabMemory = slab.buffer;
let slabUsed = 0;

function reserve(size: number): number {
  if (slabUsed + size > slab.length) {
    slab = Buffer.allocUnsafeSlow(SLAB_SIZE);
    slabMemory = slab.buffer;
    slabUsed = 0;
  }
  slabUsed += size;
  return slabUsed - size;
}

/** A copy that costs no allocation of its own. */
export function copyShort(bytes: Uint8Array): Uint8Array {
  const start = reserve(bytes.length);
  slab.set(bytes, start);
  return new Uint8Array(slabMemory, start, bytes.length);
}

const isHighSurrogate = (unit: number): boolean => (unit & 0xfc00) === 0xd800;

/** The start of a message, kept in JavaScript so that one native call can do all the work. */
export class ShortMessage {
  #held: Input = '';
  /** Reserved bytes that start with the held ones. */
  #room: Buffer | undefined;
  #endsInHalfPair = false;

  get input(): Input {
    return this.#held;
  }

  /** False, with nothing changed, for a piece that only Node should judge or that does not fit. */
  append(data: unknown, encoding: unknown): boolean {
    const held = this.#held;
    if (typeof data === 'string') {
      if (encoding !== undefined && encoding !== 'utf8' && encoding !== 'utf-8') return false;
      if (held.length + data.length > MAX_SHORT_SIZE) return false;
      if (data.length === 0) return true;
      // Node encodes each piece alone, so the halves of a split surrogate pair must not meet.
      if (typeof held !== 'string' || this.#endsInHalfPair) return this.#extend(data);
      this.#held = held + data;
      this.#endsInHalfPair = isHighSurrogate(data.charCodeAt(data.length - 1));
      return true;
    }
    if (!types.isUint8Array(data) || held.length + data.length > MAX_SHORT_SIZE) return false;
    if (encoding !== undefined && typeof encoding !== 'string') return false;
    if (data.length === 0) return true;
    if (held !== '') return this.#extend(data);
    this.#held = copyShort(data);
    return true;
  }

  /** Held bytes never change, so both messages can share them. */
  copyFrom(other: ShortMessage): void {
    this.#held = other.#held;
    this.#endsInHalfPair = other.#endsInHalfPair;
  }

  #extend(data: Input): true {
    const held = this.#held;
    const needed = mostBytes(held) + mostBytes(data);
    let size = held.length;
    if (this.#room === undefined || this.#room.length < needed) {
      const start = reserve(2 * needed);
      this.#room = slab.subarray(start, start + 2 * needed);
      size = write(this.#room, held, 0);
    }
    size += write(this.#room, data, size);
    this.#held = new Uint8Array(this.#room.buffer, this.#room.byteOffset, size);
    return true;
  }
}

function mostBytes(input: Input): number {
  return typeof input === 'string' ? input.length * MAX_UTF8_PER_UNIT : input.length;
}

function write(target: Buffer, input: Input, offset: number): number {
  if (typeof input === 'string') return target.write(input, offset);
  target.set(input, offset);
  return input.length;
}
