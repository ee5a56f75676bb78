// What a back end does for signatures. Keys arrive as DER, and schemes already fit their key.
import type { Algorithm } from '../core/algorithms.js';
import type { Input } from '../core/bytes.js';
import type { Backend } from './backend.js';

export type KeyType = 'rsa' | 'rsa-pss' | 'dsa' | 'ec' | 'ed25519' | 'ed448';

/** A SubjectPublicKeyInfo, and what can be read from it without any arithmetic. */
export interface PublicKeyInfo {
  type: KeyType;
  spki: Uint8Array;
  /** The content of its bit string: for EC and EdDSA, the encoded point. */
  keyBytes: Uint8Array;
  /** The named curve's object identifier, in hex. */
  curveOid: string | undefined;
}

export interface EncodedPrivateKey {
  der: Uint8Array;
  syntax: 'pkcs8' | 'encrypted-pkcs8' | 'pkcs1' | 'sec1' | 'dsa';
  /** The cipher and IV of a traditional encrypted PEM block. */
  dekInfo?: string | undefined;
}

/** A key in the form that its back end works with. */
export interface KeyHandle {
  /** Frees what collection would free only later. The key still works afterwards. */
  release(): void;
}

/** What an RSA-PSS key's own parameters demand. */
export interface PssLimits {
  hash: string;
  saltLength: number;
}

export interface PublicHandle extends KeyHandle {
  readonly bits: number;
  readonly curve: string | undefined;
  readonly pssLimits: PssLimits | undefined;
  /**
   * On the curves that JWK names, with a named curve and an uncompressed point, however the key
   * arrived. Other curves keep the form that they came in, which stored fingerprints depend on.
   */
  canonicalSpki(): Uint8Array;
  /** The point of an EC key, uncompressed. */
  point(): Uint8Array;
}

/** OpenSSL's value for a PSS salt of any length. */
export const ANY_SALT_LENGTH = -2;

export interface Scheme {
  /** Undefined for EdDSA. */
  digest: Algorithm | undefined;
  /** Undefined unless the padding is PSS. */
  saltLength: number | undefined;
  /** Whether a DSA or ECDSA signature is r and s side by side, instead of DER. */
  p1363: boolean;
}

export interface SignatureCheck {
  scheme: Scheme;
  key: KeyHandle;
  data: Input;
  signature: Uint8Array;
}

export type Purpose = 'sign' | 'verify' | 'either';

/** A message that is hashed as it arrives. One call of `sign` or `verify` ends it. */
export interface SignatureStream {
  update(data: Input): void;
  sign(scheme: Scheme, key: KeyHandle): Uint8Array;
  verify(scheme: Scheme, key: KeyHandle, signature: Uint8Array): boolean;
}

/** Whatever a back end cannot do throws ERR_HASHWRIGHT_UNSUPPORTED. */
export interface SignatureBackend {
  /** Undefined if the key is damaged. */
  importPublicKey(info: PublicKeyInfo): PublicHandle | undefined;
  /** Undefined if the key is damaged or the passphrase is wrong. */
  importPrivateKey(
    key: EncodedPrivateKey,
    passphrase: Input,
  ): { handle: KeyHandle; spki: Uint8Array } | undefined;

  sign(scheme: Scheme, key: KeyHandle, data: Input): Uint8Array;
  verify(scheme: Scheme, key: KeyHandle, data: Input, signature: Uint8Array): boolean;
  signDigest(scheme: Scheme, key: KeyHandle, digest: Uint8Array): Uint8Array;
  verifyDigest(scheme: Scheme, key: KeyHandle, digest: Uint8Array, signature: Uint8Array): boolean;
  createStream(digest: Algorithm, purpose: Purpose): SignatureStream;

  /** Copies its input before it returns. */
  verifyMany(
    checks: SignatureCheck[],
    threads: number | undefined,
    signal: AbortSignal | undefined,
  ): Promise<boolean[]>;

  /** Ends an Ed25519 verification, given SHA-512 of R, the public key and the message. */
  finishEd25519(publicKey: Uint8Array, signature: Uint8Array, digest: Uint8Array): boolean;
}

/** Conversions to and from the host's own key objects. */
export interface HostKeys<HostKey> {
  /** Undefined unless `value` is a KeyObject or a CryptoKey. */
  read(value: object): { spki: Uint8Array; privateHandle: KeyHandle | undefined } | undefined;
  toKeyObject(handle: KeyHandle): HostKey;
}

/** Copies of the checks that later changes to the caller's buffers cannot reach. */
export function snapshotChecks(checks: SignatureCheck[]): SignatureCheck[] {
  const copies = new Map<Uint8Array, Uint8Array>();
  const copy = (bytes: Uint8Array): Uint8Array => {
    const copied = copies.get(bytes) ?? new Uint8Array(bytes);
    copies.set(bytes, copied);
    return copied;
  };
  return checks.map(({ scheme, key, data, signature }) => ({
    scheme,
    key,
    data: typeof data === 'string' ? data : copy(data),
    signature: copy(signature),
  }));
}

/** Streaming for a back end that can work on a finished digest. */
export function createDigestStream(
  hashes: Backend,
  signatures: Pick<SignatureBackend, 'signDigest' | 'verifyDigest'>,
  digest: Algorithm,
): SignatureStream {
  const context = hashes.createContext(digest, digest.digestSize);
  const finish = (): Uint8Array => context.digest('buffer') as Uint8Array;
  return {
    update: (data) => context.update(data),
    sign: (scheme, key) => signatures.signDigest(scheme, key, finish()),
    verify: (scheme, key, signature) => signatures.verifyDigest(scheme, key, finish(), signature),
  };
}
