import { describe, expect, it } from 'vitest';
import { parseCheckedJson } from '../../dist/core/json-scan.js';
import { coded } from '../support/data.js';

const parse = (text, limits?) => parseCheckedJson(Buffer.from(text), limits);
const members = (count) => Array.from({ length: count }, (_, i) => `"k${i}":${i}`).join();

describe('parseCheckedJson', () => {
  it.each([
    '{"a":[1,-0.5e-3,true,false,null,"\\u00e9\\n"],"b":{"a":{}},"c":[]}',
    '{"Aa":1,"BB":2}',
    ' 9007199254740991\r\n',
    '0e999',
    `{${members(100)}}`,
  ])('reads %s as JSON.parse does', (text) => {
    expect(parse(text)).toEqual(JSON.parse(text));
  });

  it.each([
    ['{"a":1,"a":1}', 'DUPLICATE_KEY'],
    ['{"a":{"b":1},"\\u0061":2}', 'DUPLICATE_KEY'],
    [`{${members(100)},"k3":0}`, 'DUPLICATE_KEY'],
    [`{${members(100)},"k\\u00399":0}`, 'DUPLICATE_KEY'],
    ['{} {}', 'TRAILING_DATA'],
    ['', 'TRUNCATED'],
    ['["\\u00', 'TRUNCATED'],
    ['[tru', 'TRUNCATED'],
    ['[1,]', 'SYNTAX'],
    ['[01]', 'SYNTAX'],
    ['"\\x"', 'SYNTAX'],
    ['"\n"', 'SYNTAX'],
    ['9007199254740992', 'UNREPRESENTABLE'],
    ['1e400', 'UNREPRESENTABLE'],
    ['1e-400', 'UNREPRESENTABLE'],
    ['['.repeat(513), 'LIMIT'],
    [[0x22, 0xc0, 0x80, 0x22], 'INVALID_UTF8'],
  ])('refuses %s', (text, code) => {
    expect(() => parse(text)).toThrow(coded(code));
  });

  it('takes limits', () => {
    expect(parse('[[1]]', { maxDepth: 2, maxSize: 5, maxValues: 3 })).toEqual([[1]]);
    for (const limits of [{ maxDepth: 1 }, { maxSize: 4 }, { maxValues: 2 }]) {
      expect(() => parse('[[1]]', limits)).toThrow(coded('LIMIT'));
    }
  });

  it('gives the place of a fault', () => {
    expect(() => parse('{"a":[0,\n {"b":1,"b":2}]}')).toThrow(
      expect.objectContaining({ line: 2, column: 9, path: ['a', 1, 'b'] }),
    );
  });
});
