import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { decode, encode, PropertyTree, translators } from 'hashwright/serial';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { yaml } from 'hashwright/serial/yaml';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { coded, seeded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { failure, holdable } from './support.js';

const { bigint, boolean, integer, number, string, tuple } = translators;
const pair = tuple(number, number);

describe.each([
  ['INFO', info, 'box { x "-1 1" on true } host { port 80 } host { port 443 } "a.b" c'],
  ['JSON', json, '{"box":{"x":[-1,1],"on":true},"host":[{"port":80},{"port":443}],"a.b":"c"}'],
  ['YAML', yaml, 'box: {x: -1 1, on: true}\nhost: [{port: 80}, {port: 443}]\na.b: c'],
])('over %s', (_name, format, text) => {
  const load = (input = text) => new PropertyTree(decode(format, input));

  it('gets values by path', () => {
    const tree = load();
    expect(tree.get('box.x', pair)).toEqual([-1, 1]);
    expect(tree.child('box').get('on', boolean)).toBe(true);
    expect(tree.get(['a.b'])).toBe('c');
    expect(tree.getAll('host.port', integer)).toEqual([80, 443]);
    expect(tree.getAll('host', z.object({ port: z.coerce.number() }))).toEqual([
      { port: 80 },
      { port: 443 },
    ]);
    expect(tree.getAll('absent')).toEqual([]);
    expect([tree.has('box.x'), tree.has('constructor')]).toEqual([true, false]);
  });

  it('falls back for a missing member, but not for a wrong one', () => {
    const tree = load();
    expect(tree.get('box.y', number, 5)).toBe(5);
    expect(tree.get('box.y', number, undefined)).toBeUndefined();
    expect(() => tree.get('box.y', number)).toThrow(
      failure('MISSING_MEMBER', { path: ['box', 'y'] }),
    );
    expect(() => tree.get('box.on', number, 5)).toThrow(failure('SCHEMA', { path: ['box', 'on'] }));
  });

  it('puts values that survive writing', () => {
    const tree = load()
      .put('box.x', [0.5, 2], pair)
      .put('new.deep.id', 2n ** 64n, bigint);
    tree.add('host', { port: 8080 }).put('__proto__.admin', 'yes');
    const again = load(encode(format, tree));
    expect(again.get('box.x', pair)).toEqual([0.5, 2]);
    expect(again.get('new.deep.id', bigint)).toBe(2n ** 64n);
    expect(again.getAll('host.port', integer)).toEqual([80, 443, 8080]);
    expect(again.get('__proto__.admin', string)).toBe('yes');
    expect({}.admin).toBeUndefined();
  });
});

it('gives back the value that it was made of', () => {
  const property = fc.property(holdable.msgpack, (value) => {
    deepStrictEqual(new PropertyTree(new PropertyTree(value)).toValue(), value);
  });
  fc.assert(property, seeded(200));
});

it('reaches into arrays and maps', () => {
  const tree = new PropertyTree({ list: ['a'], ports: new Map([[80, 'http']]) });
  expect(tree.put('list.0', 'b').put('list.1', 'c').get('list')).toEqual(['b', 'c']);
  expect(tree.get('ports.80', (name) => name.toUpperCase())).toBe('HTTP');
  expect(() => tree.put('list.5', 'x')).toThrow(coded('INVALID_VALUE'));
});

it('does not drop the value of a node with children', () => {
  const tree = decode(info, 'a { b 1 { c 2 } }');
  expect([tree.get('a.b'), tree.get('a.b.c')]).toEqual(['1', '2']);
  expect(() => encode(json, tree)).toThrow(failure('UNREPRESENTABLE', { path: ['a', 'b'] }));
});

it('changes nothing if a translator refuses', () => {
  const tree = new PropertyTree();
  expect(() => tree.put('a.b', 1.5, integer)).toThrow(failure('SCHEMA', { path: ['a', 'b'] }));
  expect(() => tree.put('a.b', ['two words'], tuple(string))).toThrow(coded('SCHEMA'));
  expect(tree.toValue()).toEqual({});
});

it.each([
  [
    number,
    ['1,5', '1.000,5', '', '0x10', '1.5kg', '1e999', 'NaN', '9007199254740993', 2n ** 60n, null],
  ],
  [integer, ['1.5', 1.5, '1e3', '9007199254740992', true]],
  [boolean, ['yes', '', 2]],
  [string, [1, null]],
  [pair, ['1', '1 2 3', '1,2', '', [1]]],
])('translator %# refuses what it would misread', (translator, inputs) => {
  for (const input of inputs) expect(() => translator.decode(input)).toThrow(coded('SCHEMA'));
});

it('reads and writes numbers alike in any locale', () => {
  const script = `
    import { decode, encode, translators as t } from 'hashwright/serial';
    import { info } from 'hashwright/serial/info';
    const tree = decode(info, 'x "-1.5 1000"');
    const pair = t.tuple(t.number, t.number);
    console.log((1.5).toLocaleString(), String(encode(info, tree.put('x', tree.get('x', pair).reverse(), pair))));`;
  expect(runScript(script, { env: { LC_ALL: 'de_DE.UTF-8' } }).stdout).toBe(
    '1,5 x "1000 -1.5"\n\n',
  );
});
