import { signatures } from '#signatures';
import type { Purpose, SignatureStream } from '../backend/signatures.js';
import { type Data, toInput } from '../core/bytes.js';
import { invalidState, invalidValue } from '../core/errors.js';
import { checkCallback, checkSignal, lenientOptions, optionsObject } from '../core/options.js';
import type { Encoded, Output, TextOutput } from '../core/output.js';
import { consumeStream, type StreamSource } from '../hash/source.js';
import {
  prepareSigning,
  prepareVerification,
  type SignatureAlgorithm,
  type SignOptions,
  signOptions,
  splitKey,
  type Verification,
  type VerifyOptions,
  verifyOptions,
} from './arguments.js';
import { Ed25519Verifier, HeldMessage } from './eddsa-stream.js';
import { PrivateKey, type PublicKey } from './keys/key.js';
import { type KeyInput, resolveKey, unwrapKey } from './keys/load.js';
import { finishSigning } from './one-shot.js';
import { checkKeyOptions, VERIFY_OPTIONS } from './option-names.js';
import { type Method, resolveMethod, resolveScheme } from './scheme.js';

export interface SignatureOptions extends VerifyOptions {
  /** Checked at once, and then left out of `sign` or `verify`. A private key alone only signs. */
  key?: KeyInput<VerifyOptions> | undefined;
  /** With `key`, lets Ed25519 verify in constant memory. */
  signature?: Data | undefined;
}

export interface UpdateOptions {
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: { bytes: number }) => void) | undefined;
}

const SIGNATURE_OPTIONS = [...VERIFY_OPTIONS, 'output', 'key', 'signature'];
export const UPDATE_OPTIONS: readonly string[] = ['signal', 'onProgress'];

const stateMessages = {
  reading: 'this Signature is still reading; await updateFile() or updateStream() first',
  failed: 'this Signature missed part of its message after an error; make a new one',
  finished: 'this Signature has already signed or verified; make a new one',
};

/** Takes a message in pieces, then signs or verifies it once. */
export class Signature {
  readonly #method: Method;
  readonly #options: VerifyOptions;
  readonly #key: PublicKey | PrivateKey | undefined;
  readonly #check: Verification | undefined;
  readonly #purpose: Purpose;
  #stream: SignatureStream | keyof typeof stateMessages;

  /** `algorithm` names the digest, and is null for Ed25519 and Ed448. */
  constructor(algorithm: SignatureAlgorithm, options?: SignatureOptions) {
    const method = resolveMethod(algorithm);
    const { key, signature, ...rest } = optionsObject(options);
    checkKeyOptions(key, options, SIGNATURE_OPTIONS);
    const [material, merged] = splitKey(method, key, rest);
    this.#method = method;
    this.#options = merged;
    this.#purpose = 'either';
    if (signature !== undefined) {
      const check = prepareVerification(method, material, signature, merged);
      this.#check = { ...check, signature: new Uint8Array(check.signature) };
      this.#purpose = 'verify';
    } else if (key !== undefined) {
      this.#key = resolveKey(material, 'private', merged);
      const signing = this.#key instanceof PrivateKey;
      resolveScheme(
        method,
        this.#key instanceof PrivateKey ? this.#key.publicKey : this.#key,
        merged,
        signing,
      );
      this.#purpose = signing ? 'sign' : 'verify';
    }
    if (method.digest !== undefined) {
      this.#stream = signatures.createStream(method.digest, this.#purpose);
    } else if (this.#check?.key.type === 'ed25519') {
      this.#stream = new Ed25519Verifier(this.#check.key, this.#check.signature);
    } else {
      this.#stream = new HeldMessage();
    }
  }

  /** Adds a piece of the message. Its memory may be reused as soon as this returns. */
  update(data: Data): this {
    const stream = this.#take('failed');
    stream.update(toInput(data));
    this.#stream = stream;
    return this;
  }

  /** Adds all of a Node stream, a web stream, a Blob or an async iterable. */
  updateStream(source: StreamSource, options?: UpdateOptions): Promise<this> {
    return this.absorb(() => source, options, UPDATE_OPTIONS);
  }

  /** @internal */
  protected async absorb(
    open: () => StreamSource,
    options: UpdateOptions | undefined,
    names: readonly string[],
  ): Promise<this> {
    const stream = this.#take('reading');
    try {
      const { signal, onProgress } = lenientOptions(options, names);
      checkCallback('onProgress', onProgress);
      checkSignal(signal);
      let bytes = 0;
      const consume = (piece: Uint8Array): void => {
        stream.update(piece);
        bytes += piece.length;
        onProgress?.({ bytes });
      };
      await consumeStream(open(), consume, signal);
    } catch (error) {
      this.#stream = 'failed';
      throw error;
    }
    this.#stream = stream;
    return this;
  }

  sign<O extends Output = 'buffer'>(
    key?: KeyInput<SignOptions<NoInfer<O>>>,
    options?: `${O}` | SignOptions<O>,
  ): Encoded<O> {
    if (this.#purpose === 'verify') {
      throw invalidState(
        'this Signature was made with a public key or a signature, so it only verifies',
      );
    }
    const signing = prepareSigning(
      this.#method,
      ...this.#withDefaults(key, signOptions(key, options)),
    );
    const stream = this.#take('finished');
    return finishSigning(signing, () => stream.sign(signing.scheme, signing.key.handle));
  }

  /** False for any wrong or malformed signature. An unusable key or algorithm throws. */
  verify(
    key: KeyInput<VerifyOptions>,
    signature: Data,
    options?: TextOutput | VerifyOptions,
  ): boolean;
  /** The same, without what the constructor was given. */
  verify(signature?: Data): boolean;
  verify(first?: unknown, second?: Data, options?: TextOutput | VerifyOptions): boolean {
    const hasKey = this.#purpose !== 'either';
    const [key, signature] = hasKey && second === undefined ? [undefined, first] : [first, second];
    if (this.#purpose === 'sign') {
      throw invalidState(
        'this Signature was made with a private or raw key and no signature, so it only signs',
      );
    }
    const preset = this.#check;
    const [material, merged] = this.#withDefaults(key, verifyOptions(key, options));
    const check = prepareVerification(
      this.#method,
      material,
      signature ?? preset?.signature,
      merged,
    );
    if (preset !== undefined && !isSameCheck(preset, check)) {
      throw invalidValue(
        'this Signature was made for another key or signature; call verify() without them',
      );
    }
    return this.#take('finished').verify(
      check.scheme,
      check.key.handle,
      (preset ?? check).signature,
    );
  }

  #withDefaults<Options extends object>(
    key: unknown,
    options: Options | undefined,
  ): [unknown, Partial<Options>] {
    const [material, given] = unwrapKey(key, options);
    return unwrapKey({ ...this.#options, key: material ?? this.#check?.key ?? this.#key }, given);
  }

  #take(next: keyof typeof stateMessages): SignatureStream {
    const stream = this.#stream;
    if (typeof stream === 'string') throw invalidState(stateMessages[stream]);
    this.#stream = next;
    return stream;
  }
}

function isSameCheck(a: Verification, b: Verification): boolean {
  return (
    (a.key === b.key || a.key.equals(b.key)) &&
    a.signature.length === b.signature.length &&
    a.signature.every((byte, i) => byte === b.signature[i])
  );
}
