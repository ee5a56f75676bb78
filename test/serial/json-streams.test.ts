import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { decode, decodeStream, encode } from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { expect, it } from 'vitest';
import { coded, seeded } from '../support/data.js';
import { collect, cutAt, cuts, failure, holdable, inChunks, mutatedJson } from './support.js';

const readAll = (source, options?) => collect(decodeStream(json, source, options));

function openStream(text) {
  const source = new PassThrough();
  source.write(text);
  return source;
}

it('reads values in any layout, however the bytes are cut', async () => {
  const item = fc.tuple(
    holdable.json,
    fc.boolean(),
    fc.constantFrom('', ' ', '\n', '\r\n\n  ', '\n\ufeff'),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(item, { maxLength: 5 }), cuts, async (items, sizes) => {
      const texts = items.map(([value, pretty, gap]) => {
        const text = encode(json, value, { pretty }).toString().trimEnd();
        return text + (gap || (/\d$/.test(text) ? ' ' : ''));
      });
      const bytes = Buffer.from(texts.join(''));
      const values = items.map(([value]) => value);
      expect(await readAll(bytes)).toEqual(values);
      expect(await readAll(cutAt(bytes, sizes))).toEqual(values);
    }),
    seeded(),
  );
});

it('ends the same way however broken bytes are cut', async () => {
  const outcome = (source) =>
    readAll(source).catch(({ code, message }) => [code.slice(15), message]);
  await fc.assert(
    fc.asyncProperty(mutatedJson, cuts, async (broken, sizes) => {
      const bytes = Buffer.concat([Buffer.from('[1]\n'), broken]);
      expect(await outcome(cutAt(bytes, sizes))).toEqual(await outcome(bytes));
    }),
    seeded(500),
  );
});

it('gives each value as soon as it is complete', async () => {
  const source = new PassThrough();
  const values = decodeStream(json, source);
  for (const [text, value] of [
    ['{\n  "a": "}"\n}', { a: '}' }],
    ['[\n]', []],
    ['"b"', 'b'],
    ['true1', true],
    ['2 ', 12],
  ]) {
    source.write(text);
    expect((await values.next()).value).toEqual(value);
  }
  await values.return();
});

it.each([
  ['{"a":"b\n', 'TRUNCATED', 2, 8],
  ['{"a":tr\r\n', 'TRUNCATED', 2, 8],
  ['{"a":1\n{"b":2}\n', 'TRUNCATED', 2, 7],
  ['{"a":\r\n{"b":2}\r\n\r\n{"c":3}\r\n', 'TRUNCATED', 2, 6],
  ['[1,\n[2]\n[3]\n', 'TRUNCATED', 2, 4],
  ['{"a":1,,\n', 'SYNTAX', 2, 8],
  ['[1}', 'SYNTAX', 2, 3],
  ['{\n  "a": 1\n  "b": 2', 'SYNTAX', 4, 3],
  ['{"a":1},\n', 'TRAILING_DATA', 2, 8],
  ['2024-10-11 started\n', 'TRAILING_DATA', 2, 5],
  ['01\n', 'SYNTAX', 2, 1],
  ['[\n"é"] "😀" {"a":1,"a":1}', 'DUPLICATE_KEY', 3, 18],
  ['['.repeat(513), 'LIMIT', 2, 513],
])('refuses %j without waiting for more', async (text, code, line, column) => {
  const error = failure(code, { line, column });
  await expect(readAll(openStream(`0\n${text}`))).rejects.toThrow(error);
  await expect(readAll(inChunks(Buffer.from(`0\n${text}`), 1))).rejects.toThrow(error);
});

it('applies maxSize to each value, and not to the space between', async () => {
  expect(await readAll(`[1] [2]${'\n'.repeat(100)}[3]`, { maxSize: 3 })).toEqual([[1], [2], [3]]);
  await expect(readAll(openStream(`[${'1,\n'.repeat(50)}`), { maxSize: 99 })).rejects.toThrow(
    coded('LIMIT'),
  );
  await expect(readAll('[1,2]\n', { maxSize: 4 })).rejects.toThrow(coded('LIMIT'));
});

it('holds each value to one line on request', async () => {
  const lines = true;
  expect(await readAll('1\r\n\n \n[2]', { lines })).toEqual([1, [2]]);
  await expect(readAll(openStream('1\n[\r\n'), { lines })).rejects.toThrow(
    failure('TRUNCATED', { line: 2, message: expect.stringContaining('one line') }),
  );
  await expect(readAll('1 2\n', { lines })).rejects.toThrow(coded('TRAILING_DATA'));
  expect(() => decode(json, '1', { lines })).toThrow(coded('INVALID_VALUE'));
});
