import { chmodSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded, pattern, scratch, seeded } from '../support/data.js';
import { itWith } from '../support/needs.js';
import {
  armor,
  checkedArmor,
  join,
  judge,
  makeKey,
  packet,
  revocation,
  signature,
  signedBy,
  subkey,
  userId,
  verify,
} from './openpgp-packets.js';
import { app, fileWith, flipped, text, workshop } from './support.js';

const [alice, bob, carol, sub] = ['alice', 'bob', 'carol', 'sub'].map((name) => makeKey(name));
const hex = (digits) => Buffer.from(digits, 'hex');
const name = packet(13, 'name');
const appointment = signature(alice, 0x1f, alice.hashed, { revoker: carol });
const aliceKey = join(alice.packet, appointment, userId(alice, 'A'), subkey(alice, sub));
// As in a real file, the signer has certified the other keys.
const bobKey = join(
  bob.packet,
  userId(bob, 'B'),
  userId(bob, 'B', { by: alice }),
  userId(bob, 'C'),
);
const version3 = join(
  packet(6, join(hex('0335a4e9000000010400'), pattern(128), hex('000511'))),
  name,
);
const version3Signature = (type, issuer) =>
  packet(
    2,
    join(Buffer.from([3, 5, type]), hex('35a4e900'), issuer, hex('0101abcd0400'), pattern(128)),
  );
const idOf = (key) => key.fingerprint.subarray(-8);
const withByte = (bytes, at, value) => Buffer.from(bytes).fill(value, at, at + 1);
const malformed = (bytes) => packet(2, join(bytes.subarray(6), 'more'));

const listing =
  'pub   ed25519 2020-01-01 [SC]\n      149F2FDC1A5617608D1106842271EB9B63E01BF8\nuid   Jörg\n\n';
/** The first block starts at line 5. */
const keysFile = (...blocks) => blocks.map((block) => listing + block).join('\n');
const withLines = (block, change) => change(block.split('\n')).join('\n');

const damages = {
  'is cut off': (key) => armor(key.subarray(0, -30)),
  'is cut off in its key': (key) => armor(key.subarray(0, 50)),
  'has lost its end': (key) => withLines(armor(key), (lines) => [...lines.slice(0, 4), '']),
  'has lost its END line': (key) => checkedArmor(key).replace(/-----END.*/, ''),
  'has lost its BEGIN line': (key) => checkedArmor(key).replace(/-----BEGIN.*/, ''),
  'has lost a dash at each end': (key) => checkedArmor(key).replace(/^-/gm, ''),
  'has a broken header': (key) => armor(key).replace('\n', '\nComment: one\nand more\n'),
  'has a character that is not Base64': (key) => armor(key).replace(/.(?=.{8}\s+-----END)/s, '*'),
  'has a packet of a message': (key) => armor(join(key, packet(11, 'text'))),
  'has a malformed key': (key) => armor(withByte(key, 22, 0x7f)),
  'has a key of an unknown version': (key) => armor(withByte(key, 6, 5)),
  'has a key of an unknown algorithm': (key) => armor(withByte(key, 11, 99)),
  'has a changed date and its old checksum': (key) =>
    checkedArmor(flipped(key, 8 * (key.lastIndexOf(hex('05025e0be1')) + 4)), key),
};

describe('a block of a KEYS file', () => {
  it.each(Object.keys(damages))(
    "that %s is passed over, unless it is the signer's",
    async (what) => {
      const [other, own] = [bobKey, aliceKey].map(damages[what]);
      for (const signer of [alice, sub]) {
        const { warnings } = await verify(keysFile(other, armor(aliceKey)), signer);
        expect(warnings).toEqual([
          expect.stringMatching(/^the block at line [5-7] of .* passed over$/),
        ]);
        await expect(verify(keysFile(own, armor(aliceKey)), signer)).rejects.toThrow(
          coded(
            'INVALID_KEY',
            /block at line [5-7] .*might be a copy or a revocation.*take that block out/,
          ),
        );
      }
      expect(await judge(keysFile(armor(bobKey), own), alice)).toMatch(/^(?:INVALID|WRONG)_KEY$/);
    },
  );

  it.each([
    ['a key of version 3', version3],
    ['a key of version 3', join(version3, version3Signature(0x20, pattern(8)))],
    ['a key of version 3', join(version3, version3Signature(0x10, idOf(alice)))],
    ['an ElGamal key', join(packet(6, hex('045e0be10014000307000202000305')), name)],
    ['an ElGamal key', join(packet(6, hex('045e0be10010000307000202000305')), name)],
    ['a malformed signature', join(bobKey, malformed(signature(bob, 0x13, 'any')))],
    ['a malformed signature', join(bobKey, malformed(revocation(bob)))],
    ['a malformed signature', join(aliceKey, malformed(signature(bob, 0x10, 'any')))],
  ])('with %s is read, as armor or not, and alone or not', async (what, bytes) => {
    const both = join(aliceKey, bytes);
    for (const keys of [keysFile(armor(bytes), armor(aliceKey)), armor(both), both]) {
      expect((await verify(keys, alice)).warnings).toEqual([
        expect.stringContaining(`has ${what};`),
      ]);
    }
  });

  it('is read in spite of its checksum, as RFC 9580 asks', async () => {
    expect((await verify(checkedArmor(aliceKey), sub)).warnings).toEqual([]);
    const { warnings } = await verify(checkedArmor(join(bobKey, aliceKey), bobKey), sub);
    expect(warnings).toEqual([expect.stringMatching(/does not match its checksum/)]);
  });

  const byRevoker = revocation(alice, carol);
  const retyped = join(alice.packet, withByte(revocation(alice), 7, 0x1f));
  const shifted = armor(join(bobKey, alice.packet, revocation(alice))).replace(
    /(\n.{64}\n.{9})./,
    '$1',
  );
  it.each([
    ['bytes that are no packets', armor(pattern(300).fill(1, 0, 1))],
    ['too little to tell its key', armor(bobKey.subarray(0, 30))],
    ['a subkey without its key', armor(subkey(alice, sub))],
    ["a changed copy of the signer's key", checkedArmor(flipped(aliceKey, 8 * 30), aliceKey)],
    ['a malformed self-signature', armor(join(aliceKey, malformed(signature(alice, 0x30, 'any'))))],
    ['a malformed revocation by itself', armor(malformed(revocation(bob)))],
    [
      "the signer's malformed revocation after another key",
      armor(join(bobKey, malformed(revocation(alice)))),
    ],
    [
      "the signer's version 3 revocation after an old key",
      armor(join(version3, version3Signature(0x20, idOf(alice)))),
    ],
    [
      "a revoker's malformed revocation after its own key",
      armor(join(carol.packet, malformed(byRevoker))),
    ],
    ["a revoker's revocation with an unknown hash", armor(withByte(byRevoker, 9, 99))],
    ["anyone's revocation, cut off", armor(join(bobKey, revocation(alice, bob)).subarray(0, -9))],
    [
      'a revocation whose type was changed',
      checkedArmor(retyped, join(alice.packet, revocation(alice))),
    ],
    ["the signer's revoked copy after a lost character", shifted],
  ])('with %s stops the signer', (_, block) =>
    expect(verify(keysFile(block, armor(aliceKey)), alice)).rejects.toThrow(
      coded('INVALID_KEY', /block at line 5 .*revocation of .*take that block out/),
    ),
  );

  it('is not taken for a revocation because its fields look like one when shifted', async () => {
    // An RSA self-signature with SHA-512. Two bits on, 01 0a 00 41 02 reads 04 28 01 04.
    const fields = join(hex('0413010a0041021b03050b09080702'), Buffer.alloc(60, 1));
    for (const name of ['B', 'BB', 'BBB']) {
      const block = armor(join(bobKey, packet(13, name), packet(2, fields)));
      expect(await judge(armor(aliceKey) + block.replace(/^/gm, '> '), alice)).toBe('OK');
    }
  });

  it('does not hide the revocation in the next one', async () => {
    const cut = damages['has lost its end'](bobKey);
    for (const title of ['PUBLIC KEY BLOCK', 'SIGNATURE']) {
      expect(await judge(keysFile(armor(aliceKey), cut, armor(byRevoker, title)), alice)).toBe(
        'REVOKED',
      );
    }
  });
});

describe('a binary part', () => {
  const good = armor(aliceKey);
  const revoked = revocation(alice);
  const shortened = join(alice.packet, userId(alice, 'A', { day: 9, expires: 20 }));
  const refused = /^(?:REVOKED|EXPIRED|INVALID_KEY)$/;
  const sequels = Object.entries({
    'an armored revocation': checkedArmor(revoked),
    'a revocation in UTF-16': Buffer.from(`\ufeff${armor(revoked)}`, 'utf16le'),
    'a revocation in bare Base64': revoked.toString('base64'),
    'a binary revocation': revoked,
    'an armored earlier expiry': checkedArmor(shortened),
    'a binary earlier expiry': shortened,
  });

  it.each(sequels)('that is cut anywhere does not hide %s', async (_, sequel) => {
    // The photo is long enough to take in any sequel whole.
    const whole = join(bob.packet, userId(bob, 'B'), packet(17, Buffer.alloc(420, 1)));
    const options = { signature: signedBy(alice) };
    for (let cut = 1; cut <= whole.length; cut++) {
      const keys = join(good, whole.subarray(0, cut), sequel);
      expect(await judge(keys, alice, options), `cut at ${cut}`).toMatch(refused);
    }
  });

  it('does not hide a revocation behind a note in Latin-1', async () => {
    for (let letter = 0x80; letter <= 0xff; letter++) {
      const keys = join(aliceKey, Buffer.from([letter]), ' revoked\n', armor(revoked));
      expect(await judge(keys, alice), `letter ${letter}`).toMatch(refused);
    }
  });

  it.each([
    ['that is cut off', bobKey.subarray(0, -30)],
    ['with a packet of no stated length', join(bobKey, hex('b7'), 'name')],
  ])('%s is passed over at the end of the file', async (_, bytes) => {
    expect((await verify(join(good, bytes), alice)).warnings).toEqual([
      expect.stringMatching(/binary part 1 .* is cut off or damaged/),
    ]);
  });

  it('gives no trust to armor in one of its packets', async () => {
    const holder = join(bobKey, packet(13, `\n${good}more`));
    for (const keys of [holder, holder.subarray(0, -2)]) {
      await expect(verify(keys, alice)).rejects.toThrow(coded('INVALID_KEY', /hides what comes/));
    }
  });

  it('may hold Base64 that is no key, and a length that looks like a header', async () => {
    const photo = packet(17, pattern(3000).toString('base64'));
    const body = join(revocation(bob).subarray(6), Buffer.alloc(800)).subarray(0, 800);
    expect(await judge(join(aliceKey, bobKey, photo, hex('c2c260'), body), alice)).toBe('OK');
  });
});

describe('text before a BEGIN line', () => {
  const other = armor(bobKey);
  const joints = [other, `${other}\ufeff`, other.trim(), `${other.trim()}\ufeff`, `${other}  `];

  it('leaves a block armed, unless it is a colon', async () => {
    for (const joint of joints) {
      expect(await judge(joint + armor(aliceKey), alice)).toBe('OK');
      expect(await judge(`${joint}:${armor(aliceKey)}`, alice)).toBe('WRONG_KEY');
      expect(await judge(`${joint}:${armor(revocation(bob))}`, bob)).toBe('OK');
    }
  });

  it.each(['# ', '//', '; ', ': '])(
    'such as %j trusts no key, and loses no revocation',
    async (text) => {
      const marked = (bytes) => other + text + armor(bytes);
      for (const signer of [alice, sub]) {
        await expect(verify(marked(aliceKey), signer)).rejects.toThrow(
          coded('INVALID_KEY', /start of its BEGIN line/),
        );
      }
      expect(await judge(marked(join(carol.packet, userId(carol, 'C'))), bob)).toBe('OK');
      for (const bytes of [revocation(bob), join(bob.packet, revocation(bob))]) {
        expect(await judge(marked(bytes), bob)).toBe('INVALID_KEY');
      }
    },
  );
});

describe('a KEYS file', () => {
  it("says when the signer's own key is the unusable one", async () => {
    const keys = keysFile(damages['has a key of an unknown version'](aliceKey), armor(bobKey));
    for (const signer of [alice, sub]) {
      await expect(verify(keys, signer)).rejects.toThrow(
        coded('INVALID_KEY', /key [\dA-F]{16}, which cannot be used.*line 5.*version 5/),
      );
    }
    await expect(verify(keys, makeKey('unknown'))).rejects.toThrow(coded('WRONG_KEY', /line 5/));
    await expect(verify(armor(version3), alice)).rejects.toThrow(coded('INVALID_KEY', /version 3/));
    const signature = version3Signature(0, pattern(8));
    await expect(verify(keys, alice, { signature })).rejects.toThrow(
      coded('WRONG_FORMAT', /version 3/),
    );
  });

  it('gets a bounded number of notes', async () => {
    const { warnings } = await verify(
      keysFile(armor(aliceKey), ...Array(40).fill(armor(version3))),
      alice,
    );
    expect(warnings).toHaveLength(6);
    expect(warnings[5]).toMatch(/35 more/);
  });

  it('may not have more than 250,000 packets', () =>
    expect(verify(join(aliceKey, Buffer.alloc(500_000, 'c200', 'hex')), alice)).rejects.toThrow(
      coded('LIMIT', /250000 packets/),
    ));

  const many = (count, bytes) => Buffer.alloc(count * bytes.length, bytes);
  it.each([
    ['500000 lines', () => '\n'.repeat(500_000)],
    ['10000 blocks', () => '-----BEGIN PGP SIGNATURE-----\n'.repeat(10_000)],
    ['10000 blocks', () => '-----END PGP SIGNATURE-----\n'.repeat(10_000)],
    ['10000 blocks', () => many(10_001, join(bob.packet, '\n'))],
    [
      '512 MiB of hashing',
      () => join(bobKey, packet(17, Buffer.alloc(2 ** 20)), many(512, signature(bob, 0x13, ''))),
    ],
  ])('may not come to more than %s', (limit, rest) =>
    expect(verify(join(armor(aliceKey), rest()), alice)).rejects.toThrow(
      coded('LIMIT', new RegExp(limit)),
    ),
  );

  it('may have many keys and many revocations, if each follows its key', async () => {
    const keys = Array.from({ length: 800 }, (_, i) => {
      const key = Buffer.from(carol.packet);
      key.writeUInt16BE(i, 9);
      return key;
    });
    const file = join(aliceKey, keys, bobKey, many(800, revocation(bob, alice)));
    expect(await judge(file, alice)).toBe('OK');
  });

  it('that holds only a disarmed revocation is not passed over', () =>
    expect(verify([aliceKey, `:${armor(revocation(alice))}`], alice)).rejects.toThrow(
      coded('INVALID_KEY', /colon/),
    ));

  it('never loses a revocation to one accident', async () => {
    const ofSubkey = signature(alice, 0x28, [alice.hashed, sub.hashed]);
    const copy = (revoked) => join(alice.packet, revoked, userId(alice, 'A'));
    const blocks = [
      ...[revocation(alice), revocation(alice, carol)].flatMap((revoked) => [
        revoked,
        copy(revoked),
        join(bobKey, copy(revoked)),
        join(version3, copy(revoked), bobKey),
      ]),
      join(aliceKey, ofSubkey),
    ].map((bytes) => checkedArmor(bytes));
    const lineAt = (block, at) => block.slice(0, at).split('\n').length - 1;
    const accidents = [
      (block, at, character) => block.slice(0, at) + character + block.slice(at + 1),
      (block, at, character) => block.slice(0, at) + character + block.slice(at),
      (block, at) => block.slice(0, at) + block.slice(at + 1),
      (block, at) => withLines(block, (lines) => lines.toSpliced(lineAt(block, at), 1)),
      (block, at) =>
        withLines(block, (lines) =>
          lines.toSpliced(lineAt(block, at), 0, lines[lineAt(block, at)]),
        ),
    ];
    const good = checkedArmor(aliceKey);
    const property = fc.asyncProperty(
      fc.constantFrom(...blocks),
      fc.constantFrom(...accidents),
      fc.noBias(fc.nat()),
      fc.constantFrom(...'AQgw9/+=- *\n'),
      async (block, accident, at, character) => {
        const keys = keysFile(good, accident(block, at % block.length, character), good);
        expect(await judge(keys, sub)).toMatch(/^(?:REVOKED|INVALID_KEY)$/);
      },
    );
    await fc.assert(property, seeded(300));
  });

  itWith({ programs: ['gpg'] }, 'that gpg reads in part gives the same signer', async () => {
    const keys = keysFile(
      checkedArmor(version3),
      text('openpgp-rsa.pub'),
      checkedArmor(aliceKey),
      checkedArmor(withByte(bobKey, 11, 99)),
      checkedArmor(bobKey.subarray(0, -30)),
    );
    const home = scratch();
    chmodSync(home, 0o700);
    const gpg = 'gpg -q --no-tty --no-autostart';
    const status = workshop({ keys, sig: signedBy(sub) }, { GNUPGHOME: home }).sh(
      `${gpg} --import keys || :; ${gpg} --status-fd 1 --verify sig '${app}'`,
    );
    expect(await verify(fileWith(keys, 'KEYS'), sub)).toMatchObject({
      fingerprint: /VALIDSIG.* (\w{40})$/m.exec(status)[1],
      warnings: [/version 3/, /unknown algorithm/, /cut off/].map((note) =>
        expect.stringMatching(note),
      ),
    });
  });
});
