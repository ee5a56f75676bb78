import { types } from 'node:util';
import { isPlainObject } from '../core/type-checks.js';
import { type Place, repeatedKey, unrepresentable } from './errors.js';
import { narrow } from './numbers.js';
import { binaryOf, itemsOf } from './values.js';

/**
 * Finds repeated keys among keys of any type, which a `Map` compares by identity only. One instance
 * serves a document, and visits each container once however deeply keys lie inside keys.
 */
export class MapKeys {
  readonly #byContent = new Map<string, symbol>();
  readonly #byObject = new Map<object, symbol>();
  readonly #numbers = new Map<symbol, number>();

  /** Adds `key` to the keys `seen` in one map, or throws. */
  add(seen: Set<unknown>, key: unknown, place?: Place): void {
    if (Object.is(key, -0)) throw unrepresentable('a Map cannot have the key -0', place);
    if (seen.size === seen.add(this.#identity(key)).size) throw repeatedKey(key, place);
  }

  /** A primitive that is the same for equal keys. */
  #identity(key: unknown): unknown {
    if (typeof key === 'bigint') return narrow(key);
    if (typeof key !== 'object' || key === null) return key;
    let identity = this.#byObject.get(key);
    if (identity === undefined) {
      const content = this.#content(key);
      identity = this.#byContent.get(content) ?? Symbol();
      if (!this.#numbers.has(identity)) this.#numbers.set(identity, this.#numbers.size);
      this.#byContent.set(content, identity);
      this.#byObject.set(key, identity);
    }
    return identity;
  }

  #token(value: unknown): string {
    const identity = this.#identity(value);
    if (typeof identity === 'symbol') return `#${this.#numbers.get(identity)}`;
    if (typeof identity === 'string') return JSON.stringify(identity);
    return typeof identity === 'bigint' ? `${identity}n` : String(identity);
  }

  #content(key: object): string {
    if (Array.isArray(key)) return `[${key.map((item) => this.#token(item))}`;
    if (types.isDate(key)) return `@${key.getTime()}`;
    const bytes = binaryOf(key);
    if (bytes !== undefined) return `b${bytes.toString('latin1')}`;
    const items = itemsOf(key);
    if (items !== undefined) return this.#content(Array.from(items));
    const entries = types.isMap(key) ? [...key] : Object.entries(key);
    const members = entries.map(([name, value]) => `${this.#token(name)}:${this.#token(value)}`);
    const isMapping = types.isMap(key) || isPlainObject(key);
    return `{${isMapping ? '' : key.constructor.name}{${members.sort()}`;
  }
}
