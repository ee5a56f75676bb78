import {
  createPrivateKey,
  createPublicKey,
  generateKeyPairSync,
  type KeyObject,
} from 'node:crypto';

const generators = {
  'RSA-2048': () => generateKeyPairSync('rsa', { modulusLength: 2048 }),
  'DSA-2048': () => generateKeyPairSync('dsa', { modulusLength: 2048, divisorLength: 256 }),
  'P-256': () => generateKeyPairSync('ec', { namedCurve: 'P-256' }),
  Ed25519: () => generateKeyPairSync('ed25519'),
  Ed448: () => generateKeyPairSync('ed448'),
};

export type KeyName = keyof typeof generators;

export interface KeyPair {
  algorithm: string | null;
  privateKey: KeyObject;
  publicKey: KeyObject;
  publicPem: string;
}

const pairs = new Map<KeyName, KeyPair>();

/** A pair as a program has it, parsed from PEM. Cases share them. */
export function keyPair(name: KeyName): KeyPair {
  const known = pairs.get(name);
  if (known !== undefined) return known;
  const generated = generators[name]();
  const publicPem = String(generated.publicKey.export({ type: 'spki', format: 'pem' }));
  const pair = {
    algorithm: name.startsWith('Ed') ? null : 'sha256',
    privateKey: createPrivateKey(generated.privateKey.export({ type: 'pkcs8', format: 'pem' })),
    publicKey: createPublicKey(publicPem),
    publicPem,
  };
  pairs.set(name, pair);
  return pair;
}
