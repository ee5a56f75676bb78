import { types } from 'node:util';
import { isPlainObject } from '../../core/type-checks.js';
import { overLimit, unrepresentable, within } from '../errors.js';
import type { ContainerOptions, Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { MapKeys } from '../map-keys.js';
import { narrow } from '../numbers.js';
import { copyAscii, copyUtf8, utf8Length } from '../strings.js';
import { checkWellFormed } from '../text.js';
import { binaryOf, cannotHold, itemsOf, keysOf, type Members, timeOf, Walk } from '../values.js';
import { dateBytes, Extension, TIMESTAMP_TYPE, Timestamp, timestampBytes } from './extensions.js';

const FIRST_SIZE = 2 ** 13;
const MAX_KEPT_SIZE = 2 ** 22;
/** A head byte and a 64-bit number. */
const MAX_HEAD = 9;
/** Up to here, copying in JavaScript is quicker than a call into Node. */
const SHORT_STRING = 64;

/** The memory that a writer fills. */
class Sheet {
  readonly bytes: Buffer;
  readonly view: DataView;

  constructor(size: number) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = new DataView(this.bytes.buffer);
  }
}

class Writer {
  sheet: Sheet;
  length = 0;
  readonly #limits: Limits;
  readonly #walk: Walk;
  readonly #writesContainers: boolean;
  #mapKeys: MapKeys | undefined;

  constructor(sheet: Sheet, options: ContainerOptions, limits: Limits) {
    this.#writesContainers = options.containers === true;
    this.sheet = sheet;
    this.#limits = limits;
    this.#walk = new Walk(limits);
  }

  value(value: unknown): void {
    if (typeof value === 'string') this.#string(value);
    else if (typeof value === 'number') this.#number(value);
    else if (typeof value === 'boolean') this.#head(value ? 0xc3 : 0xc2);
    else if (value === null) this.#head(0xc0);
    else if (Array.isArray(value)) this.#array(value, value);
    else if (isPlainObject(value)) this.#object(value);
    else if (typeof value === 'bigint') this.#bigint(value);
    else this.#instance(value);
  }

  /** Makes room for a head and `size` bytes after it. */
  #reserve(size: number): void {
    if (this.length + size + MAX_HEAD > this.sheet.bytes.length) this.#grow(this.length + size);
  }

  #grow(needed: number): void {
    const { maxSize } = this.#limits;
    if (needed > maxSize) throw tooLarge(this.#limits);
    if (needed >= 2 ** 31) throw overLimit('the document is larger than 2 GiB');
    const larger = new Sheet(Math.min(2 * needed, maxSize, 2 ** 31) + MAX_HEAD);
    this.sheet.bytes.copy(larger.bytes, 0, 0, this.length);
    this.sheet = larger;
  }

  /** Writes one byte, and leaves room for the number that may follow it. */
  #head(byte: number): void {
    this.#reserve(0);
    this.sheet.bytes[this.length++] = byte;
  }

  #bigEndian(value: number, width: number): void {
    const { view } = this.sheet;
    if (width === 1) view.setUint8(this.length, value);
    else if (width === 2) view.setUint16(this.length, value);
    else view.setUint32(this.length, value);
    this.length += width;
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
      this.sheet.view.setFloat32(this.length, value);
      this.length += 4;
    } else {
      this.#head(0xcb);
      this.sheet.view.setFloat64(this.length, value);
      this.length += 8;
    }
  }

  #bigint(value: bigint): void {
    const narrowed = narrow(value);
    if (typeof narrowed === 'number') this.#number(narrowed);
    else if (value < -(2n ** 63n) || value >= 2n ** 64n) {
      throw unrepresentable('an integer is outside the range of int64 and uint64');
    } else {
      this.#head(value < 0n ? 0xd3 : 0xcf);
      this.sheet.view.setBigUint64(this.length, value);
      this.length += 8;
    }
  }

  #stringHead(size: number): void {
    this.#reserve(size);
    if (size < 32) this.sheet.bytes[this.length++] = 0xa0 + size;
    else this.#sized(0xd9, size);
  }

  #string(text: string): void {
    if (text.length > SHORT_STRING) {
      this.#stringHead(Buffer.byteLength(checkWellFormed(text)));
      this.length += this.sheet.bytes.write(text, this.length);
      return;
    }
    const start = this.length;
    this.#stringHead(text.length);
    if (copyAscii(text, this.sheet.bytes, this.length)) this.length += text.length;
    else {
      this.length = start;
      this.#stringHead(utf8Length(checkWellFormed(text)));
      this.length = copyUtf8(text, this.sheet.bytes, this.length);
    }
  }

  #open(container: object, size: number, fixHead: number, head16: number): void {
    this.#walk.enter(container, size);
    if (size < 16) this.#head(fixHead + size);
    else {
      this.#head(size < 0x10000 ? head16 : head16 + 1);
      this.#bigEndian(size, size < 0x10000 ? 2 : 4);
    }
  }

  #array(container: object, array: ArrayLike<unknown>): void {
    const { length } = array;
    this.#open(container, length, 0x90, 0xdc);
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
      if (data === undefined) this.#container(value);
      else {
        this.#sized(0xc4, data.length);
        this.#append(data);
      }
    }
  }

  #container(value: unknown): void {
    const items = this.#writesContainers ? itemsOf(value) : undefined;
    if (items === undefined) throw cannotHold(value);
    this.#array(value as object, items);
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
    this.sheet.bytes.set(data, this.length);
    this.length += data.length;
  }
}

/** Kept between calls. It is taken while in use, since a getter may encode something else. */
let spare: Sheet | undefined;

export function writeMessagePack(
  value: unknown,
  options: ContainerOptions,
  limits: Limits,
): Buffer {
  const writer = new Writer(spare ?? new Sheet(FIRST_SIZE), options, limits);
  spare = undefined;
  writer.value(value);
  const result = Buffer.allocUnsafe(writer.length);
  writer.sheet.bytes.copy(result, 0, 0, writer.length);
  if (writer.sheet.bytes.length <= MAX_KEPT_SIZE) spare = writer.sheet;
  return result;
}
