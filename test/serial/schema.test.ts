import { createRequire } from 'node:module';
import { decode, decodeStream, encode } from 'hashwright/serial';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { withMode } from 'hashwright/serial/zod';
import * as v from 'valibot';
import { describe, expect, it } from 'vitest';
import { z as esm } from 'zod';
import * as mini from 'zod/mini';
import { coded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { collect, failure } from './support.js';

const read = (value, schema, mode?) => decode(json, JSON.stringify(value), { schema, mode });

describe.each([
  ['zod as ESM', esm],
  ['zod as CommonJS', createRequire(import.meta.url)('zod')],
  ['zod/mini', mini],
])('%s', (_name, z) => {
  const inner = z.object({ a: z.number(), b: z.optional(z.number()) });
  const same = (value) => value;
  // What zod has as methods, zod/mini has as functions.
  const call = (name, schema, argument) => schema[name]?.(argument) ?? z[name](schema, argument);

  it.each([
    ['an object', inner, same],
    ['a member', z.object({ m: inner }), (m) => ({ m })],
    ['an array', z.array(inner), (item) => [item]],
    ['a tuple', z.tuple([z.null(), inner]), (item) => [null, item]],
    ['a record', z.record(z.string(), inner), (k) => ({ k })],
    ['a catch-all', call('catchall', z.object({}), inner), (k) => ({ k })],
    ['wrappers', z.readonly(z.nullable(z.optional(inner))), same],
    ['a union', z.union([z.string(), inner]), same],
    [
      'a tagged union',
      z.discriminatedUnion('t', [call('extend', inner, { t: z.literal(1) })]),
      (value) => ({ ...value, t: 1 }),
    ],
    [
      'an intersection',
      z.intersection(inner, z.object({ c: z.null() })),
      (value) => ({ ...value, c: null }),
    ],
    ['a lazy schema', z.lazy(() => inner), same],
    ['a transform', z.pipe(inner, z.transform(same)), same],
    ['a preprocessor', z.pipe(z.transform(same), inner), same],
    ['a codec', z.codec(inner, z.unknown(), { decode: same, encode: same }), same],
  ])('applies the modes inside %s', (_what, schema, wrap) => {
    const [whole, extra, partial] = [{ a: 1, b: 2 }, { a: 1, b: 2, x: 3 }, { a: 1 }].map(wrap);
    expect(read(extra, schema, 'weak')).toEqual(whole);
    expect(read(partial, schema, 'strict')).toEqual(partial);
    expect(read(whole, schema, 'exact')).toEqual(whole);
    expect(() => read(extra, schema, 'strict')).toThrow(coded('SCHEMA'));
    expect(() => read(extra, schema, 'exact')).toThrow(coded('SCHEMA'));
    expect(() => read(partial, schema, 'exact')).toThrow(coded('SCHEMA'));
    // The caller's schema is as it was.
    expect(read(extra, schema)).toEqual(whole);
  });

  it('follows a recursive schema, and names the member', () => {
    const schema = z.object({
      name: z.optional(z.string()),
      get items() {
        return z.array(schema);
      },
    });
    const tree = (leaf) => ({ name: '', items: [{ name: '', items: [{ ...leaf, items: [] }] }] });
    const at = (key) => failure('SCHEMA', { path: ['items', 0, 'items', 0, key] });
    expect(() => read(tree({ name: 1 }), schema)).toThrow(at('name'));
    expect(() => read(tree({ x: 1 }), schema, 'strict')).toThrow(at('x'));
    expect(() => read(tree({}), schema, 'exact')).toThrow(at('name'));
  });

  it('lets no default stand in for a member in exact mode', () => {
    for (const a of [z._default(z.number(), 1), z.catch(z.number(), 1), z.optional(z.unknown())]) {
      expect(() => read({}, z.object({ a }), 'exact')).toThrow(failure('SCHEMA', { path: ['a'] }));
    }
  });

  it('overrides strict and loose objects, and keeps refinements', () => {
    expect(read({ x: 1 }, z.strictObject({}), 'weak')).toEqual({});
    expect(() => read({ x: 1 }, z.strictObject({}))).toThrow(coded('SCHEMA'));
    expect(() => read({ x: 1 }, z.looseObject({}), 'strict')).toThrow(coded('SCHEMA'));
    expect(() => read({ ['__proto__']: 1 }, z.object({}), 'strict')).toThrow(coded('SCHEMA'));
    const ordered = inner.check(z.refine(({ a, b }) => a < b, 'out of order'));
    expect(() => read({ a: 2, b: 1 }, ordered, 'exact')).toThrow(/out of order/);
  });

  it('encodes through codecs, in any mode', () => {
    const when = z.codec(z.string(), z.date(), {
      decode: (text) => new Date(text),
      encode: (date) => date.toISOString(),
    });
    const schema = z.object({ when });
    const value = { when: new Date(0) };
    for (const mode of [undefined, 'exact']) {
      expect(decode(json, encode(json, value, { schema, mode }), { schema, mode })).toEqual(value);
    }
    expect(() => encode(json, { when: 1 }, { schema })).toThrow(
      failure('SCHEMA', { path: ['when'] }),
    );
    expect(() => encode(json, { ...value, x: 1 }, { schema, mode: 'strict' })).toThrow(
      coded('SCHEMA'),
    );
    expect(() => encode(json, 1, { schema: z.pipe(z.number(), z.transform(same)) })).toThrow(
      coded('UNSUPPORTED', /z\.codec/),
    );
  });

  it('has the modes as a validator of their own', () => {
    expect(() => read({ a: 1, x: 1 }, withMode(inner, 'strict'))).toThrow(coded('SCHEMA'));
    expect(withMode(inner, 'exact')['~standard'].validate({ a: 1 }).issues).toHaveLength(1);
  });
});

it('takes any Standard Schema, and lists every issue', () => {
  const schema = v.object({ a: v.array(v.number()), b: v.pipe(v.string(), v.transform(Number)) });
  expect(read({ a: [], b: '1', x: 0 }, schema, 'weak')).toEqual({ a: [], b: 1 });
  expect(encode(json, { a: [], b: '1' }, { schema }).toString()).toBe('{"a":[],"b":"1"}');
  const issues = [['a', 1], ['b']].map((path) => ({ path, message: expect.any(String) }));
  expect(() => read({ a: [1, 'x'] }, schema)).toThrow(
    failure('SCHEMA', { path: ['a', 1], issues }),
  );
});

it('validates INFO as plain data', () => {
  const schema = esm.object({ port: esm.array(esm.coerce.number()) });
  expect(decode(info, 'port 80 port 443', { schema, mode: 'exact' })).toEqual({ port: [80, 443] });
});

it('never passes over a mode that it cannot apply', () => {
  expect(() => read({}, v.object({}), 'strict')).toThrow(coded('UNSUPPORTED', /zod/));
  expect(() => read({}, undefined, 'strict')).toThrow(coded('INVALID_VALUE'));
  expect(() => read({}, esm.object({}), 'Strict')).toThrow(coded('INVALID_VALUE'));
  expect(() => read({}, {})).toThrow(coded('INVALID_TYPE'));
  expect(() => withMode(v.object({}), 'weak')).toThrow(coded('INVALID_TYPE'));
});

it.each([
  ['zod', esm.number().refine(async (n) => n > 0)],
  [
    'valibot',
    v.pipeAsync(
      v.number(),
      v.checkAsync(async (n) => n > 0),
    ),
  ],
])('waits for an asynchronous %s schema only where it can', async (_name, schema) => {
  expect(() => read(0, schema)).toThrow(coded('UNSUPPORTED', /asynchronous/));
  expect(await collect(decodeStream(json, '1\n2', { schema }))).toEqual([1, 2]);
  await expect(collect(decodeStream(json, '1\n0\n', { schema }))).rejects.toThrow(
    failure('SCHEMA', { line: 2 }),
  );
});

it("keeps to the modes under zod's compiler", () => {
  const script = `
    import 'zod/compile';
    import { z } from 'zod';
    import { decode } from 'hashwright/serial';
    import { json } from 'hashwright/serial/json';
    const schema = z.array(z.object({ a: z.number().optional() }));
    for (const [text, mode] of [['[{}]', 'strict'], ['[{"b":1}]', 'strict'], ['[{"a":1}]', 'exact'], ['[{}]', 'exact']]) {
      try { console.log(decode(json, text, { schema, mode }).length); } catch (error) { console.log(error.path.join()); }
    }`;
  expect(runScript(script).stdout).toBe('1\n0,b\n1\n0,a\n');
});
