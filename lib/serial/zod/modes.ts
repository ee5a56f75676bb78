// Rebuilds a schema so that every object in it, at any depth, follows one mode. Checking members
// beforehand instead could not know which option of a union applies.
import { invalidValue } from '../../core/errors.js';
import type { Mode } from '../standard-schema.js';
import { cloneWith, type Definition, type ZodNode, type ZodSchema } from './internals.js';
import { changeChild, changeChildren, changeShape } from './rebuild.js';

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
class Present implements ZodNode {
  readonly _zod: ZodNode['_zod'] & { constr: typeof Present };

  constructor(def: Definition) {
    const member = def.innerType as ZodNode;
    this._zod = {
      def,
      constr: Present,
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
    };
  }
}

function catchAll(original: unknown, mode: Mode): unknown {
  const type = (original as ZodNode | undefined)?._zod.def.type;
  const keepsAnything = type === 'unknown' || type === 'any';
  // A catch-all with a type says what the other members are, so they are not unknown.
  if (type !== undefined && type !== 'never' && !keepsAnything) return rebuildChild(original, mode);
  if (mode !== 'weak') return never;
  return keepsAnything ? original : undefined;
}

function rebuildChild(child: unknown, mode: Mode): unknown {
  return changeChild(child, (schema) => applyMode(schema, mode));
}

function rebuild(schema: ZodSchema, mode: Mode): ZodSchema {
  const { def } = schema._zod;
  if (def.type !== 'object') return changeChildren(schema, (child) => applyMode(child, mode));
  const shape = changeShape(schema, (member) => {
    const innerType = rebuildChild(member, mode);
    return mode === 'exact' ? new Present({ type: 'present', innerType }) : innerType;
  });
  return cloneWith(schema, { shape, catchall: catchAll(def.catchall, mode) });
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
