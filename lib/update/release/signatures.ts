// The file of signatures beside a manifest, and what each of them covers.
import { limitExceeded } from '../../core/errors.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { keyMismatch } from '../../signature/errors.js';
import { element, integer, SEQUENCE } from '../../signature/keys/der.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { verify } from '../../signature/one-shot.js';
import type { Document } from '../document.js';
import { damagedSignature } from '../errors.js';
import { fingerprintOf } from '../keys/trusted-key.js';
import { RELEASE_CONTEXT, refuseWeakKey } from '../policy.js';
import { formatStored, hasOnly, parseStored } from './json.js';

export const MAX_SIGNATURES = 32;
/** From an ECDSA signature with unusually short numbers to one by RSA of 16,384 bits. */
const SIGNATURE_SIZES = { min: 32, max: 2048 };
/** That of the largest curves, which have 571 bits. */
const MAX_P1363_SIZE = 144;

export interface ReleaseSignature {
  /** The signer's fingerprint. It is not signed, and only says which trusted key to try. */
  key: string | undefined;
  signature: Buffer;
  /** The other reading of a callback's answer, if only its key could tell. Both are written. */
  alternative?: Buffer;
}

export function signedMessage(manifest: Buffer): Buffer {
  return Buffer.concat([Buffer.from(RELEASE_CONTEXT), manifest]);
}

/** The key alone decides the scheme, so that nothing unsigned has a say in it. */
export function hashFor({ type }: { type: string }): 'sha256' | null {
  return type === 'ed25519' ? null : 'sha256';
}

export function checkReleaseKey(key: PublicKey, allowWeak: boolean): void {
  refuseWeakKey(key, `the key ${fingerprintOf(key)}`, allowWeak);
  if (key.type === 'ed448' || key.type === 'rsa-pss') {
    throw keyMismatch(`releases take no ${key.type} keys; make one with 'hashwright keygen'`);
  }
}

export function holds(key: PublicKey, message: Buffer, signature: Buffer): boolean {
  return verify(hashFor(key), message, key, signature);
}

/** In DER, the r and s that P1363 puts side by side. Undefined if no curve or DSA key fits. */
export function fromP1363(signature: Buffer): Buffer | undefined {
  const half = signature.length / 2;
  if (!Number.isInteger(half) || signature.length > MAX_P1363_SIZE) return undefined;
  const [r, s] = [signature.subarray(0, half), signature.subarray(half)];
  return Buffer.from(element(SEQUENCE, integer(r), integer(s)));
}

export function hasSignatureSize({ length }: Buffer): boolean {
  return length >= SIGNATURE_SIZES.min && length <= SIGNATURE_SIZES.max;
}

/**
 * By fingerprint, a signature that holds for each key that signed. None counts for two keys, and a
 * key that is trusted under several fingerprints appears under one.
 */
export function matchSignatures(
  manifest: Buffer,
  signatures: readonly ReleaseSignature[],
  keys: ReadonlyMap<string, PublicKey>,
): Map<string, ReleaseSignature> {
  const message = signedMessage(manifest);
  const matched = new Map<string, ReleaseSignature>();
  const counted = new Set<string>();
  for (const item of signatures) {
    for (const [fingerprint, key] of keys) {
      if ((item.key ?? fingerprint) !== fingerprint || counted.has(key.identity)) continue;
      if (!holds(key, message, item.signature)) continue;
      matched.set(fingerprint, item);
      counted.add(key.identity);
      break;
    }
  }
  return matched;
}

function checkCount(count: number): void {
  if (count <= MAX_SIGNATURES) return;
  throw limitExceeded(`a release may have at most ${MAX_SIGNATURES} signatures, not ${count}`);
}

export function formatSignatures(signatures: readonly ReleaseSignature[]): Buffer {
  checkCount(signatures.length);
  const items = signatures.map(({ key, signature }) => ({
    key,
    signature: signature.toString('base64'),
  }));
  return formatStored({ signatures: items });
}

export function parseSignatures(document: Document): ReleaseSignature[] {
  const damaged = (problem: string): Error => damagedSignature(document.label, problem);
  const { signatures } = parseStored(document, ['signatures'], damaged);
  if (!Array.isArray(signatures) || signatures.length === 0) throw damaged('it has no signatures');
  checkCount(signatures.length);
  return signatures.map((item: unknown, i) => {
    const { key, signature: text } = hasOnly(item, ['key', 'signature']) ? item : {};
    const signature = typeof text === 'string' ? tryDecodeBase64(text) : undefined;
    const isKey =
      key === undefined || (typeof key === 'string' && /^sha256:[\da-f]{64}$/.test(key));
    if (!isKey || !signature?.length) throw damaged(`signature ${i + 1} is malformed`);
    return { key, signature };
  });
}

/** Drops repeats, and keeps the order. */
export function mergeSignatures(...lists: readonly ReleaseSignature[][]): ReleaseSignature[] {
  const items = lists
    .flat()
    .flatMap(({ alternative, ...item }) =>
      alternative ? [item, { ...item, signature: alternative }] : [item],
    );
  const byBytes = new Map(items.map((item) => [item.signature.toString('hex'), item]));
  return [...byBytes.values()];
}
