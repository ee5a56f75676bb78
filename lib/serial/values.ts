// What every writer and reader must agree on about JavaScript values.
import { types } from 'node:util';
import { describeType } from '../core/errors.js';
import { type Fault, unrepresentable } from './errors.js';
import type { Limits } from './format.js';
import { tooDeep, tooManyValues } from './limits.js';

export type Members = Record<string, unknown>;

export function hasSymbolKey(object: object): boolean {
  const symbols = Object.getOwnPropertySymbols(object);
  return (
    symbols.length > 0 &&
    symbols.some((key) => Object.prototype.propertyIsEnumerable.call(object, key))
  );
}

export function keysOf(object: Members): string[] {
  if (hasSymbolKey(object)) throw unrepresentable('a symbol cannot be a key');
  return Object.keys(object);
}

/** Assignment would take `__proto__` for the prototype. */
export function setMember(object: Members, key: string, value: unknown): void {
  if (key !== '__proto__') object[key] = value;
  else {
    const property = { value, writable: true, enumerable: true, configurable: true };
    Object.defineProperty(object, key, property);
  }
}

/** An ordinary object if every key is a string, and otherwise the map itself. */
export function objectOrMap(map: Map<unknown, unknown>): Members | Map<unknown, unknown> {
  const object: Members = {};
  for (const [key, value] of map) {
    if (typeof key !== 'string') return map;
    setMember(object, key, value);
  }
  return object;
}

/** Such an array claims to be empty, but its methods refuse it. */
function checkAttached<T extends NodeJS.TypedArray>(array: T): T {
  try {
    array.at(0);
    return array;
  } catch {
    throw unrepresentable("the array's buffer was transferred or shrunk, so its items are gone");
  }
}

/** The bytes of a binary value. Wider typed arrays are not binary: they would lose their type. */
export function binaryOf(value: unknown): Buffer | undefined {
  if (types.isUint8Array(value)) {
    return Buffer.from(checkAttached(value).buffer, value.byteOffset, value.length);
  }
  return types.isAnyArrayBuffer(value) ? Buffer.from(value) : undefined;
}

/** The items of a Set or a typed array, which the option `containers` writes as an array. */
export function itemsOf(value: unknown): ArrayLike<unknown> | undefined {
  if (types.isSet(value)) return [...value];
  return types.isTypedArray(value) ? checkAttached(value) : undefined;
}

export function hasStringKeys(map: ReadonlyMap<unknown, unknown>): boolean {
  for (const key of map.keys()) if (typeof key !== 'string') return false;
  return true;
}

export function timeOf(date: Date): number {
  const time = date.getTime();
  if (Number.isNaN(time)) throw unrepresentable('the date is invalid');
  return time;
}

export function cannotHold(value: unknown): Fault {
  if (value === undefined) {
    return unrepresentable('the format has no undefined; leave the member out, or use null');
  }
  const what = typeof value === 'number' ? String(value) : describeType(value);
  const isContainer = types.isMap(value) || types.isSet(value) || types.isTypedArray(value);
  const advice = isContainer ? 'set containers: true, convert it' : 'convert it';
  return unrepresentable(
    `the format cannot hold ${what}; ${advice} first, or use a schema that does`,
  );
}

/** Keeps a writer out of cycles and within the limits. */
export class Walk {
  readonly #limits: Limits;
  readonly #ancestors: object[] = [];
  #values = 1;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  enter(container: object, size: number): void {
    const ancestors = this.#ancestors;
    for (let i = 0; i < ancestors.length; i++) {
      if (ancestors[i] === container) {
        throw unrepresentable('the value contains itself (a cycle)');
      }
    }
    if (ancestors.push(container) > this.#limits.maxDepth) throw tooDeep(this.#limits);
    this.#values += size;
    if (this.#values > this.#limits.maxValues) throw tooManyValues(this.#limits);
  }

  leave(): void {
    this.#ancestors.pop();
  }
}
