// What holds for every format.
import { runInNewContext } from 'node:vm';
import { HashwrightError } from 'hashwright';
import { decode, encode, PropertyTree } from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { msgpack } from 'hashwright/serial/msgpack';
import { yaml } from 'hashwright/serial/yaml';
import { describe, expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { failure, nested, savedForms } from './support.js';

function read(format, input, options?) {
  const value = decode(format, input, options);
  return value instanceof PropertyTree ? value.toValue() : value;
}

describe.each(Object.entries({ json, msgpack, yaml, bson, info }))('%s', (_name, format) => {
  it.each([
    ['undefined', undefined],
    ['a function', () => 1],
    ['a symbol', Symbol('s')],
    ['a Set', new Set([1])],
    ['a class instance', new (class Point {})()],
    ['a RegExp', /a/],
    ['a wide typed array', new Float32Array(2)],
    ['an invalid date', new Date(Number.NaN)],
    ['a boxed number', Object(1)],
    ['a symbol as a key', { [Symbol('s')]: 1 }],
  ])('refuses to write %s, and names its path', (_what, value) => {
    const write = () => encode(format, { list: ['a', { 'odd key': value }] });
    expect(write).toThrow(failure('UNREPRESENTABLE', { path: ['list', 1, 'odd key'] }));
    expect(write).toThrow("at list[1]['odd key']: ");
  });

  it('refuses a hole in an array, a toJSON method and a cycle', () => {
    expect(() => encode(format, { a: new Array(1) })).toThrow(
      failure('UNREPRESENTABLE', { path: ['a', 0] }),
    );
    expect(() => encode(format, { toJSON: () => 1 })).toThrow(coded('UNREPRESENTABLE'));
    const cycle = { a: {} };
    cycle.a.b = cycle;
    expect(() => encode(format, cycle)).toThrow(coded('UNREPRESENTABLE', /at a\.b: .*cycle/));
  });

  it('writes a shared object twice, and objects from another realm or without a prototype', () => {
    const shared = Object.assign(Object.create(null), { x: 'y' });
    const value = { a: shared, b: shared, c: runInNewContext('({ d: ["e", "f"] })') };
    expect(read(format, encode(format, value))).toStrictEqual({
      a: { x: 'y' },
      b: { x: 'y' },
      c: { d: ['e', 'f'] },
    });
  });

  it('keeps __proto__ as an own property', () => {
    for (const extra of [{}, { large: 2n ** 60n }]) {
      const value = read(format, encode(format, { ['__proto__']: { admin: 'yes' }, ...extra }));
      expect(Object.getPrototypeOf(value)).toBe(Object.prototype);
      expect(Object.getOwnPropertyDescriptor(value, '__proto__').value).toEqual({ admin: 'yes' });
      expect(value.admin).toBeUndefined();
    }
  });

  const compact = format.kind === 'text' ? { pretty: false } : {};

  it('allows a depth of 512, and more on request', () => {
    expect(read(format, encode(format, nested(512)))).toEqual(nested(512));
    expect(() => encode(format, nested(513))).toThrow(coded('LIMIT', /512 \(maxDepth\)/));
    const deeper = encode(format, nested(513), { maxDepth: 513, ...compact });
    expect(() => decode(format, deeper)).toThrow(coded('LIMIT', /maxDepth/));
    expect(read(format, deeper, { maxDepth: Infinity })).toEqual(nested(513));
  });

  it('reports the end of the stack as a limit', () => {
    expect(() => encode(format, nested(20_000), { maxDepth: Infinity, ...compact })).toThrow(
      coded('LIMIT'),
    );
  });

  it('limits size in bytes, and the number of values', () => {
    const value = { a: 'é'.repeat(50), b: 'x', c: 'y' };
    const bytes = encode(format, value);
    const fitting = { maxSize: bytes.length, maxValues: 4 };
    expect(read(format, encode(format, value, fitting), fitting)).toEqual(value);
    for (const limit of [{ maxSize: bytes.length - 1 }, { maxValues: 3 }]) {
      const error = coded('LIMIT', new RegExp(Object.keys(limit)[0]));
      expect(() => decode(format, bytes, limit)).toThrow(error);
      expect(() => encode(format, value, limit)).toThrow(error);
    }
    expect(() => decode(format, new ArrayBuffer(2 ** 28 + 1))).toThrow(coded('LIMIT', /268435456/));
  });

  it('stops writing a value that shares its way to an enormous size', () => {
    const doubled = Array.from({ length: 60 }).reduce((half) => ({ a: half, b: half }), 'x');
    expect(() => encode(format, doubled, { maxValues: 10_000 })).toThrow(coded('LIMIT'));
  });

  it('refuses invalid UTF-8 in values and in keys', () => {
    for (const value of [{ key: 'QQ' }, { QQ: 'value' }, { key: `${'x'.repeat(200)}QQ` }]) {
      const bytes = encode(format, value);
      bytes.set([0xc0, 0xaf], bytes.indexOf('QQ'));
      expect(() => decode(format, bytes)).toThrow(
        failure('INVALID_UTF8', { offset: expect.any(Number) }),
      );
    }
  });

  it('never writes a lone surrogate as another character', () => {
    if (format === json) expect(decode(json, encode(json, '\ud800'))).toBe('\ud800');
    else {
      expect(() => encode(format, { a: '\ud800' })).toThrow(coded('UNREPRESENTABLE'));
      expect(() => encode(format, { '\udc00': 'a' })).toThrow(coded('UNREPRESENTABLE'));
    }
  });

  it('takes any view of bytes', () => {
    const padded = new Uint8Array([9, ...encode(format, { a: 'b' }), 9]);
    expect(read(format, padded.subarray(1, -1))).toEqual({ a: 'b' });
    expect(read(format, padded.buffer.slice(1, -1))).toEqual({ a: 'b' });
    expect(read(format, new DataView(padded.buffer, 1, padded.length - 2))).toEqual({ a: 'b' });
  });
});

describe.each([
  ['json', json, '{\n"name": "é😀\\nx"\n}\n'],
  ['yaml', yaml, 'name: |-\n  é😀\n  x\n'],
  ['info', info, '; title\nname "é😀\\n" \\\n  "x"\n'],
])('saved %s', (_name, format, text) => {
  it.each(Object.entries(savedForms))('reads with %s', (_form, save) => {
    expect(read(format, save(text))).toEqual({ name: 'é😀\nx' });
  });

  it('names the place of a byte that is not UTF-8', () => {
    const bytes = Buffer.concat([Buffer.from('\n"\ufffdé'), Buffer.from([0xe9, 0x22])]);
    expect(() => decode(format, bytes)).toThrow(
      failure('INVALID_UTF8', { line: 2, column: 4, offset: 7 }),
    );
  });

  it('refuses broken UTF-16', () => {
    expect(() => decode(format, Buffer.from('\ufeff"\ud800"', 'utf16le'))).toThrow(
      coded('INVALID_UTF8'),
    );
    expect(() => decode(format, savedForms['UTF-16LE'](text).subarray(0, -1))).toThrow(
      coded('TRUNCATED'),
    );
  });
});

it('checks its arguments', () => {
  expect(() => decode('json', '1')).toThrow(coded('INVALID_TYPE', /hashwright\/serial\/json/));
  expect(() => decode(json, 1)).toThrow(coded('INVALID_TYPE'));
  expect(() => decode(msgpack, 'text')).toThrow(coded('INVALID_TYPE'));
  expect(() => decode(json, '1', null)).toThrow(coded('INVALID_TYPE'));
  expect(() => decode(json, '1', { maxDepth: Number.NaN })).toThrow(coded('INVALID_VALUE'));
  expect(() => decode(json, '1', { decimals: true })).toThrow(coded('INVALID_VALUE'));
  expect(() => encode(json, 1, { indent: 11 })).toThrow(coded('INVALID_VALUE'));
  expect(() => decode(json, '{')).toThrow(HashwrightError);
});
