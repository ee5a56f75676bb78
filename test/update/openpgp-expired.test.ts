import { chmodSync } from 'node:fs';
import fc from 'fast-check';
import { verifyFile } from 'hashwright/update';
import * as openpgp from 'openpgp';
import { describe, expect, it } from 'vitest';
import { coded, scratch, seeded } from '../support/data.js';
import { itWith } from '../support/needs.js';
import {
  dateOf,
  join,
  judge,
  makeKey,
  revocation,
  signature,
  signedBy,
  subkey,
  TODAY,
  userId,
  verdictOf,
  verify,
} from './openpgp-packets.js';
import { app, read, workshop } from './support.js';

const [alice, bob, sub] = ['alice', 'bob', 'sub'].map((name) => makeKey(name));
const id = (name, options) => userId(alice, name, options);
const expired = join(alice.packet, id('A', { expires: 50 }));
const allowExpiredKey = true;
const on = (day, signer, options) => ({ signature: signedBy(signer, { day, ...options }) });
const messageOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error.message,
  );

describe('allowExpiredKey', () => {
  it.each([
    ['an expiry', alice, [id('A', { expires: 50 })]],
    ['a self-signature made after it', alice, [id('A', { day: 70, expires: 50 })]],
    [
      'an expiry brought forward',
      alice,
      [id('A', { expires: 80 }), id('A', { day: 70, expires: 50 })],
    ],
    ['a self-signature that lapses', alice, [id('A', { lapses: 50 })]],
    ['an expiry in one that has lapsed', alice, [id('A', { expires: 50, lapses: 70 })]],
    [
      'a direct signature that has lapsed',
      alice,
      [signature(alice, 0x1f, alice.hashed, { expires: 50, lapses: 70 }), id('A', { lapses: 80 })],
    ],
    ["a subkey's expiry", sub, [id('A'), subkey(alice, sub, { day: 70, expires: 50 })]],
    [
      "its primary key's expiry",
      sub,
      [id('A', { expires: 50 }), subkey(alice, sub, { expires: 70 })],
    ],
    ['a binding that lapses', sub, [id('A'), subkey(alice, sub, { lapses: 50 })]],
  ])('draws the line at %s', async (_, signer, packets) => {
    const key = join(alice.packet, packets);
    const { warnings } = await verify(key, signer, { ...on(49, signer), allowExpiredKey });
    expect(warnings).toEqual([expect.stringMatching(/expired \(at 2020-02-20.*dated 2020-02-19/)]);
    await expect(verify(key, signer, on(49, signer))).rejects.toThrow(
      coded('EXPIRED', /expired \(at 2020-02-20.*dated 2020-02-19.*--allow-expired-key/),
    );
    for (const allowExpiredKey of [false, true]) {
      await expect(verify(key, signer, { ...on(50, signer), allowExpiredKey })).rejects.toThrow(
        coded('EXPIRED', /expired \(at 2020-02-20.*dated 2020-02-20[^-]*$/),
      );
    }
  });

  it.each([
    ['a revoked key', [expired, revocation(alice)], on(1, alice), 'REVOKED'],
    [
      'a revoked subkey',
      [
        expired,
        subkey(alice, sub),
        signature(alice, 0x28, [alice.hashed, sub.hashed], { day: 60 }),
      ],
      on(1, sub),
      'REVOKED',
    ],
    ['a revoked user ID', [expired, id('A', { type: 0x30, day: 60 })], on(1, alice), 'REVOKED'],
    [
      'a key that was not for signing',
      [alice.packet, id('A', { flags: 1, lapses: 50 })],
      on(1, alice),
      'INVALID_KEY',
    ],
    [
      'a subkey without consent',
      [expired, subkey(alice, sub, { consent: 'missing' })],
      on(1, sub),
      'INVALID_KEY',
    ],
    ['a date before the key', expired, on(-1, alice), 'DAMAGED_SIGNATURE'],
    ['a forged signature', expired, on(1, alice, { forged: true }), 'DAMAGED_SIGNATURE'],
    ['an expired signature', expired, on(1, alice, { lapses: 60 }), 'EXPIRED'],
    ['SHA-1', expired, on(1, alice, { algorithm: 'sha1' }), 'WEAK_ALGORITHM'],
    [
      'another file',
      expired,
      { signature: signature(alice, 0, 'other', { day: 1 }) },
      'BAD_SIGNATURE',
    ],
  ])('neither helps nor is named with %s', async (_, packets, options, verdict) => {
    expect(await judge(join(packets), alice, { ...options, allowExpiredKey })).toBe(verdict);
    expect(await messageOf(verify(join(packets), alice, options))).not.toMatch(/allow-expired/);
  });

  it.each([false, true])(
    'set to %s, prefers a signature by a current key',
    async (allowExpiredKey) => {
      const keys = join(expired, bob.packet, userId(bob, 'B'));
      const signature = join(signedBy(alice), signedBy(bob));
      expect(await verify(keys, alice, { signature, allowExpiredKey })).toMatchObject({
        fingerprint: bob.fingerprint.toString('hex').toUpperCase(),
        warnings: [],
      });
    },
  );

  it('goes by the direct signature of a version 6 key', async () => {
    const { privateKey, publicKey } = await openpgp.generateKey({
      userIDs: [{ name: 'a' }],
      type: 'curve25519',
      format: 'object',
      date: dateOf(0),
      keyExpirationTime: 50 * 86_400,
      config: { v6Keys: true },
    });
    const judgeOn = async (day, options) => {
      // The package's own `sign` refuses an expired key.
      const packet = Object.assign(new openpgp.SignaturePacket(), {
        signatureType: 0,
        hashAlgorithm: 10,
        publicKeyAlgorithm: privateKey.keyPacket.algorithm,
      });
      const [data] = (await openpgp.createMessage({ binary: read('app.bin') })).packets;
      await packet.sign(privateKey.keyPacket, data, dateOf(day), false, openpgp.config);
      const signature = join(Buffer.from([0xc2, packet.write().length]), packet.write());
      return verdictOf(verifyFile(app, { key: publicKey.write(), signature, ...options }));
    };
    expect(await judgeOn(49)).toBe('EXPIRED');
    expect(await judgeOn(49, { allowExpiredKey })).toBe('OK');
    expect(await judgeOn(50, { allowExpiredKey })).toBe('EXPIRED');
  });

  it('adds only signatures that would have passed on their own date', async () => {
    const end = fc.constantFrom(undefined, 20, 40, 60, 500);
    const change = fc.record({
      of: fc.constantFrom('A', 'B', 'key', 'subkey'),
      expires: end,
      lapses: end,
      flags: fc.constantFrom(undefined, 3, 3, 1),
    });
    const days = fc.constantFrom(1, 19, 20, 39, 59, 60);
    let added = 0;
    const property = async (changes, day, signer) => {
      const copies = changes.map(({ of, ...rest }, i) => {
        const options = { ...rest, day: 2 + i };
        if (of === 'key') return signature(alice, 0x1f, alice.hashed, options);
        return of === 'subkey' ? subkey(alice, sub, options) : id(of, options);
      });
      const key = join(alice.packet, id('A'), subkey(alice, sub), copies);
      const strict = await messageOf(verify(key, signer, on(day, signer))).catch(() => 'OK');
      const isAllowed =
        (await judge(key, signer, { ...on(day, signer), allowExpiredKey })) === 'OK';
      expect(isAllowed).toBe(strict === 'OK' || strict.includes('--allow-expired-key'));
      if (!isAllowed || strict === 'OK') return;
      added++;
      expect(await judge(key, signer, { ...on(day, signer), now: dateOf(day) })).toBe('OK');
    };
    const changes = fc.array(change, { minLength: 1, maxLength: 4 });
    await fc.assert(
      fc.asyncProperty(changes, days, fc.constantFrom(alice, sub), property),
      seeded(60),
    );
    expect(added).toBeGreaterThan(0);
  });

  itWith(
    { programs: ['gpg', 'gpgv', 'gpgconf'] },
    'is as gpgv, but for a date after the expiry',
    async () => {
      const home = scratch();
      chmodSync(home, 0o700);
      const { sh, at } = workshop({ app: 'app' }, { GNUPGHOME: home });
      const gpg = (day) =>
        `gpg -q --batch --pinentry-mode loopback --passphrase '' --faked-system-time '${dateOf(day) / 1000}!'`;
      const status = sh(`trap 'gpgconf --kill all' EXIT
      ${gpg(0)} --quick-gen-key a@example.com ed25519 sign never
      ${gpg(10)} -o early -b app
      ${gpg(60)} -o late -b app
      ${gpg(20)} --quick-set-expire $(gpg --with-colons -k | awk -F: '/^fpr/ { print $10 }') 30d
      gpg --export > key
      for name in early late; do gpgv --status-fd 1 --keyring ./key $name app; done`);
      expect(status.match(/VALIDSIG/g)).toHaveLength(2);
      const options = { key: at('key'), now: dateOf(TODAY), allowExpiredKey };
      const judgeBy = (name) =>
        verdictOf(verifyFile(at('app'), { ...options, signature: at(name) }));
      expect([await judgeBy('early'), await judgeBy('late')]).toEqual(['OK', 'EXPIRED']);
    },
  );
});
