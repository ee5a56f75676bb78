import { asBytes, type Bytes, bytesToText } from '#platform';
import { type HostKey, hostKeys } from '#signatures';
import { standardCurveName } from '../../backend/signature-curves.js';
import type { KeyHandle, KeyType, PublicHandle, PublicKeyInfo } from '../../backend/signatures.js';
import { keyMismatch } from '../errors.js';
import { firstNumber } from './spki.js';

/** A parsed and checked public key. Make one with `loadPublicKey`. */
export class PublicKey {
  readonly type: KeyType;
  /** The size of the modulus or curve: 256 for Ed25519, 456 for Ed448, 0 if it is unknown. */
  readonly bits: number;
  /** For `ec` keys: `P-256`, `P-384`, `P-521`, or else OpenSSL's name. */
  readonly curve: string | undefined;
  readonly #handle: PublicHandle;
  readonly #keyBytes: Uint8Array;

  /** @internal */
  constructor(info: PublicKeyInfo, handle: PublicHandle) {
    this.type = info.type;
    this.bits = handle.bits;
    this.curve = handle.curve;
    this.#handle = handle;
    this.#keyBytes = info.keyBytes;
    // Callers share cached keys.
    Object.freeze(this);
  }

  /** @internal */
  get handle(): PublicHandle {
    return this.#handle;
  }

  /**
   * @internal
   * Shared by all the keys that one secret signs for. An RSA modulus is one secret, whatever the
   * exponent and the padding.
   */
  get identity(): string {
    const { type, curve = '' } = this;
    const hex = (bytes: Uint8Array): string => bytesToText(bytes, 'hex');
    if (type === 'ec') return `${standardCurveName(curve)} ${hex(this.#handle.point())}`;
    if (type === 'ed25519' || type === 'ed448') return `${type} ${hex(this.#keyBytes)}`;
    return `${type === 'dsa' ? type : 'rsa'} ${hex(firstNumber(this.#handle.canonicalSpki()))}`;
  }

  /** SubjectPublicKeyInfo in DER. */
  toSpki(): Bytes {
    return asBytes(new Uint8Array(this.#handle.canonicalSpki()));
  }

  toPem(): string {
    const lines = bytesToText(this.#handle.canonicalSpki(), 'base64').match(/.{1,64}/g) ?? [];
    return `-----BEGIN PUBLIC KEY-----\n${lines.join('\n')}\n-----END PUBLIC KEY-----\n`;
  }

  /** The bare bytes of an Ed25519 or Ed448 key. */
  toRaw(): Bytes {
    if (this.type !== 'ed25519' && this.type !== 'ed448') {
      throw keyMismatch(`only EdDSA keys have a raw form, and this is ${this.type}; use toSpki`);
    }
    return asBytes(new Uint8Array(this.#keyBytes));
  }

  /** Node only. */
  toKeyObject(): HostKey {
    return hostKeys.toKeyObject(this.#handle);
  }

  /** Whether both are the same key, whatever forms they were loaded from. */
  equals(other: PublicKey): boolean {
    if (!(other instanceof PublicKey)) return false;
    return this.type === 'ec' ? this.identity === other.identity : this.toPem() === other.toPem();
  }
}

/** A parsed private key. Make one with `loadPrivateKey`. Printing it shows nothing secret. */
export class PrivateKey {
  readonly type: KeyType;
  readonly bits: number;
  readonly curve: string | undefined;
  readonly publicKey: PublicKey;
  readonly #handle: KeyHandle;

  /** @internal */
  constructor(publicKey: PublicKey, handle: KeyHandle) {
    this.type = publicKey.type;
    this.bits = publicKey.bits;
    this.curve = publicKey.curve;
    this.publicKey = publicKey;
    this.#handle = handle;
    Object.freeze(this);
  }

  /** @internal */
  get handle(): KeyHandle {
    return this.#handle;
  }

  toKeyObject(): HostKey {
    return hostKeys.toKeyObject(this.#handle);
  }
}
