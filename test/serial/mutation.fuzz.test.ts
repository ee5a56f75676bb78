import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { decode, decodeStream, encode, SerialError } from 'hashwright/serial';
import { bson } from 'hashwright/serial/bson';
import { info } from 'hashwright/serial/info';
import { json } from 'hashwright/serial/json';
import { msgpack, readEventsSync } from 'hashwright/serial/msgpack';
import { yaml } from 'hashwright/serial/yaml';
import { describe, expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import { collect, holdable, inChunks } from './support.js';

const byte = fc.oneof(
  fc.nat(255),
  fc.nat(20),
  fc.constantFrom(...Buffer.from('{}[]",:\\\n -&*!#;0e.')),
);
const edits = fc.array(fc.tuple(fc.nat(2), fc.nat(9999), fc.array(byte, { maxLength: 2 })), {
  minLength: 1,
  maxLength: 3,
});

function mutated(samples) {
  return fc.tuple(fc.constantFrom(...samples), edits).map(([sample, changes]) => {
    const bytes = [...Buffer.from(sample)];
    for (const [kind, at, added] of changes) {
      bytes.splice(at % (bytes.length + 1), [0, 1, added.length][kind], ...added);
    }
    return Buffer.from(bytes);
  });
}

/** `{ value }`, or `{ code }` for one of our errors. Anything else fails the test. */
function outcome(read) {
  try {
    return { value: read() };
  } catch (error) {
    if (!(error instanceof SerialError)) throw error;
    return { code: error.code };
  }
}

const samplesOf = (name, format) =>
  fc.sample(holdable[name], seeded(60)).map((value) => encode(format, value));

const inputs = {
  json: mutated([...samplesOf('json', json), '{"a":[1.5e3,-0,"\\u00e9"],"b":{"a":null,"c":true}}']),
  msgpack: mutated(samplesOf('msgpack', msgpack)),
  bson: mutated(samplesOf('bson', bson)),
  yaml: mutated([
    ...samplesOf('yaml', yaml),
    ...Array(20).fill(
      '%YAML 1.2\n---\na: &x [1, {b: !!str 2}, c: d]\n? *x\n: >-\n  text\nd: "\\u00e9"\n...\n',
    ),
  ]),
  info: mutated([
    'a 1\n{\n b "x\\n" \\\n "y" ; c\n "k k" { }\n}\na 2\n',
    'a { b { c d } }\n#include "x"\n',
  ]),
};

describe.each(Object.entries({ json, msgpack, bson, yaml, info }))('mutated %s', (name, format) => {
  it('gives one of our errors, or a value that survives another round trip', () => {
    const seen = new Set();
    const property = fc.property(inputs[name], (bytes) => {
      const { value, code } = outcome(() => decode(format, bytes));
      seen.add(code);
      if (code !== undefined) return;
      const again = encode(format, value);
      deepStrictEqual(encode(format, decode(format, again)), again);
    });
    fc.assert(property, seeded(1000));
    expect([...seen]).toEqual(expect.arrayContaining([undefined, 'ERR_HASHWRIGHT_SYNTAX']));
  });

  if (format !== info) {
    it('gives the same as a stream, whole or in small chunks', async () => {
      const read = (source) =>
        collect(decodeStream(format, source)).catch((error) => {
          if (!(error instanceof SerialError)) throw error;
          return 'refused';
        });
      const property = fc.asyncProperty(inputs[name], async (bytes) => {
        deepStrictEqual(await read(inChunks(bytes, 3)), await read(bytes));
      });
      await fc.assert(property, seeded(200));
    });
  }
});

it('the JSON scan and JSON.parse agree on what is JSON', () => {
  const property = fc.property(inputs.json, (bytes) => {
    const text = bytes.toString().replaceAll('\ufeff', '');
    const { code = '' } = outcome(() => decode(json, text));
    if (/DUPLICATE_KEY|UNREPRESENTABLE/.test(code)) return;
    if (code === '') expect(() => JSON.parse(text)).not.toThrow();
    else expect(() => JSON.parse(text)).toThrow(SyntaxError);
  });
  fc.assert(property, seeded(2000));
});

it('the event reader and decode agree on what is MessagePack', () => {
  const property = fc.property(inputs.msgpack, (bytes) => {
    const { code } = outcome(() => decode(msgpack, bytes));
    const events = outcome(() => [...readEventsSync(inChunks(bytes, 2))]);
    if (/DUPLICATE_KEY|UNREPRESENTABLE/.test(code ?? '')) return;
    expect(events.code === undefined).toBe(code === undefined);
  });
  fc.assert(property, seeded(1000));
});
