import { Decimal, decode, encode } from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { failure } from './support.js';

const print = (value, options?) => encode(json, value, options).toString();

it('reads safe integers as numbers and larger ones as bigint', () => {
  expect(decode(json, '[9007199254740991,9007199254740992,-9007199254740993,1e20,0.1,-0]')).toEqual(
    [2 ** 53 - 1, 2n ** 53n, -(2n ** 53n) - 1n, 1e20, 0.1, -0],
  );
});

it('writes unsafe whole numbers with an exponent, and bigints in full', () => {
  expect(print([2 ** 60, 2n ** 60n, -(2 ** 53), 2 ** 53 - 1, -0])).toBe(
    '[1.152921504606847e+18,1152921504606846976,-9.007199254740992e+15,9007199254740991,-0.0]',
  );
});

it('reads decimals as their text on request', () => {
  const text = '{"a":1.34000000,"b":[7,1E400]}';
  expect(decode(json, text, { decimals: 'text' })).toEqual({ a: '1.34000000', b: [7, '1E400'] });
  const exact = decode(json, text, { decimals: 'exact' });
  expect(exact.a).toStrictEqual(new Decimal('1.34000000'));
  expect(print(exact)).toBe(text);
  expect(() => new Decimal('1,"admin":true')).toThrow(coded('INVALID_VALUE'));
});

it.each([
  ['{"a":1,\n "a":1}', 'DUPLICATE_KEY', { line: 2, column: 2, path: ['a'] }],
  ['{"n":9007199254740993,"n":9007199254740993}', 'DUPLICATE_KEY', { column: 23 }],
  ['[1]\n x', 'TRAILING_DATA', { line: 2, column: 2 }],
  ['{"a":[1,', 'TRUNCATED', { line: 1, column: 9, path: ['a', 1] }],
  ['{"a":NaN}', 'SYNTAX', { column: 6, path: ['a'] }],
  ['{"a":1e999}', 'UNREPRESENTABLE', { path: ['a'] }],
  [`0.${'0'.repeat(400)}1`, 'UNREPRESENTABLE', {}],
  ['1'.repeat(10_001), 'LIMIT', {}],
  ['['.repeat(1e6), 'LIMIT', { column: 513 }],
  ['[1,\n]', 'SYNTAX', { message: expect.stringContaining('remove the comma') }],
  ['// note\n1', 'SYNTAX', { message: expect.stringContaining('no comments') }],
  ['["\\\\", "\\x", 9007199254740993]', 'SYNTAX', { path: [1] }],
  ['{"a":"\t","a":1}', 'SYNTAX', { column: 7 }],
  ['{"a":"\\\\","a":"\\""}', 'DUPLICATE_KEY', {}],
  ['<!DOCTYPE html>', 'SYNTAX', { message: expect.stringContaining('HTML page') }],
])('refuses bad input %#', (text, code, place) => {
  expect(() => decode(json, text)).toThrow(failure(code, place));
});

it('calls every prefix of a document cut off', () => {
  const text = '{"a":[-1.5e+3,true,null,"\\u00e9\\n"],"b":{}}';
  for (let length = 0; length < text.length; length++) {
    expect(() => decode(json, text.slice(0, length))).toThrow(coded('TRUNCATED'));
  }
});

it.each([Number.NaN, Infinity, new Date(0), Buffer.from('a'), new Map([['a', 1]])])(
  'cannot hold %o',
  (value) => {
    expect(() => print({ value })).toThrow(failure('UNREPRESENTABLE', { path: ['value'] }));
  },
);

it('prints for people as JSON.stringify does, with or without a bigint', () => {
  const make = (one) => ({ a: [one, [], {}], b: { c: 'é\n' } });
  for (const one of [1, 1n]) {
    expect(print(make(one))).toBe(JSON.stringify(make(1)));
    expect(print(make(one), { pretty: true })).toBe(`${JSON.stringify(make(1), null, 2)}\n`);
    expect(print(make(one), { indent: 4 })).toBe(`${JSON.stringify(make(1), null, 4)}\n`);
  }
});

it('keeps control characters in a key out of its messages', () => {
  expect(() => decode(json, '{"\\u001b[2J":1,"\\u001b[2J":2}')).toThrow(/^[ -~]+$/);
});

it('refuses a document that lossless-json would run out of heap on', () => {
  const script = `
    import { decode } from 'hashwright/serial';
    import { json } from 'hashwright/serial/json';
    try { decode(json, '[9007199254740993,"' + 'x'.repeat(1e7) + '"]'); } catch (error) { console.log(error.code); }`;
  const { stdout } = runScript(script, { nodeArgs: ['--max-old-space-size=100'] });
  expect(stdout).toBe('ERR_HASHWRIGHT_LIMIT\n');
});
