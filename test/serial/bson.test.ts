import * as library from 'bson';
import { decode, encode } from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { failure, hex } from './support.js';

/** A document around the given elements. */
function document(elements) {
  const bytes = Buffer.concat([Buffer.alloc(4), hex(elements), Buffer.alloc(1)]);
  bytes.writeInt32LE(bytes.length);
  return bytes;
}

it.each([
  [2 ** 31 - 1, '10 6100 ffffff7f'],
  [2 ** 31, '12 6100 0000008000000000'],
  [2n ** 53n, '12 6100 0000000000002000'],
  [-(2n ** 63n), '12 6100 0000000000000080'],
  [2 ** 53, '01 6100 0000000000004043'],
  [-0, '01 6100 0000000000000080'],
  [hex('ff'), '05 6100 01000000 00 ff'],
  [new Date(-1), '09 6100 ffffffffffffffff'],
])('holds %o exactly', (a, element) => {
  expect(encode(bson, { a })).toEqual(document(element));
  expect(decode(bson, document(element))).toStrictEqual({ a });
});

it("keeps the library's own types, from either of its builds", () => {
  const value = {
    id: new library.ObjectId('0123456789abcdef01234567'),
    price: library.Decimal128.fromString('1.34000000'),
    uuid: new library.UUID('01234567-89ab-4def-8123-456789abcdef'),
    user: new library.Binary(pattern(40), 128),
    pattern: new library.BSONRegExp('a+', 'sx'),
    stamp: new library.Timestamp({ t: 1, i: 2 }),
    code: new library.Code('f()'),
    ends: [new library.MinKey(), new library.MaxKey()],
  };
  const bytes = encode(bson, value);
  expect(bytes.equals(library.serialize(value))).toBe(true);
  expect(encode(bson, decode(bson, bytes))).toEqual(bytes);
  const own = decode(bson, bytes, { library });
  bytes.fill(0);
  expect(own.id).toBeInstanceOf(library.ObjectId);
  expect(own).toStrictEqual(value);
});

it('leaves members that mean something to the library as they are', () => {
  const value = {
    link: { note: [1, 2n ** 60n], $id: hex('01'), $ref: 'db.users' },
    fake: { _bsontype: 'Binary', toBSON: 1 },
  };
  const result = decode(bson, encode(bson, value));
  expect(result).toStrictEqual(value);
  expect(Object.keys(result.link)).toEqual(['note', '$id', '$ref']);
});

it("writes a document that is larger than the library's buffer", () => {
  const value = { text: 'é'.repeat(9 * 2 ** 20), last: 1 };
  const { text, last } = decode(bson, encode(bson, value));
  expect([text === value.text, last]).toEqual([true, 1]);
});

const manyKeys = Array.from({ length: 40 }, (_, i) => `0a ${(0x41 + i).toString(16)}00`).join('');

it.each([
  [document('0a 6100 0a 6100'), 'DUPLICATE_KEY', { offset: 8, path: ['a'] }],
  [document(`${manyKeys} 0a 4100`), 'DUPLICATE_KEY', { path: ['A'] }],
  [document('04 6100 0b000000 0a3000 0a3000 00'), 'DUPLICATE_KEY', { path: ['a', 0] }],
  [document('04 6100 08000000 0a3100 00'), 'SYNTAX', { path: ['a'] }],
  [hex('05000000 00 00'), 'TRAILING_DATA', { offset: 5 }],
  [hex('ffffff7f 00'), 'TRUNCATED', { offset: 5 }],
  [hex('0500'), 'TRUNCATED', {}],
  [hex('ffffffff 00'), 'SYNTAX', { offset: 0 }],
  [document('05 6100 ffffff7f 00'), 'SYNTAX', { path: ['a'] }],
  [document('02 6100 01000000 61'), 'SYNTAX', {}],
  [document('08 6100 02'), 'SYNTAX', {}],
  [document('14 6100'), 'SYNTAX', {}],
  [document('0b 6100 6100 7a00'), 'SYNTAX', {}],
  [document('06 6100'), 'UNREPRESENTABLE', { path: ['a'] }],
  [document('09 6100 ffffffffffffff7f'), 'UNREPRESENTABLE', { path: ['a'] }],
])('refuses bad input %#', (bytes, code, place) => {
  expect(() => decode(bson, bytes)).toThrow(failure(code, place));
});

it.each([
  [[1]],
  [null],
  ['text'],
  [{ a: 2n ** 63n }],
  [{ a: library.Long.MAX_UNSIGNED_VALUE }],
  [{ 'a\0': 1 }],
  [{ a: new Map([[1, 2]]) }],
])('cannot hold %o', (value) => {
  expect(() => encode(bson, value)).toThrow(coded('UNREPRESENTABLE'));
});
