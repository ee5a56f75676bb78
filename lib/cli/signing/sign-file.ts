import { basename } from 'node:path';
import type { Progress } from '../../backend/backend.js';
import { type Algorithm, resolveAlgorithm } from '../../core/algorithms.js';
import { codeOf, limitExceeded } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import { hash } from '../../hash/hash.js';
import type { PrivateKey, PublicKey } from '../../signature/keys/key.js';
import { sign } from '../../signature/one-shot.js';
import { Signature } from '../../signature/signature.js';
import { type Judge, runPass } from '../../update/content.js';
import { fileContent } from '../../update/file-content.js';
import { formatMinisignKey, formatMinisignSignature } from '../../update/formats/minisign-file.js';
import { startDigest } from '../../update/primitives.js';
import { labelOf } from '../../update/read-document.js';

export const signingFormats = ['raw', 'minisign'] as const;
export type SigningFormat = (typeof signingFormats)[number];

/** Takes a file's bytes, and gives the contents of its signature file. */
export type Signer = Judge<{ signature: Buffer }>;

/**
 * minisign picks a key's ID at random, but PKCS#8 has no place to keep one. Published keys hold
 * this ID, so the way it is derived must never change.
 */
function minisignIdOf(key: PublicKey): Buffer {
  return hash('sha256', key.toRaw(), 'buffer').subarray(0, 8);
}

export function formatPublicKey(key: PublicKey, format: SigningFormat): string {
  return format === 'raw' ? key.toPem() : formatMinisignKey(minisignIdOf(key), key.toRaw());
}

export function rawSigner(key: PrivateKey, algorithm: Algorithm | undefined, pss: boolean): Signer {
  const stream = new Signature(algorithm?.name ?? null, { key, padding: pss ? 'pss' : undefined });
  return {
    update: (chunk) => stream.update(chunk),
    finish: () => ({ signature: stream.sign() }),
  };
}

export function defaultTrustedComment(path: string): string {
  return `timestamp:${Math.floor(Date.now() / 1000)}\tfile:${escapeText(basename(path))}\thashed`;
}

export function minisignSigner(key: PrivateKey, comment: string): Signer {
  const context = startDigest(resolveAlgorithm('blake2b512'));
  return {
    update: context.update,
    finish() {
      const signature = sign(null, context.digest(), key);
      const trustedComment = Buffer.from(comment);
      const commentSignature = sign(null, Buffer.concat([signature, trustedComment]), key);
      const id = minisignIdOf(key.publicKey);
      const parts = { prehashed: true, id, signature, trustedComment, commentSignature };
      return { signature: Buffer.from(formatMinisignSignature(parts)) };
    },
  };
}

export async function signFile(
  path: string,
  signer: Signer,
  onProgress: (progress: Progress) => void,
): Promise<Buffer> {
  try {
    return (await runPass(fileContent(path, undefined), signer, { onProgress })).signature;
  } catch (error) {
    if (codeOf(error) !== 'ERR_HASHWRIGHT_LIMIT') throw error;
    throw limitExceeded(
      `${labelOf(path)} is too large for a raw Ed25519 signature, which needs all of it in ` +
        'memory; use --format minisign, or an ECDSA key',
    );
  }
}
