import crypto from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { loadPublicKey, Signature, sign, verify, verifyMany } from 'hashwright';
import type { Case, Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { MiB, oneFile, randomData } from '../harness/inputs.js';
import { type KeyName, keyPair } from '../harness/keys.js';

interface Sodium {
  crypto_sign_detached(signature: Buffer, message: Buffer, secretKey: Buffer): void;
  crypto_sign_verify_detached(signature: Buffer, message: Buffer, publicKey: Buffer): boolean;
}

const loadSodium = (): Sodium => createRequire(import.meta.url)('sodium-native');
const message = randomData(64);
const BATCH_SIZE = 1000;

function verifying(name: KeyName): Case {
  return compare(`${name} verify, 64 B`, () => {
    const { algorithm, privateKey, publicKey } = keyPair(name);
    const signature = crypto.sign(algorithm, message, privateKey);
    const key = loadPublicKey(publicKey);
    const peers = [
      { name: 'node:crypto', run: () => crypto.verify(algorithm, message, publicKey, signature) },
    ];
    if (name === 'Ed25519') {
      const [sodium, raw] = [loadSodium(), key.toRaw()];
      peers.push({
        name: 'sodium-native',
        run: () => sodium.crypto_sign_verify_detached(signature, message, raw),
      });
    }
    return { ours: () => verify(algorithm, message, key, signature), peers };
  });
}

function batch(name: KeyName): Case {
  return compare(`${name} verifyMany, 1,000 of 64 B`, () => {
    const { algorithm, privateKey, publicKey: key } = keyPair(name);
    const items = Array.from({ length: BATCH_SIZE }, () => {
      const data = randomData(64);
      return { algorithm, data, key, signature: crypto.sign(algorithm, data, privateKey) };
    });
    const loop =
      (check: (...args: [string | null, Buffer, crypto.KeyObject, Buffer]) => boolean) => () =>
        items.every(({ data, signature }) => check(algorithm, data, key, signature));
    return {
      ours: () => verifyMany(items).then(() => true),
      peers: [
        { name: 'a loop over node:crypto', run: loop(crypto.verify) },
        { name: 'a loop over our verify', run: loop(verify) },
      ],
    };
  });
}

export const suite: Suite = {
  title: 'Signatures',
  cases: [
    ...(['RSA-2048', 'P-256', 'Ed25519'] as const).flatMap((name) => [
      verifying(name),
      batch(name),
    ]),
    compare('Ed25519 sign, 64 B', () => {
      const { privateKey, publicKey } = keyPair('Ed25519');
      const seed = privateKey.export({ type: 'pkcs8', format: 'der' }).subarray(-32);
      const secretKey = Buffer.concat([seed, loadPublicKey(publicKey).toRaw()]);
      const sodium = loadSodium();
      const signWithSodium = (): Buffer => {
        const signature = Buffer.allocUnsafe(64);
        sodium.crypto_sign_detached(signature, message, secretKey);
        return signature;
      };
      return {
        ours: () => sign(null, message, privateKey),
        peers: [
          { name: 'node:crypto', run: () => crypto.sign(null, message, privateKey) },
          { name: 'sodium-native', run: signWithSodium },
        ],
      };
    }),
    compare('Ed25519 verify, a file of 128 MiB', async () => {
      const { privateKey, publicKey: key } = keyPair('Ed25519');
      const bytes = 128 * MiB;
      const path = oneFile(bytes);
      const signature = crypto.sign(null, await readFile(path), privateKey);
      const [sodium, raw] = [loadSodium(), loadPublicKey(key).toRaw()];
      return {
        bytes,
        ours: async () => (await new Signature(null, { key, signature }).updateFile(path)).verify(),
        peers: [
          {
            name: 'readFile and node:crypto',
            run: async () => crypto.verify(null, await readFile(path), key, signature),
          },
          {
            name: 'readFile and sodium-native',
            run: async () =>
              sodium.crypto_sign_verify_detached(signature, await readFile(path), raw),
          },
        ],
      };
    }),
  ],
};
