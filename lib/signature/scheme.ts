// Checks that an algorithm, a key and the options go together, the same way for every back end.
import { ANY_SALT_LENGTH, type Scheme } from '../backend/signatures.js';
import { type Algorithm, findAlgorithm } from '../core/algorithms.js';
import { HashwrightError, invalidValue } from '../core/errors.js';
import { checkInteger } from '../core/options.js';
import { resolveAlgorithmBesideKey } from '../hash/misplaced-secrets.js';
import { keyMismatch } from './errors.js';
import type { PublicKey } from './keys/key.js';
import type { EdwardsType } from './keys/spki.js';

export interface SchemeOptions {
  /** RSA only; `pkcs1` by default. Node's RSA_PKCS1_PADDING and RSA_PKCS1_PSS_PADDING work too. */
  padding?: 'pkcs1' | 'pss' | number | undefined;
  /** PSS only. By default, signing uses the digest's size and verifying accepts any. */
  saltLength?: number | 'digest' | 'max' | undefined;
  /** DSA and ECDSA only; `der` by default. JWTs and Web Crypto use `ieee-p1363`. */
  dsaEncoding?: 'der' | 'ieee-p1363' | 'p1363' | undefined;
}

/** What the `algorithm` argument says. */
export interface Method {
  /** Undefined for EdDSA. */
  digest: Algorithm | undefined;
  /** Set if the argument named the curve, in place of null. */
  edwardsType: EdwardsType | undefined;
}

const NODE_PKCS1_PADDING = 1;
const NODE_PSS_PADDING = 6;
const NODE_DIGEST_SALT = -1;

const methods = new Map<unknown, Method>([
  [null, { digest: undefined, edwardsType: undefined }],
  [undefined, { digest: undefined, edwardsType: undefined }],
  ['eddsa', { digest: undefined, edwardsType: undefined }],
  ['ed25519', { digest: undefined, edwardsType: 'ed25519' }],
  ['ed448', { digest: undefined, edwardsType: 'ed448' }],
]);

export function resolveMethod(algorithm: unknown): Method {
  const name = typeof algorithm === 'string' ? algorithm.toLowerCase() : algorithm;
  const edwards = methods.get(name);
  if (edwards !== undefined) return edwards;
  // OpenSSL's `RSA-SHA256` names only the digest, whatever the key.
  const alias = typeof name === 'string' && name.startsWith('rsa-') && findAlgorithm(name.slice(4));
  const digest = alias || resolveAlgorithmBesideKey(algorithm);
  if (!digest.forPkcs1Signatures) {
    throw new HashwrightError(
      'ERR_HASHWRIGHT_UNSUITABLE_ALGORITHM',
      `${digest.name} cannot be used in a signature; use SHA-2 or SHA-3, such as 'sha256'`,
    );
  }
  return { digest, edwardsType: undefined };
}

function isPss({ type }: PublicKey, { padding, saltLength }: SchemeOptions): boolean {
  const named = padding === 'pss' || padding === NODE_PSS_PADDING;
  if (!named && padding !== undefined && padding !== 'pkcs1' && padding !== NODE_PKCS1_PADDING) {
    throw invalidValue("padding must be 'pkcs1' or 'pss'");
  }
  if (named && type !== 'rsa' && type !== 'rsa-pss') {
    throw keyMismatch(`PSS needs an RSA key, but this one is ${type}; leave out padding`);
  }
  if (type === 'rsa-pss' && !named && padding !== undefined) {
    throw keyMismatch("this RSA key is for PSS only; leave out padding, or pass 'pss'");
  }
  const pss = named || type === 'rsa-pss';
  if (!pss && saltLength !== undefined) {
    throw invalidValue("saltLength applies only to RSA with padding: 'pss'");
  }
  return pss;
}

function resolveSalt(
  key: PublicKey,
  digest: Algorithm,
  { saltLength }: SchemeOptions,
  signing: boolean,
): number {
  const limits = key.handle.pssLimits;
  if (limits !== undefined && findAlgorithm(limits.hash) !== digest) {
    throw keyMismatch(`this RSA-PSS key is restricted to ${limits.hash}; pass that algorithm`);
  }
  const longest = Math.ceil((key.bits - 1) / 8) - digest.digestSize - 2;
  if (longest < 0) throw keyTooSmall(key, digest);
  if (saltLength === undefined || (saltLength === ANY_SALT_LENGTH && !signing)) {
    return limits?.saltLength ?? (signing ? Math.min(digest.digestSize, longest) : ANY_SALT_LENGTH);
  }
  let length: unknown = saltLength;
  if (length === 'digest' || length === NODE_DIGEST_SALT) length = digest.digestSize;
  if (length === 'max' || length === ANY_SALT_LENGTH) length = longest;
  return checkInteger('saltLength', length, limits?.saltLength ?? 0, longest);
}

function keyTooSmall({ bits }: PublicKey, { name }: Algorithm): Error {
  return keyMismatch(`an RSA key of ${bits} bits is too small for ${name}; use 2,048 bits or more`);
}

export function resolveScheme(
  { digest, edwardsType }: Method,
  key: PublicKey,
  options: SchemeOptions,
  signing: boolean,
): Scheme {
  const { type } = key;
  const { dsaEncoding = 'der' } = options;
  if (dsaEncoding !== 'der' && dsaEncoding !== 'ieee-p1363' && dsaEncoding !== 'p1363') {
    throw invalidValue("dsaEncoding must be 'der' or 'ieee-p1363'");
  }
  const pss = isPss(key, options);
  if (type === 'ed25519' || type === 'ed448') {
    if (digest !== undefined || (edwardsType ?? type) !== type) {
      const given = digest?.name ?? edwardsType;
      throw keyMismatch(
        `an ${type} key hashes the message itself; pass null in place of '${given}'`,
      );
    }
    return { digest, saltLength: undefined, p1363: false };
  }
  if (digest === undefined) {
    throw keyMismatch(`this key is ${type}, not EdDSA; name the digest, such as 'sha256'`);
  }
  if (!digest.forSignatures && (type !== 'rsa' || pss)) {
    throw keyMismatch(`${digest.name} works only with RSA PKCS#1 v1.5; use SHA-2 or SHA-3`);
  }
  // The padding takes at least 11 bytes, and the digest's identifier up to 19.
  if (type === 'rsa' && !pss && key.bits < (digest.digestSize + 30) * 8) {
    throw keyTooSmall(key, digest);
  }
  return {
    digest,
    saltLength: pss ? resolveSalt(key, digest, options, signing) : undefined,
    p1363: dsaEncoding !== 'der' && (type === 'ec' || type === 'dsa'),
  };
}
