import type * as Crypto from 'node:crypto';

export const replacedNames = [
  'createHash',
  'hash',
  'createHmac',
  'verify',
  'createVerify',
] as const;

export type Replaced = Pick<typeof Crypto, (typeof replacedNames)[number]>;

/** Not imported, since an import runs every getter of the module and so loads Web Crypto. */
export const nodeCrypto: typeof Crypto = process.getBuiltinModule('node:crypto');

/** Where a replacement keeps Node's function. Other copies of this package look here too. */
const original = Symbol.for('hashwright.original');

export function isReplacement(value: object): boolean {
  return original in value;
}

/** Node's own functions, even after `hashwright/register`. */
export const node = Object.fromEntries(
  replacedNames.map((name) => {
    const current = nodeCrypto[name];
    return [name, (current && Reflect.get(current, original)) ?? current];
  }),
) as Replaced;

/** Gives a function the name, length and type of the one that it replaces. */
export function standIn<Name extends keyof Replaced>(name: Name, ours: object): Replaced[Name] {
  return Object.defineProperties(ours, {
    name: { value: node[name].name },
    length: { value: node[name].length },
    [original]: { value: node[name] },
  }) as Replaced[Name];
}
