import { active } from '#backend';
import type { Bytes } from '#platform';
import type { HmacContext } from '../backend/backend.js';
import {
  type Algorithm,
  type AlgorithmName,
  type CanonicalName,
  isCrc,
} from '../core/algorithms.js';
import { type Data, type Input, isBinary, toBytes, toInput } from '../core/bytes.js';
import { describeType, HashwrightError, invalidState, invalidValue } from '../core/errors.js';
import {
  type Encoded,
  type Output,
  type OutputChoice,
  resolveLength,
  type TextOutput,
} from '../core/output.js';
import { feed, refuseEncoding } from './digest.js';
import { finishInto, type IntoOptions, readInto, viewInto } from './into.js';
import { resolveAlgorithmBesideKey, resolveOutputBesideKey } from './misplaced-secrets.js';
import { type DigestValue, equalInConstantTime, readCompared } from './notation.js';
import { allocatePacked, toInputs, unpackDigests } from './packed.js';

/** The part of Node's secret `KeyObject` that is used. */
interface SecretKeyObject {
  readonly type: string;
  export(): Uint8Array;
}

/** A string, bytes, or a `KeyObject` from `createSecretKey`. */
export type HmacKey = Data | SecretKeyObject;

function isSecretKeyObject(key: unknown): key is SecretKeyObject {
  if (typeof key !== 'object' || ArrayBuffer.isView(key)) return false;
  const candidate = key as Partial<SecretKeyObject> | null;
  return candidate?.type === 'secret' && typeof candidate.export === 'function';
}

/** Lends the key's bytes to `use`, and wipes them afterwards if they are our copy. */
export function withKey<T>(key: unknown, use: (secret: Input) => T, name = 'key'): T {
  if (!isSecretKeyObject(key)) return use(toInput(key, name));
  const exported = toBytes(key.export(), name);
  try {
    return use(exported);
  } finally {
    exported.fill(0);
  }
}

export function resolveHmacAlgorithm(name: unknown, use = 'HMAC'): Algorithm {
  const algorithm = resolveAlgorithmBesideKey(name);
  if (algorithm.forHmac) return algorithm;
  const forgeable = `anyone can forge ${isCrc(algorithm) ? 'a CRC' : 'its digests'}`;
  const reason = algorithm.isExtendable ? 'it has no fixed length' : forgeable;
  throw invalidValue(`${use} cannot use ${algorithm.name}, since ${reason}; use 'sha256'`);
}

function checkTagLength(algorithm: Algorithm, choice: OutputChoice | undefined): void {
  if (resolveLength(algorithm, choice) !== algorithm.digestSize) {
    throw invalidValue(`an HMAC with ${algorithm.name} always has ${algorithm.digestSize} bytes`);
  }
}

function resolveTagOutput(algorithm: Algorithm, choice: OutputChoice | undefined): Output {
  checkTagLength(algorithm, choice);
  return resolveOutputBesideKey(choice);
}

function toMessage(data: unknown): Input {
  if (typeof data !== 'object' || data === null || isBinary(data)) return toInput(data);
  throw new HashwrightError(
    'ERR_HASHWRIGHT_INVALID_TYPE',
    `data is ${describeType(data)}, but an HMAC needs the raw body, as bytes or a string: ` +
      'parsing it and writing it out again changes the bytes',
  );
}

/** The HMAC of one message. */
export function hmac<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  key: HmacKey,
  data: Data,
  output?: OutputChoice<O>,
): Encoded<O> {
  const resolved = resolveHmacAlgorithm(algorithm);
  const encoding = resolveTagOutput(resolved, output);
  const message = toMessage(data);
  return withKey(key, (secret) => active.hmac(resolved, secret, message, encoding)) as Encoded<O>;
}

/** The HMAC of each input, all under one key. */
export function hmacMany<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  key: HmacKey,
  inputs: Iterable<Data>,
  output?: OutputChoice<O>,
): Encoded<O>[] {
  const resolved = resolveHmacAlgorithm(algorithm);
  const encoding = resolveTagOutput(resolved, output);
  const messages = toInputs(inputs);
  const packed = allocatePacked(messages.length, resolved.digestSize);
  withKey(key, (secret) => active.hmacMany(resolved, secret, messages, packed));
  return unpackDigests(packed, messages.length, resolved.digestSize, encoding) as Encoded<O>[];
}

/** The tag is untrusted input, so a malformed one is a mismatch and never an error. */
function readTag(algorithm: Algorithm, tag: unknown): Uint8Array | undefined {
  if (typeof tag !== 'string' && !(isBinary(tag) && hasMemory(tag))) return undefined;
  const [stated, ...others] = readCompared(tag, 'tag', algorithm);
  // Accepting a list of tags would let one request make many guesses.
  if (stated === undefined || others.length > 0) return undefined;
  return (stated.algorithm ?? algorithm) === algorithm ? stated.bytes : undefined;
}

function hasMemory(tag: ArrayBufferView | ArrayBufferLike): boolean {
  try {
    return tag.byteLength > 0;
  } catch {
    return false;
  }
}

/**
 * Whether `expected` is the HMAC of `data`, compared in constant time. The tag may be bytes, hex,
 * Base64 or `sha256=…`; a wrong, short, empty or missing one gives false. An empty key throws.
 * A header of Stripe, Slack or Standard Webhooks (`t=…,v1=…`, `v0=…`, `v1,…`) also gives false,
 * with a warning: docs/recipes.md shows how to check those.
 */
export function verifyHmac(
  algorithm: AlgorithmName,
  key: HmacKey,
  data: Data,
  expected: DigestValue | readonly string[] | null | undefined,
): boolean {
  const resolved = resolveHmacAlgorithm(algorithm);
  const right = withKey(key, (secret) => {
    if (secret.length === 0) {
      throw invalidValue('key is empty, so anyone could forge a tag; check that the secret is set');
    }
    return active.hmac(resolved, secret, toMessage(data), 'buffer') as Uint8Array;
  });
  const tag = readTag(resolved, expected);
  const matches = tag !== undefined && equalInConstantTime(right, tag);
  right.fill(0);
  return matches;
}

/** An HMAC computed piece by piece. It keeps a copy of the key for `reset`, until `dispose`. */
export class Hmac {
  readonly #algorithm: Algorithm;
  #key: Input | undefined;
  #context: HmacContext | undefined;
  #held = '';

  constructor(algorithm: AlgorithmName, key: HmacKey) {
    this.#algorithm = resolveHmacAlgorithm(algorithm);
    this.#key = withKey(key, (secret) =>
      typeof secret === 'string' ? secret : new Uint8Array(secret),
    );
    this.#context = active.createHmacContext(this.#algorithm, this.#key);
  }

  get algorithm(): CanonicalName {
    return this.#algorithm.name;
  }

  /** In bytes. */
  get digestSize(): number {
    return this.#algorithm.digestSize;
  }

  /** In bytes. */
  get blockSize(): number {
    return this.#algorithm.blockSize;
  }

  update(data: Data): this;
  update(data: Data, encoding?: unknown): this {
    refuseEncoding(data, encoding);
    this.#held = feed(this.#running(), this.#held, toMessage(data));
    return this;
  }

  /** Finishes the message. Only `reset` and `dispose` may follow. */
  digest(output?: TextOutput): string;
  /** Finishes the message as bytes. If `into` is refused, the message can go on. */
  digest(output: 'buffer' | IntoOptions): Bytes;
  /** Finishes the message. Only `reset` and `dispose` may follow. */
  digest<O extends Output = 'hex'>(output?: OutputChoice<O>): Encoded<O>;
  digest(output?: OutputChoice): string | Bytes {
    const into = typeof output === 'object' ? readInto(output) : undefined;
    if (into === undefined) {
      const encoding = resolveTagOutput(this.#algorithm, output);
      return this.#end().digest(encoding);
    }
    checkTagLength(this.#algorithm, output);
    const target = viewInto(into, this.#algorithm.digestSize);
    return finishInto(this.#end(), target);
  }

  /** Starts a new message under the same key. */
  reset(): this {
    const context = active.createHmacContext(this.#algorithm, this.#keptKey());
    this.#context?.dispose();
    this.#context = context;
    this.#held = '';
    return this;
  }

  /** Wipes our copy of the key. The object cannot be used afterwards. */
  dispose(): void {
    this.#context?.dispose();
    if (typeof this.#key === 'object') this.#key.fill(0);
    this.#context = undefined;
    this.#key = undefined;
  }

  /** Gives up the context, which has the whole message. */
  #end(): HmacContext {
    const context = this.#running();
    this.#context = undefined;
    if (this.#held !== '') context.update(this.#held);
    return context;
  }

  #keptKey(): Input {
    if (this.#key !== undefined) return this.#key;
    throw invalidState('this Hmac was disposed of, and its key wiped; create a new one');
  }

  #running(): HmacContext {
    if (this.#context !== undefined) return this.#context;
    this.#keptKey();
    throw invalidState('digest() has finished this Hmac; call reset() to start a new message');
  }
}
