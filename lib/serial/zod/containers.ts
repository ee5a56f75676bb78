// Rebuilds a schema so that it reads Maps, Sets and typed arrays from what `containers` writes.
import { quote } from '../../core/escape.js';
import { isPlainObject, isPromise } from '../../core/type-checks.js';
import { pathKey } from '../errors.js';
import { cloneWith, type Payload, type ZodSchema } from './internals.js';
import { changeChildren, childrenOf } from './rebuild.js';

/** A recursive schema may make new ones without end. One this large is taken to have containers. */
const MAX_SEARCHED = 2000;

/** Makes the container, or reports why not. A stored value of another shape is left for zod. */
type Reviver = (stored: unknown, refuse: (message: string, index: number) => void) => unknown;

interface TypedArrayClass {
  from(items: unknown[]): { [index: number]: unknown; readonly [Symbol.toStringTag]: string };
}

const repeated = (what: string, value: unknown): string =>
  `the ${what} ${quote(String(pathKey(value)))} is repeated; keep one of the two`;

const reviveMap: Reviver = (stored, refuse) => {
  if (isPlainObject(stored)) return new Map(Object.entries(stored));
  if (!Array.isArray(stored)) return stored;
  const map = new Map();
  for (const [index, pair] of stored.entries()) {
    if (!Array.isArray(pair) || pair.length !== 2) {
      return refuse('expected a pair of a key and a value', index);
    }
    if (map.set(pair[0], pair[1]).size === index) return refuse(repeated('key', pair[0]), index);
  }
  return map;
};

const reviveSet: Reviver = (stored, refuse) => {
  if (!Array.isArray(stored)) return stored;
  const set = new Set();
  for (const [index, item] of stored.entries()) {
    if (set.add(item).size === index) return refuse(repeated('member', item), index);
  }
  return set;
};

/** Any number but a safe integer gives 0, and so does not fit. */
function toBigint(item: number | bigint): bigint {
  return typeof item === 'bigint' || Number.isSafeInteger(item) ? BigInt(item) : 0n;
}

function typedArrayReviver(Class: TypedArrayClass): Reviver {
  const kind = Class.from([])[Symbol.toStringTag];
  const isFloat = kind.startsWith('Float');
  // A document's integers are numbers or bigints by their size, whatever they were written from.
  const convert = kind.startsWith('Big') ? toBigint : Number;
  return (stored, refuse) => {
    if (!Array.isArray(stored)) return stored;
    const other = stored.findIndex((item) => typeof item !== 'number' && typeof item !== 'bigint');
    if (other !== -1) return refuse(`expected a number, as an item of ${kind}`, other);
    const array = Class.from(stored.map((item) => convert(item)));
    const misfit = stored.findIndex((item, index) => {
      const held = array[index] as number | bigint;
      // A float is rounded, as a decimal is when it is read, but never to zero or an infinity.
      if (isFloat && typeof item === 'number' && held !== 0 && Number.isFinite(held)) return false;
      return Number.isNaN(item) ? !Number.isNaN(held) : held < item || held > item;
    });
    if (misfit === -1) return array;
    return refuse(`${kind} cannot hold ${quote(String(stored[misfit]), 40)}`, misfit);
  };
}

/** The class of `z.instanceof`, which a refinement of it leaves with its parent. */
function classOf(schema: ZodSchema | undefined): unknown {
  return schema && (schema._zod.bag?.Class ?? classOf(schema._zod.parent));
}

function reviverOf(schema: ZodSchema): Reviver | undefined {
  const { type } = schema._zod.def;
  const Class = type === 'custom' ? classOf(schema) : undefined;
  if (type === 'map' || Class === Map) return reviveMap;
  if (type === 'set' || Class === Set) return reviveSet;
  const isTypedArray = typeof Class === 'function' && 'BYTES_PER_ELEMENT' in Class;
  return isTypedArray ? typedArrayReviver(Class as unknown as TypedArrayClass) : undefined;
}

function hasContainers(schema: ZodSchema): boolean {
  const found = new Set([schema]);
  for (const each of found) {
    if (found.size > MAX_SEARCHED || reviverOf(each) !== undefined) return true;
    for (const child of childrenOf(each)) found.add(child);
  }
  return false;
}

const sizeOf = (value: unknown): number => (value as { size?: number } | null)?.size ?? 0;

function reviving(schema: ZodSchema, revive: Reviver): ZodSchema {
  const outer = cloneWith(schema, {});
  outer._zod.run = (payload, context) => {
    const { value: input, issues } = payload;
    const { length } = issues;
    const value = revive(input, (message, index) => {
      issues.push({ code: 'custom', message, input, path: [index] });
    });
    if (issues.length > length) return payload;
    if (value === input) return schema._zod.run(payload, context);
    payload.value = value;
    const size = sizeOf(value);
    const checkSize = (result: Payload): Payload => {
      if (result.issues.length === length && sizeOf(result.value) < size) {
        const message = 'the schema makes two keys or members the same, so one would be lost';
        result.issues.push({ code: 'custom', message, input });
      }
      return result;
    };
    const result = schema._zod.run(payload, context);
    return isPromise(result) ? result.then(checkSize) : checkSize(result);
  };
  return outer;
}

/** Runs `revived` only on a value that `original` refuses as it is stored. */
function preferringStored(original: ZodSchema, revived: ZodSchema): ZodSchema {
  const outer = cloneWith(original, {});
  outer._zod.run = (payload, context) => {
    const settle = ({ value, issues }: Payload): Payload | Promise<Payload> =>
      issues.length === 0 ? Object.assign(payload, { value }) : revived._zod.run(payload, context);
    const result = original._zod.run({ value: payload.value, issues: [] }, context);
    return isPromise(result) ? result.then(settle) : settle(result);
  };
  return outer;
}

/** Which of a union's options wins: the first that fits, or the first that fits the stored form. */
export type Preference = 'first' | 'stored';

const rebuilt: Record<Preference, WeakMap<ZodSchema, ZodSchema>> = {
  first: new WeakMap(),
  stored: new WeakMap(),
};

function rebuild(schema: ZodSchema, preference: Preference): ZodSchema {
  const inner = changeChildren(schema, (child) => withContainers(child, preference));
  const revive = reviverOf(schema);
  if (revive !== undefined) return reviving(inner, revive);
  const { def } = schema._zod;
  const hasChoice = def.type === 'union' && def.discriminator === undefined;
  return hasChoice && preference === 'stored' ? preferringStored(schema, inner) : inner;
}

/** Returns `schema` itself if there is no container in it. */
export function withContainers(schema: ZodSchema, preference: Preference): ZodSchema {
  let result = rebuilt[preference].get(schema);
  if (result === undefined) {
    result = hasContainers(schema) ? rebuild(schema, preference) : schema;
    rebuilt[preference].set(schema, result);
  }
  return result;
}
