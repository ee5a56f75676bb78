// Makes a schema like another, with the schemas inside it exchanged.
import { cloneWith, isZod, type ZodSchema } from './internals.js';

/** Where definitions keep the schemas inside them, singly or in arrays. */
const CHILDREN = [
  'innerType',
  'element',
  'items',
  'rest',
  'options',
  'left',
  'right',
  'keyType',
  'valueType',
];

type Change = (schema: ZodSchema) => ZodSchema;

/** The sides of a pipe that may describe the document. A codec's other side describes the result. */
function sidesOf({ _zod: { def } }: ZodSchema): string[] {
  return def.reverseTransform === undefined ? ['in', 'out'] : ['in'];
}

/** The schemas directly inside `schema` that describe a part of the document. */
export function childrenOf(schema: ZodSchema): ZodSchema[] {
  const { def, innerType } = schema._zod;
  if (def.type === 'lazy') return [innerType].filter(isZod);
  if (def.type === 'object') {
    return [...Object.values(def.shape as object), def.catchall].filter(isZod);
  }
  const keys = def.type === 'pipe' ? sidesOf(schema) : CHILDREN;
  return keys.flatMap((key) => def[key]).filter(isZod);
}

export function changeChild(child: unknown, change: Change): unknown {
  if (!Array.isArray(child)) return isZod(child) ? change(child) : child;
  const items = child.map((item) => changeChild(item, change));
  return items.some((item, i) => item !== child[i]) ? items : child;
}

/** An object's members, each changed on demand, since one may lead back to the object. */
export function changeShape(schema: ZodSchema, change: (member: unknown) => unknown): object {
  const members = schema._zod.def.shape as Record<string, unknown>;
  const shape = {};
  for (const key of Object.keys(members)) {
    const get = (): unknown => change(members[key]);
    Object.defineProperty(shape, key, { get, enumerable: true, configurable: true });
  }
  return shape;
}

/** Returns `schema` itself if it is sure that nothing changes. */
export function changeChildren(schema: ZodSchema, change: Change): ZodSchema {
  const { def } = schema._zod;
  const changed = (child: unknown): unknown => changeChild(child, change);
  if (def.type === 'object') {
    const shape = changeShape(schema, changed);
    return cloneWith(schema, { shape, catchall: changed(def.catchall) });
  }
  if (def.type === 'lazy') {
    const getter = (): unknown => changed(schema._zod.innerType);
    return cloneWith(schema, { getter, _cachedInner: undefined });
  }
  const changes = (def.type === 'pipe' ? sidesOf(schema) : CHILDREN)
    .map((key) => [key, changed(def[key])] as const)
    .filter(([key, child]) => child !== def[key]);
  // Of a pipe, only the first side that changes is about the document.
  if (def.type === 'pipe') changes.splice(1);
  return changes.length === 0 ? schema : cloneWith(schema, Object.fromEntries(changes));
}
