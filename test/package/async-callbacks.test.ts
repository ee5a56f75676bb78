// A promise is truthy, so one that is neither awaited nor refused decides in the callback's place.
import { join } from 'node:path';
import { hashTree } from 'hashwright';
import {
  decode,
  decodeFile,
  decodeStream,
  encode,
  encodeFile,
  encodeStream,
  encodeStreamToFile,
  PropertyTree,
  translators,
} from 'hashwright/serial';
import { json } from 'hashwright/serial/json';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';

async function drain(iterable) {
  for await (const _ of iterable);
}

// A rejection that nobody handles fails the run.
describe.each([
  ['an async function', async () => false],
  ['one that fails', async () => Promise.reject(new Error('no'))],
  // biome-ignore lint/suspicious/noThenProperty: another library's promise
  ['a thenable', () => ({ then: (resolve) => resolve(false) })],
])('%s', (_, callback) => {
  it.each(['file', 'folder/file'])('is refused as exclude, over a %s', async (name) => {
    const results = hashTree('md5', scratch({ [name]: 'a' }), {
      exclude: callback,
      onError: 'yield',
    });
    await expect(drain(results)).rejects.toThrow(
      coded('INVALID_TYPE', /exclude returned a promise/),
    );
  });

  it('is refused as a translator', () => {
    const tree = new PropertyTree({ a: '1' });
    const translator = { decode: callback, encode: callback };
    const tuple = translators.tuple(translator);
    for (const call of [
      () => tree.get('a', callback),
      () => tree.get('a', translator, 0),
      () => tree.getAll('a', translator),
      () => tree.put('a', 2, translator),
      () => tree.add('a', 2, translator),
      () => tree.get('a', tuple),
      () => tree.put('a', [2], tuple),
    ]) {
      expect(call).toThrow(/translator returned a promise/);
    }
    expect(tree.toValue()).toEqual({ a: '1' });
  });
});

it('an async validator is awaited by the file and stream forms, and refused by the rest', async () => {
  const validate = async () => ({ issues: [{ message: 'refused' }] });
  const schema = { '~standard': { version: 1, vendor: 'test', validate } };
  const file = join(scratch({ a: '1' }), 'a');
  for (const call of [
    () => decodeFile(json, file, { schema }),
    () => encodeFile(json, file, 1, { schema }),
    () => encodeStreamToFile(json, file, [1], { schema }),
    () => drain(decodeStream(json, '1', { schema })),
    () => drain(encodeStream(json, [1], { schema })),
  ]) {
    await expect(call()).rejects.toThrow(coded('SCHEMA', /refused/));
  }
  for (const call of [
    () => decode(json, '1', { schema }),
    () => encode(json, 1, { schema }),
    () => new PropertyTree({ a: 1 }).get('a', schema),
  ]) {
    expect(call).toThrow(/asynchronous/);
  }
});
