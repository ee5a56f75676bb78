import { types } from 'node:util';
import { overLimit, unrepresentable, within } from '../errors.js';
import type { Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { MapKeys } from '../map-keys.js';
import { narrow } from '../numbers.js';
import { checkWellFormed } from '../text.js';
import {
  binaryOf,
  cannotHold,
  isPlainObject,
  keysOf,
  type Members,
  timeOf,
  Walk,
} from '../values.js';
import { Extension, TIMESTAMP_TYPE, Timestamp } from './extensions.js';
import { dateBytes, timestampBytes } from './timestamps.js';

const FIRST_SIZE = 2 ** 13;
const MAX_KEPT_SIZE = 2 ** 22;
/** A head byte and a 64-bit number. */
const MAX_HEAD = 9;
/** Up to here, copying ASCII in JavaScript is quicker than a call into Node. */
const SHORT_STRING = 64;

class Writer {
  bytes: Buffer;
  length = 0;
  readonly #limits: Limits;
  readonly #walk: Walk;
  #mapKeys: MapKeys | undefined;

  constructor(bytes: Buffer, limits: Limits) {
    this.bytes = bytes;
    this.#limits = limits;
    this.#walk = new Walk(limits);
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number') this.#number(value);
    else if (typeof value === 'boolean') this.#head(value ? 0xc3 : 0xc2);
    else if (value === null) this.#head(0xc0);
    else if (Array.isArray(value)) this.#array(value);
    else if (isPlainObject(value)) this.#object(value);
    else if (typeof value === 'bigint') this.#bigint(value);
    else this.#instance(value);
  }

  /** Makes room for a head and `size` bytes after it. */
  #reserve(size: number): void {
    if (this.length + size + MAX_HEAD > this.bytes.length) this.#grow(this.length + size);
  }

  #grow(needed: number): void {
    const { maxSize } = this.#limits;
    if (needed > maxSize) throw tooLarge(this.#limits);
    if (needed >= 2 ** 31) throw overLimit('the document is larger than 2 GiB');
    const larger = Buffer.allocUnsafeSlow(Math.min(2 * needed, maxSize, 2 ** 31) + MAX_HEAD);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }

  /** Writes one byte, and leaves room for the number that may follow it. */
  #head(byte: number): void {
    this.#reserve(0);
    this.bytes[this.length++] = byte;
  }

  #bigEndian(value: number, width: number): void {
    for (let shift = 8 * width - 8; shift >= 0; shift -= 8)
      this.bytes[this.length++] = value >> shift;
  }

  /** `head8`, and the two heads after it, announce an unsigned number of 1, 2 and 4 bytes. */
  #sized(head8: number, size: number): void {
    const step = size < 0x100 ? 0 : size < 0x10000 ? 1 : 2;
    this.#head(head8 + step);
    this.#bigEndian(size, 1 << step);
  }

  #number(value: number): void {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) this.#float(value);
    else if (value >= -32 && value < 128) this.#head(value);
    else if (value >= 2 ** 32 || value < -(2 ** 31)) {
      this.#head(value < 0 ? 0xd3 : 0xcf);
      this.#bigEndian(Math.floor(value / 2 ** 32), 4);
      this.#bigEndian(value, 4);
    } else if (value > 0) this.#sized(0xcc, value);
    else {
      const step = value >= -0x80 ? 0 : value >= -0x8000 ? 1 : 2;
      this.#head(0xd0 + step);
      this.#bigEndian(value, 1 << step);
    }
  }

  #float(value: number): void {
    if (Number.isNaN(value)) {
      // One NaN for all, so that equal values have equal bytes.
      this.#head(0xca);
      this.#bigEndian(0x7fc00000, 4);
    } else if (Math.fround(value) === value) {
      this.#head(0xca);
      this.length = this.bytes.writeFloatBE(value, this.length);
    } else {
      this.#head(0xcb);
      this.length = this.bytes.writeDoubleBE(value, this.length);
    }
  }

  #bigint(value: bigint): void {
    const narrowed = narrow(value);
    if (typeof narrowed === 'number') this.#number(narrowed);
    else if (value < -(2n ** 63n) || value >= 2n ** 64n) {
      throw unrepresentable('an integer is outside the range of int64 and uint64');
    } else {
      this.#head(value < 0n ? 0xd3 : 0xcf);
      this.length = this.bytes.writeBigUInt64BE(BigInt.asUintN(64, value), this.length);
    }
  }

  #stringHead(size: number): void {
    this.#reserve(size);
    if (size < 32) this.bytes[this.length++] = 0xa0 + size;
    else this.#sized(0xd9, size);
  }

  #string(text: string): void {
    const start = this.length;
    if (text.length <= SHORT_STRING) {
      this.#stringHead(text.length);
      const { bytes, length } = this;
      let allCodes = 0;
      for (let i = 0; i < text.length; i++) {
        const code = text.charCodeAt(i);
        allCodes |= code;
        bytes[length + i] = code;
      }
      this.length = allCodes < 128 ? length + text.length : start;
      if (allCodes < 128) return;
    }
    this.#stringHead(Buffer.byteLength(checkWellFormed(text)));
    this.length += this.bytes.write(text, this.length);
  }

  #open(container: object, size: number, fixHead: number, head16: number): void {
    this.#walk.enter(container, size);
    if (size < 16) this.#head(fixHead + size);
    else {
      this.#head(size < 0x10000 ? head16 : head16 + 1);
      this.#bigEndian(size, size < 0x10000 ? 2 : 4);
    }
  }

  #array(array: unknown[]): void {
    const { length } = array;
    this.#open(array, length, 0x90, 0xdc);
    let index = 0;
    try {
      for (; index < length; index++) this.value(array[index]);
    } catch (error) {
      throw within(error, index);
    }
    this.#walk.leave();
  }

  #object(object: Members): void {
    const keys = keysOf(object);
    this.#open(object, keys.length, 0x80, 0xde);
    for (const key of keys) {
      try {
        this.#string(key);
        this.value(object[key]);
      } catch (error) {
        throw within(error, key);
      }
    }
    this.#walk.leave();
  }

  #map(map: ReadonlyMap<unknown, unknown>): void {
    const entries = [...map];
    const seen = new Set();
    this.#mapKeys ??= new MapKeys();
    this.#open(map, entries.length, 0x80, 0xde);
    for (const [key, value] of entries) {
      try {
        this.value(key);
        this.value(value);
      } catch (error) {
        throw within(error, key);
      }
      this.#mapKeys.add(seen, key);
    }
    this.#walk.leave();
  }

  #instance(value: unknown): void {
    if (types.isDate(value)) this.#extension(TIMESTAMP_TYPE, dateBytes(timeOf(value)));
    else if (types.isMap(value)) this.#map(value);
    else if (value instanceof Extension) this.#extension(value.type, value.data);
    else if (value instanceof Timestamp) {
      this.#extension(TIMESTAMP_TYPE, timestampBytes(value.seconds, value.nanoseconds));
    } else {
      const data = binaryOf(value);
      if (data === undefined) throw cannotHold(value);
      this.#sized(0xc4, data.length);
      this.#append(data);
    }
  }

  #extension(type: number, data: Buffer): void {
    const fixed = [1, 2, 4, 8, 16].indexOf(data.length);
    if (fixed === -1) this.#sized(0xc7, data.length);
    else this.#head(0xd4 + fixed);
    this.#bigEndian(type, 1);
    this.#append(data);
  }

  #append(data: Buffer): void {
    this.#reserve(data.length);
    this.bytes.set(data, this.length);
    this.length += data.length;
  }
}

/** Kept between calls. It is taken while in use, since a getter may encode something else. */
let spare: Buffer | undefined;

export function writeMessagePack(value: unknown, limits: Limits): Buffer {
  const writer = new Writer(spare ?? Buffer.allocUnsafeSlow(FIRST_SIZE), limits);
  spare = undefined;
  writer.value(value);
  const result = Buffer.allocUnsafe(writer.length);
  writer.bytes.copy(result, 0, 0, writer.length);
  if (writer.bytes.length <= MAX_KEPT_SIZE) spare = writer.bytes;
  return result;
}
