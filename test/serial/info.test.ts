import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { decode, decodeFile, encode, translators } from 'hashwright/serial';
import { info } from 'hashwright/serial/info';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { dataPath, describeWith } from '../support/needs.js';
import { failure, savedForms } from './support.js';

const listOf = (tree) =>
  tree.children.map(([key, node]) =>
    node.children.length ? [key, node.value, listOf(node)] : [key, node.value],
  );

describeWith({ data: ['vectors/info'] }, "Boost's examples", () => {
  const load = (name) => decodeFile(info, dataPath(`vectors/info/settings_${name}-existent.info`));
  const { integer, number, string } = translators;
  const settings = (tree) => [
    tree.get('settings.setting1', integer, 0),
    tree.get('settings.setting2', number, 0),
    tree.get('settings.setting3', string, 'default'),
  ];

  it('reads them, with fallbacks for what is commented out', async () => {
    const full = await load('fully');
    // As in Boost, a value without quotes is one word, and the next word is a key.
    expect(settings(full)).toEqual([15, 9.876, 'Alice']);
    expect(full.get('settings.in')).toBe('Wonderland');
    expect(settings(await load('partially'))).toEqual([15, 0, 'default']);
    expect(settings(await load('non'))).toEqual([0, 0, 'default']);
  });
});

it.each([
  [
    'a 1\nb 2\na 3',
    [
      ['a', '1'],
      ['b', '2'],
      ['a', '3'],
    ],
  ],
  ['a 1\n\n{\n b { c 2 }\n}', [['a', '1', [['b', undefined, [['c', '2']]]]]]],
  [
    'a\nb;note\n"" ""',
    [
      ['a', ''],
      ['b', ''],
      ['', ''],
    ],
  ],
  ['"a key" "x ; {y}" ; note', [['a key', 'x ; {y}']]],
  [
    'a "\\0\\a\\b\\f\\n\\r\\t\\v\\"\\\'\\\\" b\\t c',
    [
      ['a', '\0\x07\b\f\n\r\t\v"\'\\'],
      ['b\t', 'c'],
    ],
  ],
  [
    'a "one " \\ ; note\n\n ; more\n "two " \\\n"three" b c',
    [
      ['a', 'one two three'],
      ['b', 'c'],
    ],
  ],
  ['size "5\u00a0kB" ; or\u00a0so', [['size', '5\u00a0kB']]],
  ['colour #fff', [['colour', '#fff']]],
])('reads %j', (text, list) => {
  expect(listOf(decode(info, text))).toEqual(list);
});

it.each([
  ['a\n{\n b 1', 'TRUNCATED', 2, 1],
  ['a "text', 'TRUNCATED', 1, 3],
  ['a "text" \\\n', 'TRUNCATED', 2, 1],
  ['a "text\nb 1', 'SYNTAX', 1, 3],
  ['a "x" \\ "y"', 'SYNTAX', 1, 9],
  ['a "x" \\\ny', 'SYNTAX', 2, 1],
  ['"a" \\\n"b" c', 'SYNTAX', 1, 5],
  ['a C:\\data', 'SYNTAX', 1, 5],
  ['a 1\n}', 'SYNTAX', 2, 1],
  ['a { } { }', 'SYNTAX', 1, 7],
  ['# note', 'SYNTAX', 1, 1],
  ['a \0', 'SYNTAX', 1, 3],
  ['port\u00a080', 'SYNTAX', 1, 5],
  ['a\n\u202fb 1', 'SYNTAX', 2, 1],
  ['\n#include "x"', 'INCLUDE', 2, 1],
])('refuses %j', (text, code, line, column) => {
  expect(() => decode(info, text)).toThrow(failure(code, { line, column }));
});

it('writes plain data, with arrays as repeated keys', () => {
  const value = { name: 'two words', port: [80, 443], tls: { on: true } };
  expect(encode(info, value).toString()).toBe(
    'name "two words"\nport 80\nport 443\ntls\n{\n  on true\n}\n',
  );
  expect(encode(info, value, { pretty: false }).toString()).toBe(
    'name "two words" port 80 port 443 tls { on true }',
  );
});

it.each([[{ a: null }], [{ a: [] }], [{ a: [[1]] }], [{ a: new Map([[1, 2]]) }], [[1]], ['text']])(
  'cannot hold %j',
  (value) => {
    expect(() => encode(info, value)).toThrow(coded('UNREPRESENTABLE'));
  },
);

describe('#include', () => {
  const doubling = Array.from({ length: 30 }, (_, i) => [
    `root/d${i}`,
    `#include "d${i + 1}"\n`.repeat(2),
  ]);
  const base = scratch({
    'root/main.info':
      'a 1\nb {\n  #include "parts/one.info"\n}\n#include "parts/two.info" ; again\n',
    'root/parts/one.info': 'c 2\n#include "two.info"',
    'root/parts/two.info': savedForms['UTF-16LE']('d é\n'),
    'root/loop.info': '#include "parts/back.info"',
    'root/parts/back.info': '\n#include "../loop.info"',
    'root/broken.info': 'a 1\nb {',
    'root-sibling/secret.info': 'secret 1',
    ...Object.fromEntries(doubling),
    'root/d30': '',
  });
  const includeRoot = join(base, 'root');
  symlinkSync(join(base, 'root-sibling'), join(includeRoot, 'link'));
  const include = (name, options?) => () =>
    decode(info, `#include "${name}"`, { includeRoot, ...options });

  it('reads names relative to the including file', async () => {
    const value = { a: '1', b: { c: '2', d: 'é' }, d: 'é' };
    expect(include('main.info')().toValue()).toEqual(value);
    const tree = await decodeFile(info, join(includeRoot, 'parts/one.info'), { includeRoot });
    expect(tree.toValue()).toEqual(value.b);
  });

  it('is refused without a root, even in a file', async () => {
    await expect(decodeFile(info, join(includeRoot, 'main.info'))).rejects.toThrow(
      coded('INCLUDE', /includeRoot/),
    );
  });

  it.each(['../root-sibling/secret.info', '../absent', 'link/secret.info', 'ABSOLUTE'])(
    'stays inside the root: %s',
    (name) => {
      const target = name.replace('ABSOLUTE', join(base, 'root-sibling/secret.info'));
      expect(include(target)).toThrow(coded('INCLUDE', /outside/));
    },
  );

  it('names the file and line of a cycle or a fault', () => {
    expect(include('loop.info')).toThrow(
      failure('INCLUDE', { file: join(includeRoot, 'parts/back.info'), line: 2 }),
    );
    expect(include('loop.info')).toThrow(/cycle/);
    expect(include('broken.info')).toThrow(
      failure('TRUNCATED', { file: join(includeRoot, 'broken.info'), line: 2 }),
    );
    expect(include('absent')).toThrow(coded('INCLUDE', /ENOENT/));
    expect(include('parts')).toThrow(coded('INCLUDE', /regular file/));
  });

  it('counts included files towards the limits', () => {
    expect(include('d0')).toThrow(coded('LIMIT', /includes/));
    expect(include('main.info', { maxSize: 100 })).toThrow(coded('LIMIT', /maxSize/));
    expect(include('main.info', { maxDepth: 1 })).toThrow(coded('LIMIT', /maxDepth/));
  });
});
