import fc from 'fast-check';
import { HashwrightError, loadPrivateKey, loadPublicKey, sign, verify } from 'hashwright';
import { expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import { pair } from './support.js';

const passphrase = 'a';
const sshLine = (raw) =>
  `ssh-ed25519 ${Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20'), raw]).toString('base64')} me`;

const samples = [
  ...['rsa', 'rsa-pss', 'dsa', 'p256', 'ed25519'].flatMap((name) => {
    const { spki, publicPem, privateKey } = pair(name);
    return [spki, publicPem, privateKey.export({ type: 'pkcs8', format: 'der' })];
  }),
  ...['rsa', 'p256', 'ed448'].map((name) =>
    JSON.stringify(pair(name).privateKey.export({ format: 'jwk' })),
  ),
  pair('rsa').publicKey.export({ type: 'pkcs1', format: 'der' }),
  pair('p256').privateKey.export({ type: 'sec1', format: 'der' }),
  pair('p256').privateKey.export({
    type: 'sec1',
    format: 'pem',
    cipher: 'aes-128-cbc',
    passphrase,
  }),
  sshLine(pair('ed25519').spki.subarray(-32)),
].map((sample) => Buffer.from(sample));

// Most of a key's structure is in its first bytes.
const edit = fc.tuple(
  fc.oneof(fc.nat(40), fc.nat(1000)),
  fc.nat(2),
  fc.uint8Array({ maxLength: 2 }),
);

function usedOrRefused(work) {
  try {
    work();
  } catch (error) {
    if (!(error instanceof HashwrightError)) throw error;
  }
}

it('a damaged key works, or gives one of our errors', () => {
  fc.assert(
    fc.property(
      fc.constantFrom(...samples),
      fc.array(edit, { minLength: 1, maxLength: 3 }),
      (sample, edits) => {
        let bytes = [...sample];
        for (const [at, removed, added] of edits)
          bytes = bytes.toSpliced(at % bytes.length, removed, ...added);
        const algorithmFor = ({ type }) => (type.startsWith('ed') ? null : 'sha256');
        usedOrRefused(() => {
          const key = loadPublicKey(Buffer.from(bytes), { passphrase });
          expect(key.toPem()).toMatch(/^-----BEGIN PUBLIC KEY/);
          expect(verify(algorithmFor(key), 'a', key, Buffer.alloc(key.bits >> 3, 1))).toBe(false);
        });
        usedOrRefused(() => {
          const key = loadPrivateKey(Buffer.from(bytes), { passphrase });
          expect(sign(algorithmFor(key), 'a', key).length).toBeGreaterThan(0);
        });
      },
    ),
    seeded(1500),
  );
});

it('any JSON gives one of our errors', () => {
  const member = fc.oneof(fc.base64String(), fc.jsonValue({ maxDepth: 1 }));
  const jwk = fc.record(
    {
      kty: fc.constantFrom('EC', 'OKP'),
      crv: fc.constantFrom('P-256', 'Ed25519', 'x'),
      x: member,
      y: member,
      keys: member,
    },
    { requiredKeys: [] },
  );
  fc.assert(
    fc.property(fc.oneof(jwk, fc.jsonValue()), (value) => {
      expect(() => loadPublicKey(value)).toThrow(HashwrightError);
      expect(() => loadPublicKey(JSON.stringify(value))).toThrow(HashwrightError);
    }),
    seeded(300),
  );
});

it.each([
  '-',
  ' ',
  '\\',
  '=',
  '/',
  '\n',
  'A',
  '-----BEGIN ',
  '-----BEGIN PUBLIC KEY-----',
  'ssh-a ',
  'ssh-rsa AAAA ',
  '{"a":',
  '.a',
])('the longest text of %j is refused without a hang', (unit) => {
  const text = unit.repeat((2 ** 20 - 20) / unit.length);
  for (const key of [`${text}!`, `ssh-rsa${text}!`])
    expect(() => loadPublicKey(key)).toThrow(HashwrightError);
});
