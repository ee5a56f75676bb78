import { createHash } from 'node:crypto';
import fc from 'fast-check';
import stableStringify from 'fast-json-stable-stringify';
import { canonicalize, Decimal, decode, hashValue } from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { describe, expect, it } from 'vitest';
import { coded, seeded } from '../support/data.js';
import { failure, hex, holdable, nested } from './support.js';

describe("RFC 8785's examples", () => {
  it('3.2.2: primitives', () => {
    const input = String.raw`{
      "numbers": [333333333.33333329, 1E30, 4.50, 2e-3, 0.000000000000000000000000001],
      "string": "\u20ac$\u000F\u000aA'\u0042\u0022\u005c\\\"\/",
      "literals": [null, true, false]
    }`;
    expect(canonicalize(decode(json, input))).toBe(
      '{"literals":[null,true,false],"numbers":[333333333.3333333,1e+30,4.5,0.002,1e-27],' +
        '"string":"€$\\u000f\\nA\'B\\"\\\\\\\\\\"/"}',
    );
  });

  it('3.2.3: order of keys', () => {
    const keys = ['\u20ac', '\r', '\ufb33', '1', '\ud83d\ude00', '\u0080', '\u00f6'];
    const text = canonicalize(Object.fromEntries(keys.map((key, index) => [key, index])));
    expect(text.match(/(?<=:)\d/g).join('')).toBe('1356042');
  });

  it.each([
    ['0000000000000000', '0'],
    ['8000000000000000', '0'],
    ['0000000000000001', '5e-324'],
    ['8000000000000001', '-5e-324'],
    ['7fefffffffffffff', '1.7976931348623157e+308'],
    ['ffefffffffffffff', '-1.7976931348623157e+308'],
    ['4340000000000000', '9007199254740992'],
    ['c340000000000000', '-9007199254740992'],
    ['4430000000000000', '295147905179352830000'],
    ['44b52d02c7e14af5', '9.999999999999997e+22'],
    ['44b52d02c7e14af6', '1e+23'],
    ['44b52d02c7e14af7', '1.0000000000000001e+23'],
    ['444b1ae4d6e2ef4e', '999999999999999700000'],
    ['444b1ae4d6e2ef4f', '999999999999999900000'],
    ['444b1ae4d6e2ef50', '1e+21'],
    ['3eb0c6f7a0b5ed8c', '9.999999999999997e-7'],
    ['3eb0c6f7a0b5ed8d', '0.000001'],
    ['41b3de4355555553', '333333333.3333332'],
    ['41b3de4355555554', '333333333.33333325'],
    ['41b3de4355555555', '333333333.3333333'],
    ['41b3de4355555556', '333333333.3333334'],
    ['41b3de4355555557', '333333333.33333343'],
    ['becbf647612f3696', '-0.0000033333333333333333'],
    ['43143ff3c1cb0959', '1424953923781206.2'],
  ])('appendix B: %s', (bits, text) => {
    expect(canonicalize(hex(bits).readDoubleBE())).toBe(text);
  });
});

it('agrees with fast-json-stable-stringify and node:crypto', () => {
  const wide = fc.dictionary(fc.string(), fc.integer(), { minKeys: 17, maxKeys: 30 });
  const property = fc.property(fc.oneof(holdable.plain, wide), (value) => {
    expect(hashValue('sha256', value)).toBe(
      createHash('sha256').update(stableStringify(value)).digest('hex'),
    );
  });
  fc.assert(property, seeded(300));
});

it('gives equal values equal digests, in any output', () => {
  const digest = createHash('sha512').update('{"10":1,"9":2,"a":0}').digest();
  expect(hashValue('sha512', { a: -0, 9: 2n, 10: 1.0 }, 'buffer')).toEqual(digest);
  expect(hashValue('SHA-512', { 10: 1, 9: 2, a: 0 }, { output: 'base64' })).toBe(
    digest.toString('base64'),
  );
  expect(hashValue('shake128', null, { outputLength: 5 })).toHaveLength(10);
});

it.each([
  Number.NaN,
  -Infinity,
  '\ud800',
  'a\udc00b',
  undefined,
  2n ** 53n,
  new Date(0),
  new Map(),
  Buffer.alloc(1),
  new Decimal('1.0'),
  () => 1,
  Symbol('s'),
])('refuses what JSON cannot hold, %#', (value) => {
  expect(() => hashValue('sha256', { a: [value] })).toThrow(
    failure('UNREPRESENTABLE', { path: ['a', 0] }),
  );
});

it('refuses a lone surrogate in a key, a cycle and deep nesting', () => {
  expect(() => canonicalize({ '\ud800': 1 })).toThrow(coded('UNREPRESENTABLE'));
  const cycle = [];
  cycle.push(cycle);
  expect(() => canonicalize(cycle)).toThrow(coded('UNREPRESENTABLE', /cycle/));
  expect(() => hashValue('md5', nested(513))).toThrow(coded('LIMIT'));
  expect(hashValue('md5', nested(513), { maxDepth: 513 })).toHaveLength(32);
});
