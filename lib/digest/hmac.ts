import { active } from '#backend';
import type { HmacContext } from '../backend/backend.js';
import {
  type Algorithm,
  type AlgorithmName,
  type CanonicalName,
  resolveAlgorithm,
} from '../core/algorithms.js';
import { type Data, type Input, isBinary, toInput } from '../core/bytes.js';
import { describeType, HashwrightError, invalidState, invalidValue } from '../core/errors.js';
import {
  type Encoded,
  type Output,
  type OutputChoice,
  resolveLength,
  resolveOutput,
} from '../core/output.js';
import { allocatePacked, toInputs, unpackDigests } from '../hash/packed.js';
import { equalInConstantTime } from './equal.js';
import { feed, refuseEncoding } from './feed.js';
import { type DigestValue, readDigests, sizeFilterOf } from './notation.js';

function resolveHmacAlgorithm(name: unknown): Algorithm {
  const algorithm = resolveAlgorithm(name);
  if (algorithm.kind === 'hash') return algorithm;
  const reason = algorithm.kind === 'crc' ? 'anyone can forge a CRC' : 'it has no fixed length';
  throw invalidValue(`HMAC cannot use ${algorithm.name}, since ${reason}; use 'sha256'`);
}

function resolveTagOutput(algorithm: Algorithm, choice: OutputChoice | undefined): Output {
  resolveLength(algorithm, choice);
  return resolveOutput(choice);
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
  key: Data,
  data: Data,
  output?: OutputChoice<O>,
): Encoded<O> {
  const resolved = resolveHmacAlgorithm(algorithm);
  const encoding = resolveTagOutput(resolved, output);
  return active.hmac(resolved, toInput(key, 'key'), toMessage(data), encoding) as Encoded<O>;
}

/** The HMAC of each input, all under one key. */
export function hmacMany<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  key: Data,
  inputs: Iterable<Data>,
  output?: OutputChoice<O>,
): Encoded<O>[] {
  const resolved = resolveHmacAlgorithm(algorithm);
  const encoding = resolveTagOutput(resolved, output);
  const messages = toInputs(inputs);
  const packed = allocatePacked(messages.length, resolved.digestSize);
  active.hmacMany(resolved, toInput(key, 'key'), messages, packed);
  return unpackDigests(packed, messages.length, resolved.digestSize, encoding) as Encoded<O>[];
}

/** The tag comes from a stranger, so nothing about it throws. */
function readTag(algorithm: Algorithm, tag: unknown): Uint8Array | undefined {
  if (typeof tag !== 'string' && !(isBinary(tag) && hasMemory(tag))) return undefined;
  const [stated, ...others] = readDigests(tag, 'tag', sizeFilterOf(algorithm));
  // A list would be many guesses in one request.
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
 */
export function verifyHmac(
  algorithm: AlgorithmName,
  key: Data,
  data: Data,
  expected: DigestValue | readonly string[] | null | undefined,
): boolean {
  const resolved = resolveHmacAlgorithm(algorithm);
  const secret = toInput(key, 'key');
  if (secret.length === 0) {
    throw invalidValue('key is empty, so anyone could forge a tag; check that the secret is set');
  }
  const message = toMessage(data);
  const tag = readTag(resolved, expected);
  if (tag === undefined) return false;
  const right = active.hmac(resolved, secret, message, 'buffer') as Uint8Array;
  const matches = equalInConstantTime(right, tag);
  right.fill(0);
  return matches;
}

/** An HMAC computed piece by piece. It keeps a copy of the key for `reset`, until `dispose`. */
export class Hmac {
  readonly #algorithm: Algorithm;
  #key: Input | undefined;
  #context: HmacContext | undefined;
  #held = '';

  constructor(algorithm: AlgorithmName, key: Data) {
    this.#algorithm = resolveHmacAlgorithm(algorithm);
    const secret = toInput(key, 'key');
    this.#context = active.createHmacContext(this.#algorithm, secret);
    this.#key = typeof secret === 'string' ? secret : new Uint8Array(secret);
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
    if (encoding !== undefined) refuseEncoding(data, encoding);
    this.#held = feed(this.#running(), this.#held, toMessage(data));
    return this;
  }

  /** Finishes the message. Only `reset` and `dispose` may follow. */
  digest<O extends Output = 'hex'>(output?: OutputChoice<O>): Encoded<O> {
    const encoding = resolveTagOutput(this.#algorithm, output);
    const context = this.#running();
    this.#context = undefined;
    if (this.#held !== '') context.update(this.#held);
    return context.digest(encoding) as Encoded<O>;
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
