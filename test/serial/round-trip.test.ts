import { deepStrictEqual } from 'node:assert';
import * as reference from '@msgpack/msgpack';
import { deserialize, serialize } from 'bson';
import fc from 'fast-check';
import { decode, decodeStream, encode, encodeStream, PropertyTree } from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { msgpack } from 'hashwright/serial/msgpack';
import { yaml } from 'hashwright/serial/yaml';
import { pack, unpack } from 'msgpackr';
import { describe, it } from 'vitest';
import * as yamlLibrary from 'yaml';
import { seeded } from '../support/data.js';
import { collect, holdable, inChunks, text } from './support.js';

const check = (runs, ...args) => fc.assert(fc.property(...args), seeded(runs));

const style = fc.constantFrom({ pretty: false }, { pretty: true }, { indent: 1 }, { indent: 4 });

describe.each(Object.entries({ json, msgpack, yaml, bson }))('%s', (name, format) => {
  it('brings back every value that it holds', () => {
    check(
      400,
      holdable[name],
      format.kind === 'text' ? style : fc.constant({}),
      (value, options) => {
        deepStrictEqual(decode(format, encode(format, value, options)), value);
      },
    );
  });

  it('brings back a sequence, wherever its chunks are cut', async () => {
    const property = fc.asyncProperty(
      fc.array(holdable[name], { maxLength: 4 }),
      fc.integer({ min: 1, max: 40 }),
      async (values, size) => {
        const bytes = Buffer.concat(await collect(encodeStream(format, values)));
        deepStrictEqual(await collect(decodeStream(format, inChunks(bytes, size))), values);
      },
    );
    await fc.assert(property, seeded(60));
  });
});

it('INFO brings back every tree, with repeated keys in order', () => {
  const { members } = fc.letrec((tie) => ({
    members: fc.array(
      fc.tuple(
        fc.oneof(fc.constant('same'), text),
        text,
        fc.oneof({ maxDepth: 2 }, fc.constant([]), tie('members')),
      ),
      { maxLength: 4 },
    ),
  }));
  const fill = (tree, list) => {
    for (const [key, value, inner] of list) fill(tree.add([key], value).children.at(-1)[1], inner);
    return tree;
  };
  const listOf = (tree) =>
    tree.children.map(([key, node]) => [key, node.value ?? '', listOf(node)]);
  check(300, members, fc.boolean(), (list, pretty) => {
    deepStrictEqual(
      listOf(decode(info, encode(info, fill(new PropertyTree(), list), { pretty }))),
      list,
    );
  });
});

describe('other implementations agree', () => {
  // Each of them changes or refuses some of what we hold, such as -0 and `__proto__`.
  const common = holdable.plain
    .map((value) => ({ value: JSON.parse(JSON.stringify(value)) }))
    .filter(
      (value) =>
        !/__proto__|_bsontype|\$ref|constructor|toJSON|\\u0000|\ufeff|\d{16}/.test(
          JSON.stringify(value),
        ),
    );

  it.each([
    ['JSON', json, JSON.stringify, (bytes) => JSON.parse(bytes.toString())],
    ['@msgpack/msgpack', msgpack, reference.encode, reference.decode],
    [
      'msgpackr',
      msgpack,
      pack,
      (bytes) =>
        JSON.parse(
          JSON.stringify(unpack(bytes), (_, v) => (typeof v === 'bigint' ? Number(v) : v)),
        ),
    ],
    ['bson', bson, serialize, deserialize],
  ])('%s', (_name, format, theirEncode, theirDecode) => {
    check(200, common, (value) => {
      deepStrictEqual(decode(format, theirEncode(value)), value);
      deepStrictEqual(theirDecode(encode(format, value)), value);
    });
  });

  it.each(['1.1', '1.2'])('yaml, as version %s', (version) => {
    check(200, common, (value) => {
      deepStrictEqual(yamlLibrary.parse(encode(yaml, value).toString(), { version }), value);
    });
  });

  it('MessagePack is never longer than the reference', () => {
    check(200, common, (value) => encode(msgpack, value).length <= reference.encode(value).length);
  });
});
