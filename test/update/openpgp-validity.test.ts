import { hash } from 'node:crypto';
import { chmodSync } from 'node:fs';
import { ed25519 } from '@noble/curves/ed25519.js';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded, scratch, seeded } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import {
  armor,
  dateOf,
  join,
  judge,
  makeKey,
  packet,
  revocation,
  signature,
  signedBy,
  subkey,
  TODAY,
  userId,
  verify,
} from './openpgp-packets.js';
import { app, workshop } from './support.js';

const [PAST, FUTURE] = [50, 500];

const [alice, bob, sub] = ['alice', 'bob', 'sub'].map((name) => makeKey(name));
const [aliceKey, bobKey] = [alice, bob].map((key) => join(key.packet, userId(key, 'name')));

describeWith({ programs: ['gpg'] }, 'generated key histories', () => {
  const rarely = (value) => fc.constantFrom(undefined, undefined, undefined, undefined, value);
  const change = fc.record({
    of: fc.constantFrom('A', 'B', 'B', 'J\xf6rg', 'subkey', 'key'),
    expires: fc.constantFrom(undefined, PAST, FUTURE, FUTURE + 1),
    flags: fc.constantFrom(undefined, 3, 3, 3, 1),
    algorithm: fc.constantFrom('sha1', 'sha256', 'sha512'),
    isPrimary: rarely(true),
    isRevocation: rarely(true),
    forged: rarely(true),
    lapses: rarely(PAST),
  });
  const history = fc.record({
    expires: fc.constantFrom(undefined, PAST, FUTURE),
    changes: fc.array(change, { minLength: 1, maxLength: 5 }),
    isAfterToday: rarely(true),
    bySubkey: fc.boolean(),
    isReversed: fc.boolean(),
  });

  /** One copy of the key for each change. All have the user ID C, which never changes. */
  function build({ expires, changes, isAfterToday, bySubkey, isReversed }, n) {
    const [key, sub] = [makeKey(`key ${n}`), makeKey(`subkey ${n}`)];
    const first = userId(key, 'C', { expires, flags: 3, isPrimary: true });
    const copies = changes.map(({ of, isRevocation, lapses, ...rest }, i) => {
      // Direct signatures are the newest. Where they are not, we are stricter; see below.
      const day = 2 + i + (of === 'key' ? 10 : 0) + (isAfterToday ? TODAY : 0);
      const options = { ...rest, day, lapses: isAfterToday ? undefined : lapses };
      if (of === 'key') {
        const change = isRevocation ? revocation(key) : signature(key, 0x1f, key.hashed, options);
        return join(key.packet, change, first);
      }
      if (of === 'subkey') {
        const binding = subkey(key, sub, { ...options, flags: 2, lapses: undefined });
        const revoked = signature(key, 0x28, [key.hashed, sub.hashed], { day });
        return join(key.packet, first, isRevocation ? [subkey(key, sub), revoked] : binding);
      }
      const revoked = userId(key, of, { type: 0x30, day, forged: rest.forged });
      const change = isRevocation ? [userId(key, of), revoked] : userId(key, of, options);
      return join(key.packet, first, change);
    });
    copies.unshift(join(key.packet, first, subkey(key, sub)));
    return { ring: join(isReversed ? copies.reverse() : copies), signer: bySubkey ? sub : key };
  }

  it('pass exactly where gpg reports a good signature', async () => {
    // gpg's import slows with the square of this number, so vary the seed instead.
    const histories = fc.sample(history, { ...seeded(), numRuns: 80 });
    const cases = histories.map(build);
    const home = scratch();
    chmodSync(home, 0o700);
    const files = {
      ring: join(cases.map(({ ring }) => ring)),
      'all.sig': join(cases.map(({ signer }) => signedBy(signer))),
    };
    const gpg = `gpg -q --no-tty --no-autostart --trust-model always --faked-system-time '${dateOf(TODAY) / 1000}!'`;
    const status = workshop(files, { GNUPGHOME: home }).sh(
      `${gpg} --import ring || :; ${gpg} --status-fd 1 --verify all.sig '${app}' || :`,
    );
    const theirs = status.match(/\b(?:GOOD|EXPKEY|REVKEY|ERR)SIG\b/g);
    expect(theirs).toHaveLength(cases.length);
    expect(new Set(theirs).size).toBe(4);

    for (const [i, { ring, signer }] of cases.entries()) {
      // Of several faults, the two may name different ones.
      const expected = theirs[i] === 'GOODSIG' ? /^OK$/ : /^(?:EXPIRED|REVOKED|INVALID_KEY)$/;
      expect.soft(await judge(ring, signer), JSON.stringify(histories[i])).toMatch(expected);
    }
  });
});

describe('self-signatures', () => {
  const id = (name, options) => userId(alice, name, options);
  const direct = (options) => signature(alice, 0x1f, alice.hashed, options);
  const expired = id('A', { expires: PAST, isPrimary: true });
  const renewal = { day: 2, expires: FUTURE };
  const moved = id('other', renewal).subarray(6 + 'other'.length);

  it.each([
    ['a renewal on another user ID', [expired, id('B', renewal)], 'OK'],
    ['a renewal after now', [id('A', { day: TODAY + 1, expires: FUTURE })], 'OK'],
    ['a renewal that names a revoker', [expired, id('A', { ...renewal, revoker: bob })], 'OK'],
    ['a forged renewal', [expired, id('B', { ...renewal, forged: true })], 'EXPIRED'],
    [
      'a forged SHA-1 renewal',
      [expired, id('A', { ...renewal, forged: true, algorithm: 'sha1' })],
      'EXPIRED',
    ],
    ["another key's renewal", [expired, id('A', { ...renewal, by: bob })], 'EXPIRED'],
    ["another user ID's renewal", [expired, moved], 'EXPIRED'],
    [
      'a renewal with an unknown condition',
      [expired, id('A', { ...renewal, critical: true })],
      'EXPIRED',
    ],
    ['a renewal in the same second', [id('A', { expires: FUTURE }), expired], 'EXPIRED'],
    [
      'a forged revocation of the expiring user ID',
      [expired, id('B'), id('A', { type: 0x30, day: 2, forged: true })],
      'EXPIRED',
    ],
    [
      'an expiry newer than a direct signature',
      [direct({ expires: FUTURE }), id('A', { day: 2, expires: PAST })],
      'EXPIRED',
    ],
    [
      'uses newer than a direct signature',
      [direct({ flags: 3 }), id('A', { day: 2, flags: 1 })],
      'INVALID_KEY',
    ],
    [
      'two user IDs of one second, of which one may sign',
      [id('A', { flags: 1 }), id('B', { flags: 3 })],
      'OK',
    ],
    [
      'one user ID with two uses in one second',
      [id('A', { flags: 3 }), id('A', { flags: 1 })],
      'INVALID_KEY',
    ],
    [
      'a newer user ID that may not sign',
      [id('A', { flags: 3 }), id('B', { day: 2, flags: 1 })],
      'INVALID_KEY',
    ],
    [
      'uses as old as a direct signature',
      [direct({ flags: 3 }), id('A', { flags: 1 })],
      'INVALID_KEY',
    ],
    ['only a lapsed one', [id('A', { lapses: PAST })], 'EXPIRED'],
    ['only a revoked user ID', [id('A'), id('A', { type: 0x30, day: 2 })], 'REVOKED'],
    ['only a forged one', [direct(), id('A', { forged: true })], 'INVALID_KEY'],
    ['only one that is older than the key', [id('A', { day: -1 })], 'INVALID_KEY'],
  ])('%s', async (_, packets, verdict) => {
    expect(await judge(join(alice.packet, packets), alice)).toBe(verdict);
  });

  it.each([
    [{}, 'OK'],
    [{ expires: PAST }, 'EXPIRED'],
    [{ lapses: PAST }, 'EXPIRED'],
    [{ forged: true }, 'INVALID_KEY'],
    [{ consent: 'forged' }, 'INVALID_KEY'],
    [{ consent: 'missing' }, 'INVALID_KEY'],
    [{ flags: 0x20 }, 'INVALID_KEY'],
  ])('a subkey bound with %j: %s', async (options, verdict) => {
    expect(await judge(join(aliceKey, subkey(alice, sub, options)), sub)).toBe(verdict);
  });

  it('do not give a key to another that claims it', async () => {
    const claim = join(bobKey, subkey(bob, alice, { consent: 'missing' }));
    const { fingerprint } = await verify([claim, aliceKey], alice);
    expect(fingerprint).toBe(alice.fingerprint.toString('hex').toUpperCase());
  });

  it('do not make a key valid before it was made', () =>
    expect(verify(aliceKey, alice, { now: dateOf(-1) })).rejects.toThrow(
      coded('EXPIRED', /not yet valid/),
    ));
});

describe('a revocation', () => {
  const revoked = revocation(alice);
  const damaged = Buffer.from(revoked);
  damaged[17] ^= 1;
  const version3 = packet(2, join(Buffer.from([3, 5, 0x20]), Buffer.alloc(60)));
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  const forms = {
    binary: (bytes) => bytes,
    armor,
    'armor on the line of its title': (bytes) => `Our key: ${armor(bytes)}`,
    'armor after a title': (bytes) => `Schlüssel Ø\r\n${armor(bytes).replaceAll('\n', '\r\n')}`,
    'armor with a BOM': (bytes) => `\ufeff${armor(bytes).trim()}`,
    'UTF-16': (bytes) => utf16(armor(bytes)),
  };
  const pairs = Object.keys(forms).flatMap((a) => Object.keys(forms).map((b) => [a, b]));

  it.each(pairs)('counts when %s is followed by %s', async (a, b) => {
    const joined = (first, second) => join(forms[a](first), forms[b](second));
    const copy = join(alice.packet, revoked);
    for (const file of [
      joined(aliceKey, revoked),
      joined(aliceKey, copy),
      joined(copy, aliceKey),
    ]) {
      expect(await judge(file, alice)).toBe('REVOKED');
    }
    for (const key of [alice, bob]) expect(await judge(joined(aliceKey, bobKey), key)).toBe('OK');
  });

  it.each([
    ['before the armor', [revoked, armor(aliceKey)]],
    ['armored as a signature', [armor(aliceKey), armor(revoked, 'SIGNATURE')]],
    ['from gpg --enarmor', [armor(aliceKey), armor(revoked, 'ARMORED FILE')]],
    ['after another key', [aliceKey, bobKey, revoked]],
    ['by a revoker, after that key', [aliceKey, bobKey, revocation(alice, bob)]],
    ['by a revoker, apart', [armor(aliceKey), armor(revocation(alice, bob))]],
    ['that is damaged', [aliceKey, damaged]],
    ['that is damaged and apart', [armor(aliceKey), armor(damaged)]],
    ['of version 3', [aliceKey, version3]],
  ])('counts %s, for its key alone', async (_, parts) => {
    expect(await judge([join(parts), bobKey], alice)).toBe('REVOKED');
    expect(await judge([join(parts), bobKey], bob)).toBe('OK');
  });

  it('of a subkey leaves the primary key valid', async () => {
    const ofSubkey = signature(alice, 0x28, [alice.hashed, sub.hashed]);
    const key = join(aliceKey, subkey(alice, sub));
    for (const keys of [join(key, ofSubkey), [key, armor(ofSubkey)], join(key, bobKey, ofSubkey)]) {
      expect([await judge(keys, sub), await judge(keys, alice)]).toEqual(['REVOKED', 'OK']);
    }
  });

  it.each([
    ['is cut off', revoked.subarray(0, -1)],
    ['is cut very short', revoked.subarray(0, 20)],
    ['has lost its first byte', revoked.subarray(1)],
    ['has lost its first line', armor(revoked).slice(20)],
    ['has an unknown version', armor(version3)],
    ['is on one line', armor(revoked).replaceAll('\n', ' ')],
    ['is on one line, in a copy of the key', armor(join(aliceKey, revoked)).replaceAll('\n', '')],
    ['has escaped line breaks', JSON.stringify(armor(revoked).replaceAll('\n', '\r\n'))],
    ['has typographic dashes', armor(revoked).replaceAll('-----', '\u2014\u2013')],
    ['has another title', armor(revoked, 'MESSAGE')],
    ['is bare Base64', revoked.toString('base64')],
  ])('that %s is not passed over', async (_, rest) => {
    expect(await judge(join(armor(aliceKey), rest), alice)).toBe('INVALID_KEY');
  });
});

it.each([
  ['a revocation that gpg has disarmed', `:${armor(revocation(alice))}`],
  [
    'talk of armor',
    'From -----BEGIN PGP PUBLIC KEY BLOCK----- to -----END PGP PUBLIC KEY BLOCK-----',
  ],
  ['a digest', `${hash('sha512', '')}\n\n${hash('sha512', '', 'base64')}`],
])('a key file may hold %s', async (_, note) => {
  expect(await judge(join(armor(aliceKey), note), alice)).toBe('OK');
});

describe('unsafe keys and signatures', () => {
  const identity = Buffer.from('01'.padEnd(64, '0'), 'hex');
  const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString('hex')}`);

  /** With a nonce of zero, R is the identity, and the equation of the signature still holds. */
  function withIdentityR(digest) {
    const { scalar } = ed25519.utils.getExtendedPublicKey(alice.seed);
    const k = toNumber(hash('sha512', join(identity, alice.publicBytes, digest), 'buffer'));
    const s = (k * scalar) % ed25519.Point.Fn.ORDER;
    return join(identity, Buffer.from(s.toString(16).padStart(64, '0'), 'hex').reverse());
  }

  it('refuses an R of small order, in a signature of a file or of a key', async () => {
    const message = Buffer.from('any');
    expect(ed25519.verify(withIdentityR(message), message, alice.publicBytes)).toBe(true);
    const odd = makeKey('alice', { signDigest: withIdentityR });
    expect(await judge(aliceKey, odd)).toBe('DAMAGED_SIGNATURE');
    expect(await judge(join(odd.packet, userId(odd, 'A')), alice)).toBe('INVALID_KEY');
  });

  it('refuses a key or subkey of small order, even with allowWeak', async () => {
    const signDigest = () => join(identity, identity);
    const key = makeKey('any', { point: identity, signDigest });
    for (const ring of [join(key.packet, userId(key, 'A')), join(aliceKey, subkey(alice, key))]) {
      expect(await judge(ring, key, { allowWeak: true })).toBe('UNSAFE_KEY');
    }
  });

  it.each([
    ['secp112r1', '13052b81040006'],
    ['an unknown curve', '16032a0304'],
  ])('counts %s as weak, and reads the keys beside it', async (_, curve) => {
    const key = makeKey('any', { curve });
    for (const ring of [
      join(key.packet, userId(key, 'A'), aliceKey),
      join(aliceKey, subkey(alice, key)),
    ]) {
      expect(await judge(ring, key)).toBe('WEAK_ALGORITHM');
      expect(await judge(ring, key, { allowWeak: true })).toBe('UNSUPPORTED');
      expect(await judge(ring, alice)).toBe('OK');
    }
  });

  it('needs allowWeak for SHA-1 in an Ed25519 signature of a file', async () => {
    const options = { signature: signedBy(alice, { algorithm: 'sha1' }) };
    expect(await judge(aliceKey, alice, options)).toBe('WEAK_ALGORITHM');
    expect(await judge(aliceKey, alice, { ...options, allowWeak: true })).toBe('OK');
  });
});
