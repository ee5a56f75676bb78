// Rebuilds a schema so that every object in it, at any depth, follows one mode. Checking members
// beforehand instead could not know which option of a union applies.
import { invalidValue } from '../../core/errors.js';
import type { Mode } from '../standard-schema.js';
import { cloneWith, isZod, type ZodNode, type ZodSchema } from './internals.js';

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

/** How zod recognizes a schema. */
const TRAITS = new Set(['$ZodType']);

const rebuilt: Record<Mode, WeakMap<ZodSchema, ZodSchema>> = {
  weak: new WeakMap(),
  strict: new WeakMap(),
  exact: new WeakMap(),
};

export function checkMode(mode: Mode): void {
  if (mode !== 'weak' && mode !== 'strict' && mode !== 'exact') {
    throw invalidValue("mode must be 'weak', 'strict' or 'exact'");
  }
}

/** As an object's catch-all, this makes zod report unknown members. */
const never: ZodNode = {
  _zod: {
    def: { type: 'never' },
    traits: TRAITS,
    run(payload) {
      payload.issues.push({ code: 'invalid_type', expected: 'never', input: payload.value });
      return payload;
    },
  },
};

/** A member that must be there, even if it is optional or has a default. */
function present(member: ZodNode): ZodNode {
  return {
    _zod: {
      def: { type: 'present', innerType: member },
      traits: TRAITS,
      get values() {
        return member._zod.values;
      },
      run(payload, context) {
        if (payload.value !== undefined) return member._zod.run(payload, context);
        const message = "the member is missing, and mode 'exact' needs every one";
        payload.issues.push({ code: 'custom', message, input: undefined });
        return payload;
      },
    },
  };
}

function catchAll(original: unknown, mode: Mode): unknown {
  const type = (original as ZodNode | undefined)?._zod.def.type;
  const keepsAnything = type === 'unknown' || type === 'any';
  // A catch-all with a type says what the other members are, so they are not unknown.
  if (type !== undefined && type !== 'never' && !keepsAnything) return rebuildChild(original, mode);
  if (mode !== 'weak') return never;
  return keepsAnything ? original : undefined;
}

function rebuildObject(schema: ZodSchema, mode: Mode): ZodSchema {
  const members = schema._zod.def.shape as Record<string, ZodNode>;
  const shape = {};
  for (const key of Object.keys(members)) {
    // On demand, since a member may lead back to this object.
    const get = (): ZodNode => {
      const member = rebuildChild(members[key], mode) as ZodNode;
      return mode === 'exact' ? present(member) : member;
    };
    Object.defineProperty(shape, key, { get, enumerable: true, configurable: true });
  }
  return cloneWith(schema, { shape, catchall: catchAll(schema._zod.def.catchall, mode) });
}

/** The mode is about the document, so it applies to the first side that describes objects. */
function rebuildPipe(schema: ZodSchema, mode: Mode): ZodSchema {
  const { def } = schema._zod;
  const isCodec = def.reverseTransform !== undefined;
  for (const side of isCodec ? ['in'] : ['in', 'out']) {
    const child = rebuildChild(def[side], mode);
    if (child !== def[side]) return cloneWith(schema, { [side]: child });
  }
  return schema;
}

function rebuildChild(child: unknown, mode: Mode): unknown {
  if (!Array.isArray(child)) return isZod(child) ? applyMode(child, mode) : child;
  const items = child.map((item) => rebuildChild(item, mode));
  return items.some((item, i) => item !== child[i]) ? items : child;
}

function rebuild(schema: ZodSchema, mode: Mode): ZodSchema {
  const { def } = schema._zod;
  if (def.type === 'object') return rebuildObject(schema, mode);
  if (def.type === 'pipe') return rebuildPipe(schema, mode);
  if (def.type === 'lazy') {
    const getter = (): unknown => rebuildChild((def.getter as () => unknown)(), mode);
    return cloneWith(schema, { getter, _cachedInner: undefined });
  }
  const changes = CHILDREN.map((key) => [key, rebuildChild(def[key], mode)] as const).filter(
    ([key, child]) => child !== def[key],
  );
  return changes.length === 0 ? schema : cloneWith(schema, Object.fromEntries(changes));
}

/** Returns `schema` itself if there is no object in it. */
export function applyMode(schema: ZodSchema, mode: Mode): ZodSchema {
  let result = rebuilt[mode].get(schema);
  if (result === undefined) {
    result = rebuild(schema, mode);
    rebuilt[mode].set(schema, result);
  }
  return result;
}
