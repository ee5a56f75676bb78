import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import * as reference from '@msgpack/msgpack';
import { decode, encode } from 'hashwright/serial';
import {
  Extension,
  msgpack,
  readEvents,
  readEventsSync,
  Timestamp,
} from 'hashwright/serial/msgpack';
import { describe, expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { dataPath, describeWith } from '../support/needs.js';
import { collect, failure, hex, inChunks } from './support.js';

describeWith({ data: ['vectors/msgpack'] }, 'msgpack-test-suite', () => {
  function valueOfCase({ msgpack: _, ...typed }) {
    if ('number' in typed) return typed.number;
    if ('bignum' in typed) return BigInt(typed.bignum);
    if ('binary' in typed) return hex(typed.binary);
    if ('ext' in typed) return new Extension(typed.ext[0], hex(typed.ext[1]));
    if (!('timestamp' in typed)) return Object.values(typed)[0];
    const [seconds, nanoseconds] = typed.timestamp;
    return nanoseconds === 0 ? new Date(seconds * 1000) : new Timestamp(seconds, nanoseconds);
  }

  it('reads all 233 encodings, and writes a smallest one for all 85 values', () => {
    const suite = JSON.parse(
      readFileSync(dataPath('vectors/msgpack/msgpack-test-suite.json'), 'utf8'),
    );
    const cases = Object.values(suite).flat();
    expect([cases.length, cases.flatMap((item) => item.msgpack).length]).toEqual([85, 233]);
    for (const item of cases) {
      const value = valueOfCase(item);
      const encodings = item.msgpack.map(hex);
      for (const bytes of encodings) expect(decode(msgpack, bytes)).toStrictEqual(value);
      const isInteger = Number.isInteger(value);
      const ofSameType = encodings.filter(
        ([head]) => !isInteger || (head !== 0xca && head !== 0xcb),
      );
      const least = Math.min(...ofSameType.map(({ length }) => length));
      expect(ofSameType.filter(({ length }) => length === least)).toContainEqual(
        encode(msgpack, value),
      );
    }
  });
});

it.each([
  [2n ** 64n - 1n, 'cf ffffffffffffffff'],
  [2n ** 53n + 1n, 'cf 0020000000000001'],
  [-(2n ** 63n), 'd3 8000000000000000'],
  [-(2 ** 53) + 1, 'd3 ffe0000000000001'],
  [2 ** 60, 'ca 5d800000'],
  [-0, 'ca 80000000'],
  [0.1, 'cb 3fb999999999999a'],
  ['\ufeffa', 'a4 efbbbf61'],
  [new Date(-1), 'c7 0c ff 3b8b87c0 ffffffffffffffff'],
  [new Timestamp(2n ** 62n), 'c7 0c ff 00000000 4000000000000000'],
  [new Extension(-128, hex('010203')), 'c7 03 80 010203'],
  [
    new Map([
      [1, 'a'],
      ['1', 'b'],
      [[1], null],
    ]),
    '83 01a161 a131a162 9101c0',
  ],
])('holds %o exactly', (value, bytes) => {
  expect(encode(msgpack, value)).toEqual(hex(bytes));
  expect(decode(msgpack, hex(bytes))).toStrictEqual(value);
});

it('changes its length forms where the reference does', () => {
  for (const size of [15, 16, 31, 32, 64, 65, 255, 256, 65_535, 65_536]) {
    const keys = Array.from({ length: size }, (_, i) => [`k${i}`, i]);
    for (const value of [
      'x'.repeat(size),
      'é'.repeat(size),
      pattern(size),
      Array(size).fill(-size),
      Object.fromEntries(keys),
    ]) {
      const bytes = encode(msgpack, value);
      expect(bytes.equals(reference.encode(value))).toBe(true);
      expect(encode(msgpack, decode(msgpack, bytes)).equals(bytes)).toBe(true);
    }
  }
});

it('agrees with Node on which short strings are UTF-8', () => {
  const edges = [0, 0x7f, 0x80, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xed, 0xef, 0xf0];
  const pairs = edges.flatMap((a) => edges.map((b) => [a, b]));
  for (const codes of [...pairs, ...pairs.flatMap((pair) => edges.map((c) => [...pair, c]))]) {
    const text = Buffer.from(codes);
    // The byte after the string could pass for the rest of a character.
    const bytes = Buffer.from([0x92, 0xa0 + text.length, ...text, 0x80]);
    if (!isUtf8(text)) expect(() => decode(msgpack, bytes)).toThrow('not valid UTF-8');
    else {
      expect(decode(msgpack, bytes)[0]).toBe(text.toString());
      expect(encode(msgpack, [text.toString(), {}])).toEqual(bytes);
    }
  }
});

it('keeps the order of a Map whose first keys look like indexes', () => {
  const keys = ['b', '2', '1', 0];
  expect([
    ...decode(msgpack, encode(msgpack, new Map(keys.map((key) => [key, 0])))).keys(),
  ]).toEqual(keys);
});

it.each([
  ['82 a161 01 a161 01', 'DUPLICATE_KEY', { offset: 4, path: ['a'] }],
  ['82 a161 01 d90161 02', 'DUPLICATE_KEY', { offset: 4 }],
  ['82 01 c0 cd0001 c0', 'DUPLICATE_KEY', { offset: 3, path: [1] }],
  ['82 9101 c0 91cc01 c0', 'DUPLICATE_KEY', { offset: 4 }],
  ['82 c40161 c0 c5000161 c0', 'DUPLICATE_KEY', { offset: 5 }],
  ['82 82 01c0 02c0 c0 82 02c0 01c0 c0', 'DUPLICATE_KEY', { offset: 7 }],
  ['81 ca80000000 c0', 'UNREPRESENTABLE', {}],
  ['91 a3 eda080', 'INVALID_UTF8', { offset: 2, path: [0] }],
  ['01 02', 'TRAILING_DATA', { offset: 1 }],
  ['', 'TRUNCATED', { offset: 0 }],
  ['dd ffffffff', 'TRUNCATED', { offset: 5 }],
  ['93 92 91 00 00', 'TRUNCATED', {}],
  ['df ffffffff', 'TRUNCATED', {}],
  ['c6 ffffffff', 'TRUNCATED', {}],
  ['db ffffffff', 'TRUNCATED', {}],
  ['c9 ffffffff 01', 'TRUNCATED', {}],
  ['92 00 c1', 'SYNTAX', { offset: 2, path: [1] }],
  ['d4 ff 00', 'SYNTAX', {}],
  ['d7 ff ee6b2800 00000000', 'SYNTAX', {}],
])('refuses %s', (bytes, code, place) => {
  expect(() => decode(msgpack, hex(bytes))).toThrow(failure(code, place));
});

it('refuses to write what could not be read back', () => {
  expect(() => encode(msgpack, [2n ** 64n])).toThrow(failure('UNREPRESENTABLE', { path: [0] }));
  expect(() => encode(msgpack, -(2n ** 63n) - 1n)).toThrow(coded('UNREPRESENTABLE'));
  expect(() =>
    encode(
      msgpack,
      new Map([
        [1, 0],
        [1n, 0],
      ]),
    ),
  ).toThrow(coded('DUPLICATE_KEY'));
  expect(() =>
    encode(
      msgpack,
      new Map([
        [[1], 0],
        [[1], 0],
      ]),
    ),
  ).toThrow(coded('DUPLICATE_KEY'));
  expect(() => new Extension(-1, hex('00'))).toThrow(coded('INVALID_VALUE'));
  expect(() => new Timestamp(0, 1e9)).toThrow(coded('INVALID_VALUE'));
});

it('shares no memory with its input, or between calls', () => {
  const bytes = encode(msgpack, {
    get a() {
      return encode(msgpack, 'inner');
    },
  });
  encode(msgpack, 'something else');
  const { a } = decode(msgpack, bytes);
  bytes.fill(0);
  expect(decode(msgpack, a)).toBe('inner');
});

describe('the event reader', () => {
  const document = encode(msgpack, { a: [1, 2n ** 63n], b: {} });

  it.each([1, 100])('walks a document in chunks of %i', async (size) => {
    expect(await collect(readEvents(inChunks(document, size)))).toEqual([
      { type: 'mapStart', length: 2, offset: 0, depth: 0 },
      { type: 'key', value: 'a', offset: 1, depth: 1 },
      { type: 'arrayStart', length: 2, offset: 3, depth: 1 },
      { type: 'value', value: 1, offset: 4, depth: 2 },
      { type: 'value', value: 2n ** 63n, offset: 5, depth: 2 },
      { type: 'arrayEnd', offset: 14, depth: 1 },
      { type: 'key', value: 'b', offset: 14, depth: 1 },
      { type: 'mapStart', length: 0, offset: 16, depth: 1 },
      { type: 'mapEnd', offset: 17, depth: 1 },
      { type: 'mapEnd', offset: 17, depth: 0 },
    ]);
  });

  it.each([
    ['string', 'aé€😀'.repeat(20_000), (parts) => parts.join('')],
    ['binary', pattern(200_000), Buffer.concat],
    [
      'extension',
      new Extension(5, pattern(200_000)),
      (parts) => new Extension(5, Buffer.concat(parts)),
    ],
  ])('gives a long %s in chunks', (kind, value, join) => {
    const bytes = encode(msgpack, value);
    const [start, ...events] = readEventsSync(inChunks(bytes, 1001));
    expect(start).toMatchObject({ type: `${kind}Start`, length: 200_000 });
    expect(events.pop().type).toBe(`${kind}End`);
    expect(encode(msgpack, join(events.map((event) => event.value))).equals(bytes)).toBe(true);
  });

  it('refuses bad input, with its offset in the source', () => {
    const walk = (text, options?) => () => [...readEventsSync(inChunks(hex(text), 1), options)];
    expect(walk('92 01')).toThrow(failure('TRUNCATED', { offset: 2 }));
    expect(walk('')).toThrow(coded('TRUNCATED'));
    expect(walk('92 01 a1ff')).toThrow(failure('INVALID_UTF8', { offset: 3 }));
    expect(walk('91 91 90', { maxDepth: 2 })).toThrow(failure('LIMIT', { offset: 2 }));
    expect(walk('01 02')).toThrow(failure('TRAILING_DATA', { offset: 1 }));
    expect(walk('01 02', { sequence: true })()).toHaveLength(2);
  });
});
