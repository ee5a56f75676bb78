// Finds what the library would let through or change, before it sees the bytes.
import { isUtf8 } from 'node:buffer';
import {
  cutOff,
  malformed,
  repeatedKey,
  trailingData,
  unrepresentable,
  within,
} from '../errors.js';
import type { Limits } from '../format.js';
import { MAX_MEMBERS, tooDeep, tooManyMembers, tooManyValues } from '../limits.js';
import { invalidString } from '../text.js';

export const DOCUMENT = 0x03;
export const ARRAY = 0x04;
const STRING = 0x02;
const BINARY = 0x05;
const BOOLEAN = 0x08;
const DATE = 0x09;
const REGEXP = 0x0b;
const CODE = 0x0d;
const INT64 = 0x12;

const FIXED_SIZES = new Int8Array(256).fill(-1);
for (const [type, size] of Object.entries({
  1: 8,
  7: 12,
  8: 1,
  9: 8,
  10: 0,
  16: 4,
  17: 8,
  18: 8,
  19: 16,
  127: 0,
  255: 0,
})) {
  FIXED_SIZES[Number(type)] = size;
}

/** The library turns each of these into another type. */
const DEPRECATED: Record<number, string> = {
  6: 'undefined',
  12: 'DBPointer',
  14: 'symbol',
  15: 'code with scope',
};

/** Up to this many keys, comparing hashes one by one is quicker than a Set. */
const FEW_KEYS = 32;
/** Up to here, looking for ASCII in JavaScript is quicker than a call into Node. */
const SHORT_STRING = 128;

export class BsonScanner {
  /** Whether there is an int64 or a binary value, which the library gives in a form of its own. */
  needsConversion = false;
  /** Whether there is a key `$ref`, for which the library may turn a document into a DBRef. */
  hasReference = false;
  readonly #bytes: Buffer;
  readonly #limits: Limits;
  /** A hash and an offset for each key of the documents that are open. */
  readonly #keys: number[] = [];
  #values = 1;

  constructor(bytes: Buffer, limits: Limits) {
    this.#bytes = bytes;
    this.#limits = limits;
  }

  scan(): void {
    const { length } = this.#bytes;
    const declared = length < 4 ? 5 : this.#bytes.readInt32LE();
    if (declared > length) {
      throw cutOff(`it needs ${declared} bytes, but has ${length}`, { offset: length });
    }
    const end = this.#document(0, length, false, 1, 0);
    if (end < length) throw trailingData({ offset: end });
  }

  /** Where a value ends that is not a document or an array, and that must end by `limit`. */
  scalarEnd(type: number, at: number, limit: number): number {
    const size = FIXED_SIZES[type] as number;
    if (size === -1) return this.#variableEnd(type, at, limit);
    this.#within(at, size, limit);
    if (type === INT64) this.needsConversion = true;
    else if (type === BOOLEAN && (this.#bytes[at] as number) > 1) {
      throw malformed('a boolean is neither 0 nor 1', { offset: at });
    } else if (type === DATE) {
      const time = this.#bytes.readInt32LE(at + 4) * 2 ** 32 + this.#bytes.readUInt32LE(at);
      if (Math.abs(time) > 8.64e15)
        throw unrepresentable("a date is out of a Date's range", { offset: at });
    }
    return at + size;
  }

  #within(at: number, size: number, limit: number): number {
    if (at + size <= limit) return at + size;
    throw malformed('a value runs past the end of its document', { offset: at });
  }

  #length(at: number, least: number, limit: number): number {
    this.#within(at, 4, limit);
    const length = this.#bytes.readInt32LE(at);
    if (length < least) throw malformed(`${length} is not a possible length`, { offset: at });
    return length;
  }

  #checkUtf8(start: number, end: number): void {
    let at = start;
    if (end - start <= SHORT_STRING) while (at < end && (this.#bytes[at] as number) < 128) at++;
    if (at < end && !isUtf8(this.#bytes.subarray(at, end))) throw invalidString(start);
  }

  #checkTerminator(end: number): void {
    if (this.#bytes[end - 1] !== 0) throw malformed('expected a zero byte', { offset: end - 1 });
  }

  #cStringEnd(start: number, limit: number): number {
    let at = start;
    while (at < limit && this.#bytes[at] !== 0) at++;
    this.#checkUtf8(start, at);
    return this.#within(start, at + 1 - start, limit);
  }

  #variableEnd(type: number, at: number, limit: number): number {
    if (type === STRING || type === CODE) {
      const end = this.#within(at, 4 + this.#length(at, 1, limit), limit);
      this.#checkTerminator(end);
      this.#checkUtf8(at + 4, end - 1);
      return end;
    }
    if (type === REGEXP) return this.#cStringEnd(this.#cStringEnd(at, limit), limit);
    if (type === BINARY) {
      this.needsConversion = true;
      return this.#within(at, 5 + this.#length(at, 0, limit), limit);
    }
    const name = DEPRECATED[type];
    if (name === undefined)
      throw malformed(`there is no type 0x${type.toString(16)}`, { offset: at });
    throw unrepresentable(`the deprecated type ${name} cannot be read exactly`, { offset: at });
  }

  #name(keyAt: number): string {
    return this.#bytes.toString('utf8', keyAt, this.#bytes.indexOf(0, keyAt));
  }

  /** The library ignores an array's keys, and so would hide one that is repeated or skipped. */
  #checkIndex(keyAt: number, keyEnd: number, index: number): void {
    let at = keyEnd;
    let rest = index;
    do {
      if (--at < keyAt || this.#bytes[at] !== 0x30 + (rest % 10)) break;
      rest = Math.floor(rest / 10);
      if (rest === 0 && at === keyAt) return;
    } while (rest > 0);
    const name = this.#name(keyAt);
    if (/^\d+$/.test(name) && Number(name) < index)
      throw repeatedKey(Number(name), { offset: keyAt });
    throw malformed(`item ${index} of an array has another key than its index`, { offset: keyAt });
  }

  /** Notes a key in `#keys[slot]`, after those of its document from `firstKey` on. */
  #checkKey(keyAt: number, keyEnd: number, firstKey: number, slot: number): void {
    const keys = this.#keys;
    let hash = 0;
    for (let at = keyAt; at < keyEnd; at++)
      hash = (Math.imul(hash, 31) + (this.#bytes[at] as number)) & 0x3fffffff;
    for (let i = firstKey; i < slot; i += 2) {
      if (keys[i] === hash && this.#name(keys[i + 1] as number) === this.#name(keyAt)) {
        throw repeatedKey(this.#name(keyAt), { offset: keyAt });
      }
    }
    keys[slot] = hash;
    keys[slot + 1] = keyAt;
  }

  #checkAmongMany(names: Set<string>, keyAt: number, firstKey: number): void {
    if (names.size === 0) {
      for (let i = 0; i < FEW_KEYS; i++)
        names.add(this.#name(this.#keys[firstKey + 2 * i + 1] as number));
    }
    const name = this.#name(keyAt);
    if (names.size === names.add(name).size) throw repeatedKey(name, { offset: keyAt });
    if (names.size > MAX_MEMBERS) throw tooManyMembers({ offset: keyAt });
  }

  #document(
    start: number,
    limit: number,
    isArray: boolean,
    depth: number,
    firstKey: number,
  ): number {
    const bytes = this.#bytes;
    if (depth > this.#limits.maxDepth) throw tooDeep(this.#limits, { offset: start });
    const end = this.#within(start, this.#length(start, 5, limit), limit);
    this.#checkTerminator(end);
    let keysInUse = firstKey;
    let manyKeys: Set<string> | undefined;
    for (let at = start + 4, index = 0; at < end - 1; index++) {
      if (++this.#values > this.#limits.maxValues)
        throw tooManyValues(this.#limits, { offset: at });
      const type = bytes[at] as number;
      const keyAt = at + 1;
      at = this.#cStringEnd(keyAt, end - 1);
      if (isArray) this.#checkIndex(keyAt, at - 1, index);
      else if (index < FEW_KEYS) {
        this.#checkKey(keyAt, at - 1, firstKey, keysInUse);
        keysInUse += 2;
      } else {
        manyKeys ??= new Set();
        this.#checkAmongMany(manyKeys, keyAt, firstKey);
      }
      if (bytes[keyAt] === 0x24 && this.#name(keyAt) === '$ref') this.hasReference = true;
      try {
        at =
          type === DOCUMENT || type === ARRAY
            ? this.#document(at, end - 1, type === ARRAY, depth + 1, keysInUse)
            : this.scalarEnd(type, at, end - 1);
      } catch (error) {
        throw within(error, isArray ? index : this.#name(keyAt));
      }
    }
    return end;
  }
}
