import { cutOff, malformed, repeatedKey, trailingData, within } from '../errors.js';
import type { Limits } from '../format.js';
import { MAX_MEMBERS, tooDeep, tooManyMembers, tooManyValues } from '../limits.js';
import { MapKeys } from '../map-keys.js';
import { keySlot, readKey, readString } from '../strings.js';
import { type Members, objectOrMap, setMember } from '../values.js';
import { Extension, readTimestamp, TIMESTAMP_TYPE } from './extensions.js';

/** Reads one value from bytes that are all there. Nothing that it returns shares their memory. */
export class MessagePackReader {
  readonly #bytes: Buffer;
  readonly #limits: Limits;
  #at = 0;
  #values = 1;
  #view: DataView | undefined;
  #mapKeys: MapKeys | undefined;

  constructor(bytes: Buffer, limits: Limits) {
    this.#bytes = bytes;
    this.#limits = limits;
  }

  document(): unknown {
    const value = this.#value(0);
    if (this.#at < this.#bytes.length) throw trailingData({ offset: this.#at });
    return value;
  }

  /** The value at `offset`, which is not an array or a map. */
  scalarAt(offset: number): unknown {
    this.#at = offset;
    return this.#value(0);
  }

  #need(length: number): void {
    const left = this.#bytes.length - this.#at;
    if (length > left) {
      throw cutOff(`at least ${length} more bytes are needed, but ${left} are left`, {
        offset: this.#at,
      });
    }
  }

  /** Steps over `length` bytes, and returns where they start. */
  #take(length: number): number {
    const start = this.#at;
    if (length > this.#bytes.length - start) this.#need(length);
    this.#at = start + length;
    return start;
  }

  #uint8(): number {
    return this.#bytes[this.#take(1)] as number;
  }

  #uint16(): number {
    const at = this.#take(2);
    return ((this.#bytes[at] as number) << 8) | (this.#bytes[at + 1] as number);
  }

  #uint32(): number {
    return this.#int32() >>> 0;
  }

  #int32(): number {
    const bytes = this.#bytes;
    const at = this.#take(4);
    const high = ((bytes[at] as number) << 24) | ((bytes[at + 1] as number) << 16);
    return high | ((bytes[at + 2] as number) << 8) | (bytes[at + 3] as number);
  }

  #floats(): DataView {
    const bytes = this.#bytes;
    this.#view ??= new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return this.#view;
  }

  #int64(high: number): number | bigint {
    const low = this.#uint32();
    const value = high * 2 ** 32 + low;
    return Number.isSafeInteger(value) ? value : (BigInt(high) << 32n) + BigInt(low);
  }

  #value(depth: number): unknown {
    const head = this.#uint8();
    if (head < 0x80) return head;
    if (head < 0x90) return this.#map(head - 0x80, depth + 1);
    if (head < 0xa0) return this.#array(head - 0x90, depth + 1);
    if (head < 0xc0) return this.#string(head - 0xa0);
    if (head >= 0xe0) return head - 0x100;
    switch (head) {
      case 0xc0:
        return null;
      case 0xc2:
        return false;
      case 0xc3:
        return true;
      case 0xc4:
        return this.#binary(this.#uint8());
      case 0xc5:
        return this.#binary(this.#uint16());
      case 0xc6:
        return this.#binary(this.#uint32());
      case 0xc7:
        return this.#extension(this.#uint8());
      case 0xc8:
        return this.#extension(this.#uint16());
      case 0xc9:
        return this.#extension(this.#uint32());
      case 0xca:
        return this.#floats().getFloat32(this.#take(4));
      case 0xcb:
        return this.#floats().getFloat64(this.#take(8));
      case 0xcc:
        return this.#uint8();
      case 0xcd:
        return this.#uint16();
      case 0xce:
        return this.#uint32();
      case 0xcf:
        return this.#int64(this.#uint32());
      case 0xd0:
        return (this.#uint8() << 24) >> 24;
      case 0xd1:
        return (this.#uint16() << 16) >> 16;
      case 0xd2:
        return this.#int32();
      case 0xd3:
        return this.#int64(this.#int32());
      case 0xd9:
        return this.#string(this.#uint8());
      case 0xda:
        return this.#string(this.#uint16());
      case 0xdb:
        return this.#string(this.#uint32());
      case 0xdc:
        return this.#array(this.#uint16(), depth + 1);
      case 0xdd:
        return this.#array(this.#uint32(), depth + 1);
      case 0xde:
        return this.#map(this.#uint16(), depth + 1);
      case 0xdf:
        return this.#map(this.#uint32(), depth + 1);
      case 0xc1:
        throw malformed('no value starts with the byte 0xc1', { offset: this.#at - 1 });
      default:
        return this.#extension(1 << (head - 0xd4));
    }
  }

  #string(length: number): string {
    return readString(this.#bytes, this.#take(length), length);
  }

  #binary(length: number): Buffer {
    return Buffer.from(this.#bytes.subarray(this.#take(length), this.#at));
  }

  #extension(length: number): unknown {
    const type = (this.#uint8() << 24) >> 24;
    if (type !== TIMESTAMP_TYPE) return new Extension(type, this.#binary(length));
    return readTimestamp(this.#bytes, this.#take(length), length);
  }

  #open(size: number, leastBytes: number, depth: number): void {
    const limits = this.#limits;
    if (depth > limits.maxDepth) throw tooDeep(limits, { offset: this.#at });
    this.#need(leastBytes);
    this.#values += size;
    // Arrays inside each other could each declare all of the bytes that are left.
    if (this.#values > this.#bytes.length) {
      throw cutOff('it declares more values than it has bytes', { offset: this.#at });
    }
    if (this.#values > limits.maxValues) throw tooManyValues(limits, { offset: this.#at });
  }

  #array(length: number, depth: number): unknown[] {
    this.#open(length, length, depth);
    const array = new Array<unknown>(length);
    let index = 0;
    try {
      for (; index < length; index++) array[index] = this.#value(depth);
    } catch (error) {
      throw within(error, index);
    }
    return array;
  }

  #map(size: number, depth: number): unknown {
    this.#open(size, 2 * size, depth);
    if (size > MAX_MEMBERS) throw tooManyMembers({ offset: this.#at });
    const bytes = this.#bytes;
    const object: Members = {};
    // One bit for each key's hash: most keys are then known to be new without a look-up.
    let seen = 0;
    for (let left = size; left > 0; left--) {
      const offset = this.#at;
      const length = this.#uint8() - 0xa0;
      if (length < 1 || length > 31 || isDigit(bytes[offset + 1])) {
        this.#at = offset;
        return this.#restOfMap(object, left, depth);
      }
      const start = this.#take(length);
      const slot = keySlot(bytes, start, length);
      const key = readKey(bytes, start, length, slot);
      const bit = 1 << (slot % 31);
      if ((seen & bit) !== 0 && Object.hasOwn(object, key)) throw repeatedKey(key, { offset });
      seen |= bit;
      try {
        setMember(object, key, this.#value(depth));
      } catch (error) {
        throw within(error, key);
      }
    }
    return object;
  }

  /** Takes over at a key that is not a short string, or that an object might put out of order. */
  #restOfMap(soFar: Members, size: number, depth: number): unknown {
    const map = new Map<unknown, unknown>(Object.entries(soFar));
    const seen = new Set(map.keys());
    this.#mapKeys ??= new MapKeys();
    for (let left = size; left > 0; left--) {
      const offset = this.#at;
      const key = this.#value(depth);
      this.#mapKeys.add(seen, key, { offset });
      try {
        map.set(key, this.#value(depth));
      } catch (error) {
        throw within(error, key);
      }
    }
    return objectOrMap(map);
  }
}

function isDigit(byte: number | undefined): boolean {
  return byte !== undefined && byte >= 0x30 && byte <= 0x39;
}
