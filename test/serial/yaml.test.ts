import { readFileSync } from 'node:fs';
import { decode, decodeStream, encode } from 'hashwright/serial';
import { yaml } from 'hashwright/serial/yaml';
import { describe, expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { collect, failure } from './support.js';

const print = (value, options?) => encode(yaml, value, options).toString();

it.each([
  [
    '[no, on, y, 1_000, 12:30, 2001-12-14, "1", ! 1]',
    ['no', 'on', 'y', '1_000', '12:30', '2001-12-14', '1', '1'],
  ],
  [
    '[010, 0o10, 0x1F, +1, 1., .5, 1e3, -.INF, .nan]',
    [10, 8, 31, 1, 1, 0.5, 1000, -Infinity, Number.NaN],
  ],
  ['[~, Null, TRUE, false, !!float 1, !!str 1, !!int "2"]', [null, null, true, false, 1, '1', 2]],
  [
    '[9007199254740991, 9007199254740993, 0xFFFFFFFFFFFFFFFF]',
    [2 ** 53 - 1, 2n ** 53n + 1n, 2n ** 64n - 1n],
  ],
  ['!!binary |\n  aG\n  k=', Buffer.from('hi')],
  ['!!timestamp 2001-12-14 21:59:43.10 -5', new Date('2001-12-15T02:59:43.1Z')],
  [
    '1: a\n"1": b\n[2]: c',
    new Map([
      [1, 'a'],
      ['1', 'b'],
      [[2], 'c'],
    ]),
  ],
  ['{a, b: }', { a: null, b: null }],
  ['a: |\r  b\r  c\r', { a: 'b\nc\n' }],
  ['# nothing', null],
  ['%YAML 1.1\n---\na: [true, 1]', { a: [true, 1] }],
])('reads %j', (text, value) => {
  expect(decode(yaml, text)).toStrictEqual(value);
});

it('reads decimals as their text on request', () => {
  expect(decode(yaml, '[1.340, +.5, 2]', { decimals: 'text' })).toEqual(['1.340', '+.5', 2]);
  const exact = decode(yaml, '[1.340, +.5, -007., 1.e3]', { decimals: 'exact' });
  expect(print(exact, { pretty: false })).toBe('[1.340, 0.5, -7.0, 1.0e3]\n');
});

it.each([
  ['a:\n  b: 1\n  "b": 1', 'DUPLICATE_KEY', { line: 3, column: 3, path: ['a', 'b'] }],
  ['1: a\n0x1: b', 'DUPLICATE_KEY', { line: 2 }],
  ['[1]: a\n[1]: b', 'DUPLICATE_KEY', { line: 2 }],
  ['&k a: 1\n*k : 2', 'DUPLICATE_KEY', { line: 2 }],
  ['a: 1\n---\nb: 2', 'TRAILING_DATA', { line: 2, column: 1 }],
  ['[1] x', 'TRAILING_DATA', { line: 1, column: 5 }],
  ['{a: 1}\n{b: 2}', 'TRAILING_DATA', { line: 2 }],
  ['a: [1, 2', 'TRUNCATED', { line: 1 }],
  ['{a: 1\n', 'TRUNCATED', {}],
  ['a: "text', 'TRUNCATED', {}],
  [']', 'SYNTAX', { line: 1 }],
  ['a: 1\n]\nb: 2', 'SYNTAX', { line: 2 }],
  ['%YAML 2.0\n---\n1', 'SYNTAX', { line: 1 }],
  ['a:\n\tb: 1', 'SYNTAX', { line: 2 }],
  ['a: \x01', 'SYNTAX', { column: 4 }],
  ['a: *missing', 'SYNTAX', { path: ['a'] }],
  ['!!int x', 'SYNTAX', {}],
  ['!!binary a*b=', 'SYNTAX', {}],
  ['!!timestamp 2001-02-30', 'SYNTAX', {}],
  ['!!timestamp 2001-02-03T00:00:00.0001Z', 'UNREPRESENTABLE', {}],
  ['a: !!js/function "x"', 'UNREPRESENTABLE', { path: ['a'] }],
  ['"\\ud800"', 'UNREPRESENTABLE', {}],
  ['!!set {a}', 'UNREPRESENTABLE', {}],
  ['a: 1e999', 'UNREPRESENTABLE', { line: 1, column: 4 }],
  ['&a [*a]', 'UNREPRESENTABLE', { path: [0] }],
  ['%YAML 1.1\n---\nmode: 0755', 'UNREPRESENTABLE', { line: 3 }],
  ['['.repeat(100_000), 'LIMIT', {}],
  ['- '.repeat(100_000), 'LIMIT', {}],
])('refuses bad input %#', (text, code, place) => {
  expect(() => decode(yaml, text)).toThrow(failure(code, place));
});

describe('aliases', () => {
  const tower = (levels, wrap) =>
    Array.from({ length: levels }, (_, i) => `l${i}: &l${i} ${i ? wrap(`*l${i - 1}`) : 'x'}`).join(
      '\n',
    );

  it('may be many', () => {
    expect(decode(yaml, `- &a {b: 1}\n${'- *a\n'.repeat(500)}`)).toEqual(Array(501).fill({ b: 1 }));
    expect(decode(yaml, '[&a [&a 1, *a], *a]')).toEqual([[1, 1], 1]);
  });

  it('are bounded in values, depth and text', () => {
    const ninefold = (alias) => `[${Array(9).fill(alias).join(', ')}]`;
    expect(() => decode(yaml, tower(10, ninefold))).toThrow(coded('LIMIT', /maxAliasValues/));
    expect(() => decode(yaml, '[&a 1, *a]', { maxAliasValues: 0 })).toThrow(coded('LIMIT'));
    expect(() =>
      decode(
        yaml,
        tower(600, (alias) => `[${alias}]`),
      ),
    ).toThrow(coded('LIMIT', /maxDepth/));
    const long = tower(6, ninefold).replace('x', 'x'.repeat(10_000));
    expect(() => decode(yaml, long)).toThrow(coded('LIMIT', /maxSize/));
  });

  it('merge only on request', () => {
    const text = '- &a {x: 1, y: 1}\n- {y: 2, <<: [*a, {x: 3, z: 3}], z: 4}';
    expect(Object.keys(decode(yaml, text)[1])).toEqual(['y', '<<', 'z']);
    expect(decode(yaml, text, { mergeKeys: true })[1]).toEqual({ x: 1, y: 2, z: 4 });
  });
});

it('prints for people by default, and on one line on request', () => {
  const value = { name: 'no', list: [1, 2 ** 60, { a: null }], notes: 'one\ntwo\n' };
  expect(print(value)).toBe(
    'name: "no"\nlist:\n  - 1\n  - 1.152921504606847e+18\n  - a: null\nnotes: |\n  one\n  two\n',
  );
  expect(print(value, { pretty: false })).toBe(
    '{name: "no", list: [1, 1.152921504606847e+18, {a: null}], notes: "one\\ntwo\\n"}\n',
  );
});

it.each([
  [new Map([[[[null, '']], [1, 2]]])],
  [{ ['k'.repeat(2000)]: ['a\n b', { c: 1, d: 2 }] }],
  [[new Map([[Buffer.alloc(2000), { a: [[1], { b: 2, c: 3 }] }]])]],
  ['?\n\n0'],
])('brings back what the library alone would misprint, %#', (value) => {
  for (const options of [{ pretty: false }, { indent: 1 }, { indent: 2 }, { indent: 4 }]) {
    expect(decode(yaml, print(value, options))).toEqual(value);
  }
});

it.each([
  ['%YAML 1.2\n%YAML 1.2\n---\n1', 2, 'repeated'],
  ['%YAML 1.1\n# note\n%YAML 1.2\n---\n1', 3, 'repeated'],
  ['%TAG !a! x:\n%TAG !a! x:\n---\n1', 2, 'repeated'],
  ['%YAML 2.0\n---\n1', 1, 'version'],
  ['%YAML 1.0\n---\n1', 1, 'version'],
  ['```yaml\na: 1\n```\n', 1, 'Markdown fence'],
  ['```yaml\n---\n- a\n```\n', 1, 'Markdown fence'],
  ['~~~yaml\na: 1\n~~~\n', 1, 'Markdown fence'],
  ['Here it is:\n\n```yaml\na: 1\n```\n', 3, 'Markdown fence'],
  ['Here it is\n```yaml\na: 1\n```\n', 2, 'Markdown fence'],
  ['a: |\n  ```\n```\n', 3, 'Markdown fence'],
  ['a:\n\xa0\xa0b: 1\n', 2, 'no-break space'],
  ['a:\n  b: |\n    x\n  \xa0\xa0c: 1\n', 4, 'no-break space'],
  ['a:\xa01\n', 1, 'no-break space'],
  ['a: 1\nb:\xa02\n', 2, 'no-break space'],
  ['a:\n  - b:\u202f1\n  - c # d\n', 2, 'no-break space'],
  ['a:\n  -\xa0b\n', 2, 'no-break space'],
  ['a: [1,\xa02]\n', 1, 'no-break space'],
  ['{"a":\xa01}\n', 1, 'no-break space'],
  ['"a":\xa01\n', 1, 'no-break space'],
  ['a: "b"\xa0\n', 1, 'no-break space'],
  ['a: 1\n\xa0\nb: 2\n', 2, 'no-break space'],
  ['a:\n\xa0\xa0id: 1\nb:\n\xa0\xa0id: 2\n', 2, 'no-break space'],
  ['a: |\xa0\n  b\n', 1, 'no-break space'],
  ['%YAML\xa01.1\n---\nyes\n', 1, 'no-break space'],
  ['a: |\n  ```\nb: "\xa0" ]\n', 3, 'Unexpected'],
])('names the cause in %j, alone and in a stream', async (text, line, cause) => {
  const error = (line) => failure('SYNTAX', { line, message: expect.stringContaining(cause) });
  expect(() => decode(yaml, text)).toThrow(error(line));
  await expect(collect(decodeStream(yaml, `%YAML 1.2\n---\n...\n${text}`))).rejects.toThrow(
    error(line + 3),
  );
});

it.each([
  ['a: |\n  ```js\n  \xa0b:\xa0c\n  ```\n', { a: '```js\n\xa0b:\xa0c\n```\n' }],
  ['# ```\xa0\n"\xa0a:\xa0": \'\n  ```\'', { '\xa0a:\xa0': ' ```' }],
  ['a\xa0b: 10\xa0km, see:\xa0map\n  ```', { 'a\xa0b': '10\xa0km, see:\xa0map ```' }],
  ['- Prix\xa0:\xa010\n- a: -\xa05', ['Prix\xa0:\xa010', { a: '-\xa05' }]],
])('reads the fences and no-break spaces that are text in %j', (text, value) => {
  expect(decode(yaml, text)).toEqual(value);
});

it('quotes text whose no-break space it would not read back', () => {
  const value = ['a:\xa0b', '-\xa0b', '\xa0b', { '?\xa0': 1 }];
  for (const pretty of [true, false])
    expect(decode(yaml, encode(yaml, value, { pretty }))).toEqual(value);
});

it('reads the no-break spaces that the first release left unquoted', async () => {
  const url = new URL('fixtures/yaml-spaces-v1.json', import.meta.url);
  const { documents, stream } = JSON.parse(readFileSync(url, 'utf8'));
  for (const { text, value } of documents) expect(decode(yaml, text), text).toEqual(value);
  expect(await collect(decodeStream(yaml, stream.text))).toEqual(stream.values);
});

it.each([
  ['number', [1.1, 1.5]],
  ['text', ['1.10', '1.5']],
])('reads such spaces beside decimals as %s', (decimals, numbers) => {
  expect(decode(yaml, '- a:\xa0b\n- 1.10\n- 1.5\n', { decimals })).toEqual(['a:\xa0b', ...numbers]);
});

it('reads a later minor version as 1.2, and warns once', () => {
  const script = `
    import { decode } from 'hashwright/serial';
    import { yaml } from 'hashwright/serial/yaml';
    for (const version of ['1.3', '1.10']) console.log(decode(yaml, '%YAML ' + version + '\\n---\\n[no, 010]'));`;
  const { stdout, stderr } = runScript(script);
  expect(stdout).toBe("[ 'no', 10 ]\n[ 'no', 10 ]\n");
  expect(stderr.match(/HashwrightWarning.*/g)).toEqual([expect.stringContaining("'1.3'")]);
});
