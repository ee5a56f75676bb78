import { generateKeyPairSync, sign } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { backend } from 'hashwright';
import { verifyFile, verifyStream } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { app, fileWith, flipped, read, samples } from './support.js';

const usable = samples.filter(({ name }) => backend().name !== 'js' || !name.includes('rsa'));

describe.each(usable)('$name', ({ format, options }) => {
  it('accepts the signed file', async () => {
    expect(await verifyFile(app, options)).toMatchObject({ format, size: 26 });
  });

  it('judges a stream and a Response alike', async () => {
    expect(await verifyStream(createReadStream(app), options)).toMatchObject({ format, size: 26 });
    await expect(verifyStream(new Response(flipped(read('app.bin'), 5)), options)).rejects.toThrow(
      coded('BAD_SIGNATURE'),
    );
  });

  it('refuses a changed, a longer and an empty file', async () => {
    const bytes = read('app.bin');
    for (const content of [flipped(bytes, 77), Buffer.concat([bytes, Buffer.of(0)]), '']) {
      await expect(verifyFile(fileWith(content), options)).rejects.toThrow(
        coded('BAD_SIGNATURE', /has changed/),
      );
    }
  });
});

it.each([
  ['ed25519', null, {}],
  ['ec', 'sha256', { namedCurve: 'P-256' }],
])('streams a file of many chunks under a raw %s key', async (type, hash, parameters) => {
  const { publicKey, privateKey } = generateKeyPairSync(type, parameters);
  const data = pattern(2 * 2 ** 20 + 13);
  const options = {
    key: publicKey.export({ type: 'spki', format: 'pem' }),
    signature: sign(hash, data, privateKey),
  };
  expect((await verifyFile(fileWith(data), options)).size).toBe(data.length);
  await expect(verifyFile(fileWith(flipped(data, data.length * 8 - 1)), options)).rejects.toThrow(
    coded('BAD_SIGNATURE'),
  );
});
