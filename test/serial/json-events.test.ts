import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { Decimal, decode, encode } from 'hashwright/serial';
import { json, readEvents, readEventsSync } from 'hashwright/serial/json';
import { msgpack, readEventsSync as packedEvents } from 'hashwright/serial/msgpack';
import { expect, it } from 'vitest';
import { coded, seeded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import {
  collect,
  cutAt,
  cuts,
  failure,
  holdable,
  inChunks,
  mutatedJson,
  savedForms,
} from './support.js';

const events = (source, options?) => [...readEventsSync(source, options)];

function build(all) {
  const stack = [[]];
  for (const { type, value } of all) {
    if (type.endsWith('Start')) stack.push([]);
    else if (!type.endsWith('End')) stack.at(-1).push(value);
    else {
      const items = stack.pop();
      const pairs = () => items.flatMap((key, i) => (i % 2 ? [] : [[key, items[i + 1]]]));
      const whole = {
        arrayEnd: () => items,
        stringEnd: () => items.join(''),
        mapEnd: () => Object.fromEntries(pairs()),
      };
      stack.at(-1).push(whole[type]());
    }
  }
  return stack[0];
}

function outcome(read) {
  try {
    return { value: read() };
  } catch ({ code, message, line, column, path }) {
    // `decode` checks all the text before it knows of paths.
    if (code.endsWith('INVALID_UTF8')) return { code, line, column };
    return { code, message, line, column, path };
  }
}

it('gives each event its depth and its offset in bytes', async () => {
  expect(await collect(readEvents('{"é": [1, null]}'))).toStrictEqual([
    { type: 'mapStart', offset: 0, depth: 0 },
    { type: 'key', value: 'é', offset: 1, depth: 1 },
    { type: 'arrayStart', offset: 7, depth: 1 },
    { type: 'value', value: 1, offset: 8, depth: 2 },
    { type: 'value', value: null, offset: 11, depth: 2 },
    { type: 'arrayEnd', offset: 16, depth: 1 },
    { type: 'mapEnd', offset: 17, depth: 0 },
  ]);
  const wide = events(Buffer.from('\ufeff["é😀",1]', 'utf16le'));
  expect(wide.map(({ offset }) => offset)).toEqual([2, 4, 16, 20]);
});

it("gives MessagePack's events and JSON.parse's values, however the bytes are cut", () => {
  const shape = ({ type, value, depth }) => [type, value, depth];
  fc.assert(
    fc.property(holdable.plain, fc.boolean(), cuts, (value, pretty, sizes) => {
      const bytes = encode(json, value, { pretty });
      const all = events(cutAt(bytes, sizes));
      expect(all).toEqual(events(bytes));
      expect(all.map(shape)).toEqual([...packedEvents(encode(msgpack, value))].map(shape));
      expect(build(all)).toEqual([JSON.parse(bytes.toString())]);
    }),
    seeded(),
  );
});

it('refuses what decode does, in the same words and at the same place', () => {
  fc.assert(
    fc.property(mutatedJson, cuts, (bytes, sizes) => {
      const expected = outcome(() => decode(json, bytes));
      const actual = outcome(() => build(events(cutAt(bytes, sizes)))[0]);
      expect(actual).toEqual(outcome(() => build(events(bytes))[0]));
      if (expected.code?.endsWith('INVALID_UTF8')) expect(actual.code).toBeDefined();
      else if (!expected.code?.endsWith('DUPLICATE_KEY')) expect(actual).toEqual(expected);
    }),
    seeded(1500),
  );
});

it.each([
  ['```json\n{}\n```', 'Markdown fence'],
  ['{"é":\u00a01}', 'no-break space'],
  ['{}\u00a0', 'no-break space'],
  ['[1, // one\n2]', 'no comments'],
  ['[-Infinity]', 'no NaN'],
  ['{"a":[1,\n]}', 'remove the comma'],
  ['\n<!DOCTYPE html>', 'HTML page'],
  ['<?xml version="1.0"?>\n<Error>', 'HTML page'],
  ['{"a":[1e999]}', 'out of a number'],
  [`[0,${'1'.repeat(10_001)}]`, '10000 digits'],
  ['['.repeat(513), 'maxDepth'],
  ['', 'cut off'],
  ['1 2', 'more follows'],
  ['[\n"é\ud800"]', 'surrogate'],
  [Buffer.from('[\n"\xc3\xa9\xff"]', 'latin1'), 'not valid UTF-8'],
  [Buffer.from('"\xe2\x82', 'latin1'), 'last character is cut off'],
])('names the cause, %#', (input, cause) => {
  const expected = outcome(() => decode(json, input));
  const units = typeof input === 'string' ? input.split('') : inChunks(input, 1);
  for (const source of [input, units]) {
    expect(outcome(() => events(source))).toEqual(expected);
    expect(() => events(source)).toThrow(cause);
  }
});

it.each(Object.entries(savedForms))('reads text with %s', (_form, save) => {
  const saved = save('{\n"é😀": [1]\n}\n');
  const units = typeof saved === 'string' ? saved.split('') : inChunks(saved, 1);
  expect(build(events(units))).toEqual([{ 'é😀': [1] }]);
  expect(() => events(save('["é😀" x]'))).toThrow(failure('SYNTAX', { line: 1, column: 8 }));
});

it('takes the options of MessagePack, and decimals', () => {
  const read = (text, options?) => build(events(text, options));
  expect(read('[9007199254740993,-0,"\\ud800"]')).toEqual([[2n ** 53n + 1n, -0, '\ud800']]);
  expect(read('1.50 1e999', { decimals: 'text', sequence: true })).toEqual(['1.50', '1e999']);
  expect(read('1.50', { decimals: 'exact' })).toStrictEqual([new Decimal('1.50')]);
  expect(read('{}[]"a"1 true\n\ufeff2', { sequence: true })).toEqual([{}, [], 'a', 1, true, 2]);
  expect(read(' ', { sequence: true })).toEqual([]);
  expect(() => read('[[]]', { maxDepth: 1 })).toThrow(failure('LIMIT', { offset: 1 }));
  expect(() => readEvents('1', { maxSize: 1 })).toThrow(coded('INVALID_VALUE'));
  expect(() => readEventsSync(new PassThrough())).toThrow(coded('INVALID_TYPE'));
});

it('lets a repeated key through', () => {
  expect(events('{"a":1,"a":2}').flatMap(({ value }) => value ?? [])).toEqual(['a', 1, 'a', 2]);
});

it.each([1, 7, 2 ** 20])(
  'gives a string over 64 KiB in whole characters, from chunks of %i',
  (size) => {
    const read = (text) => events(inChunks(Buffer.from(text), size));
    const escaped = '\\ud83d\\ude00'.repeat(2 ** 14 - 1);
    expect(read(`"${escaped}😀"`)).toEqual([
      { type: 'value', value: '😀'.repeat(2 ** 14), offset: 0, depth: 0 },
    ]);
    const text = `{"${'😀'.repeat(2 ** 14)}é${'\\ud83d\\ude00😀'.repeat(100)}":1}`;
    const all = read(text);
    expect(all[1]).toEqual({ type: 'stringStart', offset: 1, depth: 1 });
    expect(all.at(-3)).toEqual({
      type: 'stringEnd',
      offset: Buffer.byteLength(text) - 3,
      depth: 1,
    });
    expect(all.slice(2, -3).every(({ value, depth }) => value.isWellFormed() && depth === 2)).toBe(
      true,
    );
    expect(build(all)).toEqual([JSON.parse(text)]);
  },
);

it('takes a long number byte by byte, and stops an endless one', () => {
  const longest = `0.${'1'.repeat(2 ** 16 - 2)}`;
  expect(events(inChunks(Buffer.from(longest), 1))[0].value).toBe(1 / 9);
  expect(() => events(`[${longest}1]`)).toThrow(failure('LIMIT', { path: [0] }));
  function* endless() {
    for (;;) yield '1'.repeat(1000);
  }
  expect(() => events(endless())).toThrow(coded('LIMIT'));
});

it('gives events and faults while the stream is open, and then closes it', async () => {
  const source = new PassThrough();
  const reading = readEvents(source);
  source.write('["a"');
  expect([await reading.next(), await reading.next()].map(({ value }) => value.type)).toEqual([
    'arrayStart',
    'value',
  ]);
  source.write('x');
  await expect(reading.next()).rejects.toThrow(failure('SYNTAX', { offset: 4 }));
  expect(source.destroyed).toBe(true);
});

it('answers overlapping calls in order, and none after a return', async () => {
  const reading = readEvents(['[1,2,3,', '4,5,6,7,8]']);
  const take = async (count) =>
    (await Promise.all(Array.from({ length: count }, () => reading.next()))).map(
      ({ value }) => value.value,
    );
  expect([await take(2), await take(4)]).toEqual([
    [undefined, 1],
    [2, 3, 4, 5],
  ]);
  const [, after] = await Promise.all([reading.return(), reading.next()]);
  expect([after.done, (await reading.next()).done]).toEqual([true, true]);
});

it('reads a document beyond the default maxSize in constant memory', () => {
  const script = `
    import { readEventsSync } from 'hashwright/serial/json';
    let most = 0;
    function* document() {
      const parts = [['["', 'x', 4096], ['",', ' ', 256], ['', '"' + 'y'.repeat(1021) + '",', 512]];
      for (const [head, filler, count] of parts) {
        yield head;
        const chunk = Buffer.alloc(2 ** 16, filler);
        for (let i = 0; i < count; i++) yield chunk;
        gc(); gc();
        const { heapUsed, arrayBuffers } = process.memoryUsage();
        most = Math.max(most, heapUsed + arrayBuffers);
      }
      yield '0]';
    }
    let last;
    for (last of readEventsSync(document()));
    console.log(last.offset > 2 ** 28, most < 2 ** 24);`;
  expect(runScript(script, { nodeArgs: ['--expose-gc'] }).stdout).toBe('true true\n');
});
