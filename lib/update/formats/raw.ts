import type { Bytes } from '#platform';
import { opensRsaPadding } from '#signatures';
import { type Algorithm, resolveAlgorithm } from '../../core/algorithms.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { damagedSignature, fileMismatch, refusal, successes } from '../errors.js';
import type { PlainKey } from '../keys/trusted-key.js';
import { refuseWeakHash, refuseWeakKey } from '../policy.js';
import { startCheck } from '../primitives.js';
import type { Check, Policy, Verifier } from './format.js';
import { refusePrehashAsFile } from './minisign.js';
import {
  ED25519_SIZE,
  hasSignatureShape,
  isDerPair,
  type RawSignature,
  readRawSignature,
} from './raw-signature.js';

function fits({ type, bits }: PublicKey, bytes: Bytes): boolean {
  if (type === 'ed25519') return bytes.length === ED25519_SIZE;
  return type.startsWith('rsa') ? bytes.length === Math.ceil(bits / 8) : isDerPair(bytes);
}

function describeKey({ publicKey: { type, bits }, fingerprint }: PlainKey): string {
  return `the ${type === 'ed25519' ? type : `${bits}-bit ${type}`} key ${fingerprint}`;
}

function misfit(key: PlainKey, { readings: [bytes] }: RawSignature, label: string): Error {
  if (bytes && hasSignatureShape(bytes)) {
    return refusal(
      'WRONG_KEY',
      `${label} has the shape of a signature by another type or size of key than ` +
        `${describeKey(key)}; check that it is whole, and that this is the publisher's key`,
    );
  }
  return damagedSignature(label, `it is not binary, hex or Base64 that fits ${describeKey(key)}`);
}

/** How an RSA, ECDSA or DSA signature is checked. */
interface Method {
  algorithm: Algorithm;
  pss: boolean;
}

function otherCauses(key: PlainKey, signature: Bytes, { algorithm, pss }: Method): string {
  const otherKey = `, or the signature is damaged or by another key than ${key.fingerprint}`;
  const otherHash = `, or it was not signed with ${algorithm.name} (see -a)`;
  if (key.publicKey.type === 'ed25519') return otherKey;
  if (key.publicKey.type !== 'rsa') return otherKey + otherHash;
  if (!opensRsaPadding(key.publicKey.handle, signature)) return otherKey + otherHash;
  return pss ? ', or it was signed without PSS (leave out --pss)' : otherHash;
}

function mismatch(key: PlainKey, signature: Bytes, method: Method, labels: string[]): Error {
  const [file = '', label = ''] = labels;
  if (
    key.publicKey.type !== 'rsa' ||
    method.pss ||
    opensRsaPadding(key.publicKey.handle, signature)
  ) {
    return fileMismatch(file, label, otherCauses(key, signature, method));
  }
  return refusal(
    'BAD_SIGNATURE',
    `${label} does not verify under ${describeKey(key)}, whatever the file holds: it was made ` +
      'by another key, or is damaged, or has PSS padding (see --pss)',
  );
}

function createCheck(key: PlainKey, raw: RawSignature, label: string, policy: Policy): Check {
  const { publicKey, fingerprint } = key;
  const signature = raw.readings.find((bytes) => fits(publicKey, bytes));
  if (signature === undefined) throw misfit(key, raw, label);
  refuseWeakKey(publicKey, `the key ${fingerprint}`, policy.allowWeak);
  const hash = policy.algorithm ?? raw.algorithm ?? resolveAlgorithm('sha256');
  const algorithm = publicKey.type === 'ed25519' ? undefined : hash;
  if (algorithm) refuseWeakHash(algorithm, label, policy.allowWeak);
  const pss = policy.pss && publicKey.type === 'rsa';
  const check = startCheck(publicKey, signature, { algorithm, pss });
  return {
    ...check.needs,
    finish(file) {
      if (key.madeByMinisign) refusePrehashAsFile(file);
      if (!check.holds(file))
        throw mismatch(key, signature, { algorithm: hash, pss }, [file.label, label]);
      return { format: 'raw', fingerprint, warnings: raw.warnings };
    },
  };
}

export function rawVerifier(keys: PlainKey[], policy: Policy): Verifier {
  return {
    format: 'raw',
    suffixes: ['.sig', '.sign', '.signature', '.sigstore.json', '.sigstore', '.bundle'],
    prepare(document) {
      const raw = readRawSignature(document);
      return successes(keys, (key) => createCheck(key, raw, document.label, policy));
    },
  };
}
