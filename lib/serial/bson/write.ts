import { types } from 'node:util';
import type { Binary, BSONRegExp, Code, DBRef, Long } from 'bson';
import { asBytes } from '#platform';
import { messageOf } from '../../core/errors.js';
import { isPlainObject } from '../../core/type-checks.js';
import { overLimit, unrepresentable, within } from '../errors.js';
import type { ContainerOptions, Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { checkWellFormed } from '../text.js';
import {
  binaryOf,
  cannotHold,
  hasStringKeys,
  itemsOf,
  keysOf,
  type Members,
  setMember,
  timeOf,
  Walk,
} from '../values.js';
import { bsonLibrary } from './library.js';

/** The library's classes of at most 16 bytes. They go by name, as each build has its own. */
const SMALL_CLASSES = new Set([
  'ObjectId',
  'Decimal128',
  'Long',
  'Timestamp',
  'Double',
  'Int32',
  'MinKey',
  'MaxKey',
]);

/** More than a member takes besides its text and bytes: type, index, lengths, a 16-byte value. */
const MEMBER_OVERHEAD = 32;

/** Checks a value, and changes what the library would get wrong. Copies only what it changes. */
class Preparer {
  /** Enough for the result. The library cuts a document off where its buffer ends. */
  room = MEMBER_OVERHEAD;
  #leastSize = 0;
  readonly #limits: Limits;
  readonly #walk: Walk;
  readonly #writesContainers: boolean;

  constructor(options: ContainerOptions, limits: Limits) {
    this.#writesContainers = options.containers === true;
    this.#limits = limits;
    this.#walk = new Walk(limits);
  }

  value(value: unknown): unknown {
    this.room += MEMBER_OVERHEAD;
    if (typeof value === 'string') return this.#text(value);
    if (typeof value === 'number') {
      // The library would make a double of an integer beyond int32.
      return (value | 0) !== value && Number.isSafeInteger(value) ? BigInt(value) : value;
    }
    if (typeof value === 'boolean' || value === null) return value;
    if (Array.isArray(value)) return this.#array(value, value);
    if (isPlainObject(value)) return this.#object(value);
    if (typeof value !== 'bigint') return this.#instance(value);
    if (BigInt.asIntN(64, value) === value) return value;
    throw unrepresentable('an integer is outside the range of int64');
  }

  #spend(least: number, most: number): void {
    this.room += most;
    this.#leastSize += least;
    if (this.#leastSize > this.#limits.maxSize) throw tooLarge(this.#limits);
  }

  #text(text: string): string {
    this.#spend(text.length, text.length > 1024 ? Buffer.byteLength(text) : 3 * text.length);
    return checkWellFormed(text);
  }

  #member(key: string, value: unknown): unknown {
    try {
      if (this.#text(key).includes('\0'))
        throw unrepresentable('a key cannot have a NUL character');
      return this.value(value);
    } catch (error) {
      throw within(error, key);
    }
  }

  #array(container: object, array: ArrayLike<unknown>): unknown[] {
    this.#walk.enter(container, array.length);
    let result = Array.isArray(array) ? array : Array.from(array);
    let index = 0;
    try {
      for (; index < array.length; index++) {
        const item = array[index];
        const prepared = this.value(item);
        if (prepared === item) continue;
        if (result === array) result = [...result];
        result[index] = prepared;
      }
    } catch (error) {
      throw within(error, index);
    }
    this.#walk.leave();
    return result;
  }

  #object(object: Members): unknown {
    const keys = keysOf(object);
    // The library would take an object with this member for one of its classes.
    if (object._bsontype !== undefined) return this.#map(object, Object.entries(object));
    this.#walk.enter(object, keys.length);
    let result = object;
    for (const key of keys) {
      const member = object[key];
      const prepared = this.#member(key, member);
      if (prepared === member) continue;
      if (result === object) result = { ...object };
      setMember(result, key, prepared);
    }
    this.#walk.leave();
    return result;
  }

  #map(container: object, entries: [unknown, unknown][]): Map<string, unknown> {
    const result = new Map<string, unknown>();
    this.#walk.enter(container, entries.length);
    for (const [key, value] of entries) {
      if (typeof key !== 'string') {
        const problem =
          'a key must be a string; containers: true writes such a Map as a list of pairs';
        throw within(unrepresentable(problem), key);
      }
      result.set(key, this.#member(key, value));
    }
    this.#walk.leave();
    return result;
  }

  #instance(value: unknown): unknown {
    if (types.isDate(value)) return new Date(timeOf(value));
    if (types.isMap(value)) {
      const asPairs = this.#writesContainers && !hasStringKeys(value);
      return asPairs ? this.#array(value, [...value]) : this.#map(value, [...value]);
    }
    const bytes = binaryOf(value);
    if (bytes === undefined) {
      const items = this.#writesContainers ? itemsOf(value) : undefined;
      return items ? this.#array(value as object, items) : this.#libraryInstance(value);
    }
    this.#spend(bytes.length, bytes.length);
    return bytes;
  }

  #libraryInstance(value: unknown): unknown {
    const name = (value as { _bsontype?: string } | undefined)?._bsontype;
    if (name === 'DBRef') {
      const { collection, oid, db, fields } = value as DBRef;
      return this.value({
        $ref: collection,
        $id: oid,
        ...(db == null ? {} : { $db: db }),
        ...fields,
      });
    }
    if (name === 'Binary') this.#spend((value as Binary).position, (value as Binary).buffer.length);
    else if (name === 'BSONRegExp')
      this.#text((value as BSONRegExp).pattern + (value as BSONRegExp).options);
    else if (name === 'Code' && (value as Code).scope == null) this.#text((value as Code).code);
    else if (name === undefined || !SMALL_CLASSES.has(name)) throw cannotHold(value);
    else if (name === 'Long' && (value as Long).unsigned && (value as Long).high < 0) {
      throw unrepresentable('an integer is outside the range of int64');
    }
    return value;
  }
}

export function writeBson(value: unknown, options: ContainerOptions, limits: Limits): Buffer {
  const library = bsonLibrary();
  if (!isPlainObject(value) && !(types.isMap(value) && hasStringKeys(value))) {
    throw unrepresentable('a document is made of named members; pass an object');
  }
  const preparer = new Preparer(options, limits);
  const document = preparer.value(value) as Members;
  if (preparer.room >= 2 ** 31)
    throw overLimit('the document is too near 2 GiB, which BSON cannot pass');
  library.setInternalBufferSize(preparer.room);
  try {
    return asBytes(library.serialize(document));
  } catch (error) {
    throw unrepresentable(messageOf(error).slice(0, 200));
  }
}
