// The digests that checks need of the content. The back end hashes them, beside other callers'.
import { active } from '#backend';
import type { Bytes } from '#platform';
import type { StreamHasher } from '../backend/backend.js';
import type { Algorithm } from '../core/algorithms.js';
import { concatBytes } from '../core/bytes.js';
import { invalidState } from '../core/errors.js';

/** How the message that is hashed differs from the content. */
export interface Framing {
  prefix?: Uint8Array;
  /** Gives what is hashed in place of a chunk. A piece need last only until the next is asked for. */
  convert?: ((chunk: Bytes) => Iterable<Uint8Array>) | undefined;
  suffix?: Uint8Array;
}

export interface WantedDigest {
  algorithm: Algorithm;
  framing: Framing | undefined;
}

/** Content that has been read to its end. */
export interface HashedContent {
  label: string;
  size: number;
  /** Throws unless `wanted` was asked for beforehand. */
  digestOf(wanted: WantedDigest): Bytes;
}

/** Throws if the algorithm may not be used, as in FIPS mode, so that only its own check fails. */
export function wantDigest(algorithm: Algorithm, framing?: Framing): WantedDigest {
  active.createContext(algorithm, algorithm.digestSize).dispose();
  return { algorithm, framing };
}

/** One message, with every digest of it. */
class Message {
  readonly #wanted: readonly WantedDigest[];
  readonly #algorithms: Algorithm[];
  readonly #framing: Framing;
  #hasher: StreamHasher | undefined;

  constructor(wanted: readonly WantedDigest[], framing: Framing = {}) {
    this.#wanted = wanted;
    this.#algorithms = [...new Set(wanted.map(({ algorithm }) => algorithm))];
    this.#framing = framing;
  }

  async start(): Promise<void> {
    const lengths = this.#algorithms.map(({ digestSize }) => digestSize);
    this.#hasher = active.createStream({ algorithms: this.#algorithms, lengths });
    const { prefix } = this.#framing;
    if (prefix?.length) await this.#open.write(prefix);
  }

  async write(chunk: Bytes): Promise<void> {
    for (const piece of this.#framing.convert?.(chunk) ?? [chunk]) await this.#open.write(piece);
  }

  async end(into: Map<WantedDigest, Bytes>): Promise<void> {
    const { suffix } = this.#framing;
    if (suffix?.length) await this.#open.write(suffix);
    const packed = await this.#open.end();
    this.#hasher = undefined;
    let offset = 0;
    for (const algorithm of this.#algorithms) {
      const digest = concatBytes([packed.subarray(offset, offset + algorithm.digestSize)]);
      offset += algorithm.digestSize;
      for (const wanted of this.#wanted) {
        if (wanted.algorithm === algorithm) into.set(wanted, digest);
      }
    }
    if (offset !== packed.length) throw invalidState('hashing gave digests of the wrong size');
  }

  dispose(): void {
    this.#hasher?.dispose();
    this.#hasher = undefined;
  }

  /** A hasher that was disposed of might drop bytes without a word. */
  get #open(): StreamHasher {
    if (this.#hasher === undefined) throw invalidState('hashing was stopped');
    return this.#hasher;
  }
}

/** Make each call once the one before has settled. `dispose` is the exception, and is always due. */
export class ContentDigests {
  readonly #messages: Message[];

  constructor(wanted: readonly WantedDigest[]) {
    const plain = wanted.filter(({ framing }) => framing === undefined);
    this.#messages = wanted.flatMap((one) => (one.framing ? new Message([one], one.framing) : []));
    if (plain.length > 0) this.#messages.push(new Message(plain));
  }

  async start(): Promise<void> {
    await Promise.all(this.#messages.map((message) => message.start()));
  }

  /** `chunk` must stay as it is until this settles. */
  async write(chunk: Bytes): Promise<void> {
    await Promise.all(this.#messages.map((message) => message.write(chunk)));
  }

  /** Gives a way to look each digest up. */
  async end(): Promise<(wanted: WantedDigest) => Bytes> {
    const digests = new Map<WantedDigest, Bytes>();
    await Promise.all(this.#messages.map((message) => message.end(digests)));
    return (wanted) => {
      const digest = digests.get(wanted);
      if (digest === undefined) throw invalidState('a check needs a digest that was not computed');
      return digest;
    };
  }

  dispose(): void {
    for (const message of this.#messages) message.dispose();
  }
}
