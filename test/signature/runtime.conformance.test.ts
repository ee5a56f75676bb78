// Bun and Deno lack some keys and schemes. They must say so, and never give a wrong answer.
import { loadPrivateKey, loadPublicKey, sign, verify, verifyMany } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { onNode } from '../support/processes.js';
import { isJs, recipes, unlessUnsupported } from './support.js';

const digests = ['sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'sha512-256', 'sha3-256'];
const pssLimits = { hashAlgorithm: 'sha256', mgf1HashAlgorithm: 'sha1', saltLength: 20 };
const keys = {
  ...recipes,
  'restricted rsa-pss': ['rsa-pss', { modulusLength: 1024, ...pssLimits }],
  'explicit p256': ['ec', { namedCurve: 'P-256', paramEncoding: 'explicit' }],
  p224: ['ec', { namedCurve: 'P-224' }],
};

/** What must work on every runtime. */
const everywhere = ['rsa sha256', 'p256 sha256', 'p384 sha384', 'p521 sha512', 'ed25519 null'];

function schemesOf(type, { hashAlgorithm }) {
  if (type.startsWith('ed')) return [[null, {}]];
  const other = type.startsWith('rsa')
    ? { padding: 6, saltLength: 20 }
    : { dsaEncoding: 'ieee-p1363' };
  const rows = (hashAlgorithm ? [hashAlgorithm] : digests).flatMap((name) => [
    [name, {}],
    [name, other],
  ]);
  return type === 'rsa' ? [...rows, ['md5', {}], ['ripemd160', {}]] : rows;
}

describe.runIf(!isJs).each(Object.entries(keys))('a %s key from Node', (name, [type, settings]) => {
  const schemes = schemesOf(type, settings);
  const { publicPem, privatePems, signatures } = onNode(
    (crypto, { type, settings, schemes }) => {
      const { publicKey, privateKey: key } = crypto.generateKeyPairSync(type, {
        ...settings,
        publicKeyEncoding: { type: 'spki', format: 'pem' },
        privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
      });
      const locked = ['aes-256-cbc', 'des-ede3-cbc'].map((cipher) =>
        crypto
          .createPrivateKey(key)
          .export({ type: 'pkcs8', format: 'pem', cipher, passphrase: 'right' }),
      );
      return {
        publicPem: publicKey,
        privatePems: [key, ...locked],
        signatures: schemes.map(([algorithm, options]) =>
          crypto.sign(algorithm, Buffer.from('a'), { key, ...options }).toString('hex'),
        ),
      };
    },
    { type, settings, schemes },
  );
  const attempt = (algorithm, work) =>
    everywhere.includes(`${name} ${algorithm}`) ? work() : unlessUnsupported(work);

  it('loads or is unsupported, and is never called damaged', async () => {
    for (const pem of privatePems) {
      await unlessUnsupported(() => {
        const { publicKey } = loadPrivateKey(pem, { passphrase: 'right' });
        expect(publicKey.equals(loadPublicKey(publicPem))).toBe(true);
      });
    }
  });

  it("gives Node's answers, or none", async () => {
    for (const [i, [algorithm, options]] of schemes.entries()) {
      const item = { algorithm, data: 'a', key: publicPem, signature: signatures[i], ...options };
      await attempt(algorithm, () => {
        const answers = ['a', 'b'].map((data) =>
          verify(algorithm, data, publicPem, item.signature, options),
        );
        expect(answers, algorithm).toEqual([true, false]);
      });
      await attempt(algorithm, () =>
        verifyMany([item]).catch((error) => Promise.reject(error.errors?.get(0) ?? error)),
      );
    }
  });

  it('makes signatures that Node accepts, or none', async () => {
    const made = [];
    for (const [algorithm, options] of schemes) {
      await attempt(algorithm, () =>
        made.push([
          algorithm,
          options,
          sign(algorithm, 'a', privatePems[0], { ...options, output: 'hex' }),
        ]),
      );
    }
    const refused = onNode(
      (crypto, { key, made }) =>
        made.filter(
          ([algorithm, options, hex]) =>
            !crypto.verify(
              algorithm,
              Buffer.from('a'),
              { key, ...options },
              Buffer.from(hex, 'hex'),
            ),
        ),
      { key: publicPem, made },
    );
    expect(refused).toEqual([]);
  });
});
