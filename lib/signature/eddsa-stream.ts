import { active } from '#backend';
import { signatures } from '#signatures';
import type { Context } from '../backend/backend.js';
import type { KeyHandle, Scheme, SignatureStream } from '../backend/signatures.js';
import { resolveAlgorithm } from '../core/algorithms.js';
import { type Input, toBytes } from '../core/bytes.js';
import { checkEddsaSize, MAX_EDDSA_MESSAGE } from './arguments.js';
import type { PublicKey } from './keys/key.js';

/** Up to here OpenSSL does the whole job, and the curve arithmetic need not be loaded. */
export const MAX_HELD_SIZE: number = 2 ** 18;

/** EdDSA hashes part of the signature before the message, so without one it must keep the message. */
export class HeldMessage implements SignatureStream {
  #bytes = new Uint8Array(0);
  #size = 0;

  get message(): Uint8Array {
    return this.#bytes.subarray(0, this.#size);
  }

  update(data: Input): void {
    const bytes = toBytes(data);
    const size = this.#size + bytes.length;
    checkEddsaSize(size);
    if (size > this.#bytes.length) {
      const grown = new Uint8Array(Math.min(Math.max(size, 2 * this.#size), MAX_EDDSA_MESSAGE));
      grown.set(this.message);
      this.#bytes = grown;
    }
    this.#bytes.set(bytes, this.#size);
    this.#size = size;
  }

  sign(scheme: Scheme, key: KeyHandle): Uint8Array {
    return signatures.sign(scheme, key, this.message);
  }

  verify(scheme: Scheme, key: KeyHandle, signature: Uint8Array): boolean {
    return signatures.verify(scheme, key, this.message, signature);
  }
}

/** Verifies in constant memory. `verify` must get the key and signature that it was made with. */
export class Ed25519Verifier extends HeldMessage {
  readonly #publicKey: Uint8Array;
  readonly #r: Uint8Array;
  #context: Context | undefined;

  constructor(key: PublicKey, signature: Uint8Array) {
    super();
    this.#publicKey = key.toRaw();
    this.#r = new Uint8Array(signature.subarray(0, 32));
  }

  override update(data: Input): void {
    if (this.#context === undefined && this.message.length + data.length > MAX_HELD_SIZE) {
      this.#context = active.createContext(resolveAlgorithm('sha512'), 64);
      for (const part of [this.#r, this.#publicKey, this.message]) this.#context.update(part);
    }
    if (this.#context === undefined) super.update(data);
    else this.#context.update(data);
  }

  override verify(scheme: Scheme, key: KeyHandle, signature: Uint8Array): boolean {
    if (this.#context === undefined) return super.verify(scheme, key, signature);
    const digest = this.#context.digest('buffer') as Uint8Array;
    return signatures.finishEd25519(this.#publicKey, signature, digest);
  }
}
