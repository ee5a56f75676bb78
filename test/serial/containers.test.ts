import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import {
  canonicalize,
  decode,
  decodeFile,
  decodeStream,
  encode,
  encodeFile,
  encodeStream,
  hashValue,
  PropertyTree,
} from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { msgpack } from 'hashwright/serial/msgpack';
import { yaml } from 'hashwright/serial/yaml';
import { withMode } from 'hashwright/serial/zod';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { coded, scratch, seeded } from '../support/data.js';
import { collect, failure, text } from './support.js';

const containers = true;
const print = (value, options?) => encode(json, value, { containers, ...options }).toString();
const read = (stored, schema, options?) => decode(json, stored, { schema, ...options });

describe('writing', () => {
  it.each([
    [new Map(), '{}'],
    [
      new Map([
        ['b', 1],
        ['2', 2],
        ['__proto__', 3],
      ]),
      '{"b":1,"2":2,"__proto__":3}',
    ],
    [
      new Map([
        ['a', new Set([2, 1])],
        [new Set(), null],
      ]),
      '[["a",[2,1]],[[],null]]',
    ],
    [BigInt64Array.of(-(2n ** 63n), 1n), '[-9223372036854775808,1]'],
    [Float32Array.of(9, 0.5, -0).subarray(1), '[0.5,-0.0]'],
    [Buffer.from('ab'), '[97,98]'],
    [runInNewContext('new Map([["a", new Set([Int8Array.of(-1)])]])'), '{"a":[[-1]]}'],
  ])('writes %o only on request', (value, expected) => {
    expect(print(value)).toBe(expected);
    expect(() => encode(json, value)).toThrow('containers: true');
  });

  it("keeps each format's own forms", () => {
    const value = {
      bytes: Buffer.of(1),
      map: new Map([[1, 2]]),
      set: new Set([Float32Array.of(NaN)]),
    };
    const again = (format) => decode(format, encode(format, value, { containers }));
    for (const format of [msgpack, yaml]) expect(again(format)).toEqual({ ...value, set: [[NaN]] });
    expect(again(bson)).toEqual({ ...value, map: [[1, 2]], set: [[NaN]] });
    expect(encode(info, { a: new Set([1, 2]) }, { containers }).toString()).toBe('a 1\na 2\n');
    expect(() => encode(bson, value.map, { containers })).toThrow('named members');
    expect(() => encode(bson, value)).toThrow('containers: true');
  });

  it.each([json, msgpack, yaml, bson, info])('keeps $name within its rules', (format) => {
    const write = (a, options?) => () => encode(format, { a }, { containers, ...options });
    const cycle = new Set();
    cycle.add({ cycle });
    expect(write(new Set([1]), { containers: false })).toThrow('containers: true');
    expect(write(new Set([1]), { containers: 1 })).toThrow(coded('INVALID_TYPE'));
    expect(write(cycle)).toThrow('cycle');
    expect(write(new Set([1, undefined]))).toThrow(failure('UNREPRESENTABLE', { path: ['a', 1] }));
    expect(write(new Set([{ b: 1 }]), { maxDepth: 2 })).toThrow(coded('LIMIT'));
    expect(write(new Int8Array(100), { maxValues: 50 })).toThrow(coded('LIMIT'));
    expect(write(new DataView(new ArrayBuffer(1)))).toThrow(coded('UNREPRESENTABLE'));
  });

  it('tells keys apart by their members', () => {
    const keyed = (...keys) =>
      encode(msgpack, new Map(keys.map((key) => [key, 0])), { containers });
    expect([...decode(msgpack, keyed(new Set([1]), new Set([2]))).keys()]).toEqual([[1], [2]]);
    expect(() => keyed(new Set([1]), [1])).toThrow(coded('DUPLICATE_KEY'));
  });

  it('refuses a NaN in JSON, and prints for people', () => {
    expect(() => print(Float32Array.of(0, NaN))).toThrow(failure('UNREPRESENTABLE', { path: [1] }));
    expect(print(new Map([['a', new Set([1])]]), { pretty: true })).toBe(
      `${JSON.stringify({ a: [1] }, null, 2)}\n`,
    );
  });

  it('gives equal containers one canonical form', () => {
    const make = (keys) => [
      new Set(keys),
      new Map(keys.map((key) => [key, 0])),
      new Map(keys.map((key) => [`${key}`, 0])),
      Int8Array.of(2, 1),
    ];
    for (const keys of [
      [1, 2],
      [2, 1],
    ]) {
      expect(canonicalize(make(keys), { containers })).toBe(
        '[[1,2],[[1,0],[2,0]],{"1":0,"2":0},[2,1]]',
      );
    }
    expect(hashValue('sha256', new Set([2, 1]), { containers })).toBe(hashValue('sha256', [1, 2]));
    expect(() => canonicalize(new Set())).toThrow('containers: true');
  });
});

describe('reading by a schema', () => {
  const schema = z.object({
    names: z.map(z.string(), z.set(z.number())),
    points: z.map(z.tuple([z.number()]), z.instanceof(Float32Array)).optional(),
    either: z.union([z.string(), z.set(z.string())]),
    large: z.lazy(() => z.instanceof(BigUint64Array).refine(() => true)),
    bytes: z.array(z.instanceof(Buffer)),
  });
  const values = fc.record(
    {
      names: fc
        .array(
          fc.tuple(
            text.filter((key) => !key.includes('\0')),
            fc.array(fc.integer()).map((all) => new Set(all)),
          ),
        )
        .map((all) => new Map(all)),
      points: fc
        .array(
          fc.tuple(fc.tuple(fc.nat()), fc.float32Array({ noNaN: true, noDefaultInfinity: true })),
          { maxLength: 1 },
        )
        .map((all) => new Map(all)),
      either: fc.oneof(
        text,
        fc.array(text).map((all) => new Set(all)),
      ),
      large: fc.bigUint64Array({ max: 2n ** 63n - 1n }),
      bytes: fc.array(fc.uint8Array().map((array) => Buffer.from(array))),
    },
    { noNullPrototype: true },
  );

  it.each([json, msgpack, yaml, bson])('brings values back from $name', (format) => {
    const options = fc.record({
      mode: fc.constantFrom(undefined, 'strict', 'exact'),
      containers: fc.constantFrom(undefined, true),
    });
    fc.assert(
      fc.property(values, options, (value, options) => {
        const bytes = encode(format, value, { schema, containers });
        expect(decode(format, bytes, { schema, ...options })).toStrictEqual(value);
      }),
      seeded(25),
    );
  });

  it('works in files, streams, trees, zod/mini and asynchronous schemas', async () => {
    const set = new Set([1]);
    const options = { containers, schema: z.set(z.number().refine(async () => true)) };
    const path = join(scratch(), 'set.json');
    await encodeFile(json, path, set, options);
    expect(await decodeFile(json, path, options)).toEqual(set);
    expect(await collect(decodeStream(json, encodeStream(json, [set], options), options))).toEqual([
      set,
    ]);
    expect(new PropertyTree({ a: [1] }).get('a', z.set(z.number()))).toEqual(set);
    expect(read('[[1]]', mini.set(mini.instanceof(Int8Array)))).toEqual(new Set([Int8Array.of(1)]));
    expect(read('{"a":[1]}', withMode(z.object({ a: z.set(z.number()) }), 'exact'))).toEqual({
      a: set,
    });
  });

  it('follows recursion, tagged unions and defaults', () => {
    const Tree = z.object({
      get children() {
        return z.map(z.string(), Tree);
      },
    });
    expect(read('{"children":{"a":{"children":{}}}}', Tree).children.get('a').children).toEqual(
      new Map(),
    );
    const endless = () => z.set(z.lazy(endless));
    expect(read('[[[]]]', endless())).toEqual(new Set([new Set([new Set()])]));
    const Tagged = z.discriminatedUnion('is', [
      z.object({ is: z.literal('a'), all: z.set(z.number()).default(new Set([7])) }),
      z.object({ is: z.literal('b') }),
    ]);
    expect(
      read('[{"is":"a","all":[1]},{"is":"a"}]', z.array(Tagged)).map(({ all }) => [...all]),
    ).toEqual([[1], [7]]);
  });

  it('reads an exclusive union that has an array and a Set', async () => {
    const schema = z.xor([z.set(z.number()), z.array(z.literal(1).refine(async () => true))]);
    const values = [];
    for await (const value of decodeStream(json, '[1] [2]', { schema })) values.push(value);
    expect(values).toEqual([[1], new Set([2])]);
  });

  it('prefers the stored form in a union, unless containers is set', () => {
    const either = z.union([z.set(z.number()), z.array(z.number())]);
    expect(read('[1]', either)).toEqual([1]);
    expect(read('[1]', either, { containers })).toEqual(new Set([1]));
    expect(() => read('[1]', z.set(z.number()), { containers: false })).toThrow(coded('SCHEMA'));
  });

  it.each([
    ['[1,2,1]', z.set(z.number()), [2], 'repeated'],
    ['[[1,0],[1,0]]', z.map(z.number(), z.number()), [1], 'repeated'],
    ['[[1,2,3]]', z.map(z.number(), z.number()), [0], 'pair'],
    ['["a","A"]', z.set(z.string().toLowerCase()), [], 'lost'],
    ['{"1":0,"01":0}', z.map(z.coerce.number(), z.number()), [], 'lost'],
    ['{"b":"c"}', z.map(z.string(), z.number()), ['b'], 'expected number'],
    ['[1]', z.set(z.number()).min(2), [], 'Too small'],
    ['[0,256]', z.instanceof(Uint8Array), [1], 'cannot hold'],
    ['[-1]', z.instanceof(Uint8ClampedArray), [0], 'cannot hold'],
    ['[1.5]', z.instanceof(Int32Array), [0], 'cannot hold'],
    ['[1.5]', z.instanceof(BigInt64Array), [0], 'cannot hold'],
    ['[9223372036854775808]', z.instanceof(BigInt64Array), [0], 'cannot hold'],
    ['[-1]', z.instanceof(BigUint64Array), [0], 'cannot hold'],
    ['[1e39]', z.instanceof(Float32Array), [0], 'cannot hold'],
    ['[1e-50]', z.instanceof(Float32Array), [0], 'cannot hold'],
    ['[9007199254740993]', z.instanceof(Float64Array), [0], 'cannot hold'],
    ['["1"]', z.instanceof(Float64Array), [0], 'expected a number'],
    ['"1"', z.instanceof(Float64Array), [], 'expected Float64Array'],
  ])('refuses %s', (stored, member, path, problem) => {
    expect(() => read(`{"a":${stored}}`, z.object({ a: member }))).toThrow(
      failure('SCHEMA', { path: ['a', ...path], message: expect.stringContaining(problem) }),
    );
  });
});

it.each([Float32Array, Uint8Array])('refuses a %o whose buffer was transferred', (Class) => {
  const items = new Class(4);
  structuredClone(items.buffer, { transfer: [items.buffer] });
  for (const format of [json, yaml, msgpack, bson, info]) {
    expect(() => encode(format, { items }, { containers })).toThrow('was transferred');
  }
});
