import { AsyncLocalStorage } from 'node:async_hooks';
import { generateKeyPairSync, sign } from 'node:crypto';
import { getEventListeners } from 'node:events';
import { join } from 'node:path';
import { Signature, verifyMany } from 'hashwright';
import { expect, it } from 'vitest';
import { scratch } from '../support/data.js';

const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const data = Buffer.from('abc');
const signed = {
  key: publicKey.export({ type: 'spki', format: 'pem' }),
  signature: sign(null, data, privateKey),
};
const path = join(scratch({ data }), 'data');

it.each([
  ['updateFile', path],
  ['updateStream', [data]],
])('%s shares one abort listener, and reports in the context of its caller', async (name, from) => {
  const { signal } = new AbortController();
  const storage = new AsyncLocalStorage();
  const [listeners, isOwnStore] = [new Set(), new Set()];
  const start = (id) => {
    const onProgress = () => {
      listeners.add(getEventListeners(signal, 'abort').length);
      isOwnStore.add(storage.getStore() === id);
    };
    return new Signature(null, signed)[name](from, { signal, onProgress });
  };
  await Promise.all(Array.from({ length: 20 }, (_, id) => storage.run(id, start, id)));
  expect([...listeners]).toEqual([1]);
  expect([...isOwnStore]).toEqual([true]);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});

it('verifyMany shares one abort listener', async () => {
  const { signal } = new AbortController();
  const calls = Array.from({ length: 20 }, () => verifyMany([{ data, ...signed }], { signal }));
  const { length } = getEventListeners(signal, 'abort');
  await Promise.all(calls);
  expect(length).toBeLessThanOrEqual(1);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});
