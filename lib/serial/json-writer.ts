import { types } from 'node:util';
import { isPlainObject } from '../core/type-checks.js';
import { Decimal } from './decimal.js';
import { unrepresentable, within } from './errors.js';
import type { ContainerOptions, Limits } from './format.js';
import { tooLarge } from './limits.js';
import { narrow, printBigint, printNumber } from './numbers.js';
import { checkWellFormed } from './text.js';
import { cannotHold, hasStringKeys, itemsOf, keysOf, type Members, Walk } from './values.js';

/** Up to this many keys, insertion is quicker than the built-in sort. */
const FEW_KEYS = 16;

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what JSON escapes
const needsCare = /["\\\x00-\x1f\ud800-\udfff]/;

/** By UTF-16 code units, as RFC 8785 asks. */
function sortKeys(keys: string[]): string[] {
  if (keys.length > FEW_KEYS) return keys.sort();
  for (let i = 1; i < keys.length; i++) {
    const key = keys[i] as string;
    let at = i;
    for (; at > 0 && (keys[at - 1] as string) > key; at--) keys[at] = keys[at - 1] as string;
    keys[at] = key;
  }
  return keys;
}

/** Writes one value as JSON: exactly with a given indent, or in RFC 8785's canonical form. */
export class JsonWriter {
  readonly #limits: Limits;
  readonly #walk: Walk;
  readonly #isCanonical: boolean;
  readonly #writesContainers: boolean;
  readonly #step: string;
  #text = '';

  constructor(style: 'canonical' | { indent: number }, options: ContainerOptions, limits: Limits) {
    this.#writesContainers = options.containers === true;
    this.#limits = limits;
    this.#walk = new Walk(limits);
    this.#isCanonical = style === 'canonical';
    this.#step = style === 'canonical' ? '' : ' '.repeat(style.indent);
  }

  write(value: unknown): string {
    this.#value(value, this.#step && '\n');
    return this.#text;
  }

  /** `margin` is the line break and indentation of this level, and empty in compact text. */
  #value(value: unknown, margin: string): void {
    if (typeof value === 'string') this.#text += this.#string(value);
    else if (Array.isArray(value)) this.#array(value, value, margin);
    else if (isPlainObject(value)) this.#object(value, keysOf(value), margin);
    else if (this.#writesContainers && typeof value === 'object') this.#container(value, margin);
    else this.#text += this.#scalar(value);
    if (this.#text.length > this.#limits.maxSize) throw tooLarge(this.#limits);
  }

  #string(text: string): string {
    if (!needsCare.test(text)) return `"${text}"`;
    return JSON.stringify(this.#isCanonical ? checkWellFormed(text) : text);
  }

  #scalar(value: unknown): string {
    if (typeof value === 'number' && Number.isFinite(value)) {
      return this.#isCanonical ? String(value) : printNumber(value);
    }
    if (typeof value === 'boolean' || value === null) return String(value);
    if (typeof value === 'bigint') {
      if (!this.#isCanonical || typeof narrow(value) === 'number') return printBigint(value);
      throw unrepresentable('RFC 8785 has no integers beyond 2 ** 53 - 1; use a string');
    }
    if (value instanceof Decimal && !this.#isCanonical) return value.text;
    throw cannotHold(value);
  }

  #container(value: unknown, margin: string): void {
    if (types.isMap(value) && hasStringKeys(value)) {
      this.#object(value as Map<string, unknown>, [...value.keys()] as string[], margin);
      return;
    }
    const items = types.isMap(value) ? [...value] : itemsOf(value);
    if (items === undefined) this.#text += this.#scalar(value);
    else if (this.#isCanonical && !types.isTypedArray(value)) this.#sorted(value as object, items);
    else this.#array(value as object, items, margin);
  }

  /** Equal Sets and Maps must have the same text, whatever order they were filled in. */
  #sorted(container: object, items: ArrayLike<unknown>): void {
    this.#walk.enter(container, items.length);
    const before = this.#text;
    let size = before.length;
    const texts = Array.from(items, (item, index) => {
      this.#text = '';
      try {
        this.#value(item, '');
      } catch (error) {
        throw within(error, index);
      }
      size += this.#text.length;
      if (size > this.#limits.maxSize) throw tooLarge(this.#limits);
      return this.#text;
    });
    this.#text = `${before}[${texts.sort().join(',')}]`;
    this.#walk.leave();
  }

  #array(container: object, array: ArrayLike<unknown>, margin: string): void {
    this.#walk.enter(container, array.length);
    const inner = margin + this.#step;
    const comma = `,${inner}`;
    this.#text += '[';
    for (let i = 0; i < array.length; i++) {
      this.#text += i === 0 ? inner : comma;
      try {
        this.#value(array[i], inner);
      } catch (error) {
        throw within(error, i);
      }
    }
    this.#text += array.length === 0 ? ']' : `${margin}]`;
    this.#walk.leave();
  }

  #object(object: Members | Map<string, unknown>, keys: string[], margin: string): void {
    if (this.#isCanonical) sortKeys(keys);
    const isMap = this.#writesContainers && types.isMap(object);
    this.#walk.enter(object, keys.length);
    const inner = margin + this.#step;
    const colon = margin === '' ? ':' : ': ';
    let separator = `{${inner}`;
    for (const key of keys) {
      try {
        this.#text += separator + this.#string(key) + colon;
        this.#value(isMap ? object.get(key) : (object as Members)[key], inner);
      } catch (error) {
        throw within(error, key);
      }
      separator = `,${inner}`;
    }
    this.#text += keys.length === 0 ? '{}' : `${margin}}`;
    this.#walk.leave();
  }
}
