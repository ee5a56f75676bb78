import { constants, privateEncrypt, sign, verify, webcrypto } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { p256 } from '@noble/curves/nist.js';
import { signRelease, verifyRelease } from 'hashwright/update';
import { expect, it } from 'vitest';
import { coded } from '../../support/data.js';
import { CONTEXT, keyPair, MANIFEST, publish, publisher, SIGNATURES } from './helpers.js';

/** Signs a release, and says of each signature that was written whether OpenSSL takes it as DER. */
async function written(key, { publicKey }) {
  const directory = await publish('1.0.0', { a: '' }, { key });
  const message = Buffer.from(CONTEXT + readFileSync(join(directory, MANIFEST)));
  const hash = publicKey.asymmetricKeyType === 'ed25519' ? null : 'sha256';
  const { signatures } = JSON.parse(readFileSync(join(directory, SIGNATURES), 'utf8'));
  return signatures.map((s) =>
    verify(hash, message, publicKey, Buffer.from(s.signature, 'base64')),
  );
}

/** Signs in P1363 until the answer is one that `isWanted`. */
const inP1363 =
  ({ privateKey: key }, isWanted = () => true) =>
  (message) => {
    for (;;) {
      const signature = sign('sha256', message, { key, dsaEncoding: 'ieee-p1363' });
      if (isWanted(signature)) return signature;
    }
  };
const ec = keyPair('ec', { namedCurve: 'P-256' });

it('gives the digest, for a service that signs nothing else', async () => {
  const secret = Buffer.from(ec.privateKey.export({ format: 'jwk' }).d, 'base64url');
  const byEc = (_, digest) => p256.sign(digest, secret, { prehash: false, format: 'der' });
  expect(await written(byEc, ec)).toEqual([true]);

  const rsa = keyPair('rsa', { modulusLength: 2048 });
  const byRsa = (_, digest) =>
    privateEncrypt(
      { key: rsa.privateKey, padding: constants.RSA_PKCS1_PADDING },
      Buffer.from(`3031300d060960864801650304020105000420${digest.toString('hex')}`, 'hex'),
    );
  expect(await written(byRsa, rsa)).toEqual([true]);
});

it.each(['secp224r1', 'P-256', 'secp256k1', 'P-384', 'P-521', 'brainpoolP512r1', 'sect571r1'])(
  'writes P1363 on %s as DER',
  async (namedCurve) => {
    const pair = keyPair('ec', { namedCurve });
    expect(await written({ sign: inP1363(pair), publicKey: pair.pem }, pair)).toEqual([true]);
    expect(await written(inP1363(pair), pair)).toContain(true);
  },
);

it.each([
  ['r starts with a zero', (s) => s[0] === 0 && s[63] > 16, [true, false]],
  ['s starts with a zero', (s) => s[32] === 0 && s[63] > 16, [true, false]],
  ['r starts as DER does', (s) => s[0] === 0x30 && s[63] > 16, [true, false]],
  ['Ed25519 could have made it', (s) => s[63] < 16, [false, true]],
])('needs no publicKey if %s', async (_, isWanted, expected) => {
  expect(await written(inP1363(ec, isWanted), ec)).toEqual(expected);
});

it('keeps the answers of Ed25519 and of short RSA keys, which look like P1363', async () => {
  const byEd25519 = (message) => sign(null, message, publisher.privateKey);
  expect(await written(byEd25519, publisher)).toEqual([true, false]);
  expect(await written({ sign: byEd25519, publicKey: publisher.pem }, publisher)).toEqual([true]);
  for (const modulusLength of [1024, 768]) {
    const rsa = keyPair('rsa', { modulusLength });
    expect(await written((m) => sign('sha256', m, rsa.privateKey), rsa)).toContain(true);
  }
});

it('takes the answer of Web Crypto, and counts it once', async () => {
  const { subtle } = webcrypto;
  const pair = await subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, false, ['sign']);
  const publicKey = Buffer.from(await subtle.exportKey('spki', pair.publicKey));
  const directory = await publish('1.0.0', { a: '' });
  await signRelease(directory, {
    publicKey,
    sign: (message) => subtle.sign({ name: 'ECDSA', hash: 'SHA-256' }, pair.privateKey, message),
  });
  expect((await verifyRelease(directory, { key: publicKey })).signedBy).toHaveLength(1);
});

it('refuses a digest that was hashed again', async () => {
  const key = { sign: (_, digest) => inP1363(ec)(digest), publicKey: ec.pem };
  await expect(written(key, ec)).rejects.toThrow(coded('BAD_SIGNATURE', /digest again/));
});
