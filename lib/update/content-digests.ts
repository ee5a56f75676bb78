// The digests that checks need of the content. The back end hashes them, beside other callers'.
import { active } from '#backend';
import type { Bytes } from '#platform';
import type { Context, StreamHasher } from '../backend/backend.js';
import type { Algorithm } from '../core/algorithms.js';
import { concatBytes } from '../core/bytes.js';
import { invalidState, limitExceeded } from '../core/errors.js';

/** How often the content may be hashed. Anyone can write a trusted key's ID into a signature. */
export const MAX_PASSES = 64;

/** How the message that is hashed differs from the content. */
export interface Framing {
  prefix?: Uint8Array;
  /**
   * Gives what is hashed in place of a chunk. A piece need last only until the next is asked for.
   * Digests that name the same function share one call of it.
   */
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
  /** Its first 16 KiB. */
  head: Bytes;
  /** Throws unless `wanted` was asked for beforehand. */
  digestOf(wanted: WantedDigest): Bytes;
}

/** Throws if the algorithm may not be used, as in FIPS mode, so that only its own check fails. */
export function wantDigest(algorithm: Algorithm, framing?: Framing): WantedDigest {
  active.createContext(algorithm, algorithm.digestSize).dispose();
  return { algorithm, framing };
}

type Digests = Map<WantedDigest, Bytes>;

const EMPTY = new Uint8Array(0);

function isSame(a: Uint8Array = EMPTY, b: Uint8Array = EMPTY): boolean {
  return a.length === b.length && a.every((byte, i) => byte === b[i]);
}

/** Groups the digests whose framings are `alike`. */
function groupBy(
  wanted: readonly WantedDigest[],
  alike: (a: Framing, b: Framing) => boolean,
): { framing: Framing; members: WantedDigest[] }[] {
  const groups: ReturnType<typeof groupBy> = [];
  for (const one of wanted) {
    const { framing = {} } = one;
    const group = groups.find((other) => alike(other.framing, framing));
    if (group) group.members.push(one);
    else groups.push({ framing, members: [one] });
  }
  return groups;
}

/** The digests of messages that differ in their suffixes at most. Each algorithm runs once. */
class Message {
  readonly algorithms: Algorithm[];
  readonly #wanted: readonly WantedDigest[];
  readonly #framing: Framing;
  /** A stream can leave the event loop, but only a context can be copied for each suffix. */
  #state: StreamHasher | Context[] | undefined;

  constructor(wanted: readonly WantedDigest[], framing: Framing) {
    this.algorithms = [...new Set(wanted.map(({ algorithm }) => algorithm))];
    this.#wanted = wanted;
    this.#framing = framing;
  }

  async start(): Promise<void> {
    const { algorithms } = this;
    const { prefix, suffix } = this.#framing;
    this.#state = this.#wanted.every(({ framing }) => isSame(framing?.suffix, suffix))
      ? active.createStream({ algorithms, lengths: algorithms.map(({ digestSize }) => digestSize) })
      : algorithms.map((algorithm) => active.createContext(algorithm, algorithm.digestSize));
    if (prefix?.length) await this.write(prefix);
  }

  async write(piece: Uint8Array): Promise<void> {
    const state = this.#open;
    if (Array.isArray(state)) for (const context of state) context.update(piece);
    else await state.write(piece);
  }

  async end(into: Digests): Promise<void> {
    const state = this.#open;
    if (!Array.isArray(state)) return this.#endStream(into);
    for (const wanted of this.#wanted) {
      const copy = (state[this.algorithms.indexOf(wanted.algorithm)] as Context).copy();
      copy.update(wanted.framing?.suffix ?? EMPTY);
      into.set(wanted, copy.digest('buffer') as Bytes);
    }
  }

  async #endStream(into: Digests): Promise<void> {
    const { suffix } = this.#framing;
    if (suffix?.length) await this.write(suffix);
    const packed = await (this.#open as StreamHasher).end();
    this.#state = undefined;
    let offset = 0;
    for (const algorithm of this.algorithms) {
      const digest = concatBytes([packed.subarray(offset, offset + algorithm.digestSize)]);
      offset += algorithm.digestSize;
      for (const wanted of this.#wanted) {
        if (wanted.algorithm === algorithm) into.set(wanted, digest);
      }
    }
    if (offset !== packed.length) throw invalidState('hashing gave digests of the wrong size');
  }

  dispose(): void {
    for (const hasher of [this.#state ?? []].flat()) hasher.dispose();
    this.#state = undefined;
  }

  /** A hasher that was disposed of might drop bytes without a word. */
  get #open(): StreamHasher | Context[] {
    if (this.#state === undefined) throw invalidState('hashing was stopped');
    return this.#state;
  }
}

/** The messages that take the content in one form. */
interface Conversion {
  convert: Framing['convert'];
  messages: Message[];
}

async function writeConverted({ convert, messages }: Conversion, chunk: Bytes): Promise<void> {
  for (const piece of convert?.(chunk) ?? [chunk]) {
    await Promise.all(messages.map((message) => message.write(piece)));
  }
}

/** Make each call once the one before has settled. `dispose` is the exception, and is always due. */
export class ContentDigests {
  readonly #conversions: Conversion[];
  readonly #messages: Message[];

  constructor(wanted: readonly WantedDigest[]) {
    this.#conversions = groupBy(wanted, (a, b) => a.convert === b.convert).map((group) => ({
      convert: group.framing.convert,
      messages: groupBy(group.members, (a, b) => isSame(a.prefix, b.prefix)).map(
        ({ members, framing }) => new Message(members, framing),
      ),
    }));
    this.#messages = this.#conversions.flatMap(({ messages }) => messages);
    const passes = this.#messages.flatMap(({ algorithms }) => algorithms).length;
    if (passes > MAX_PASSES) {
      throw limitExceeded(
        `the keys and signatures that could fit need the file hashed ${passes} times, and the ` +
          `limit is ${MAX_PASSES}; pass fewer keys`,
      );
    }
  }

  async start(): Promise<void> {
    await Promise.all(this.#messages.map((message) => message.start()));
  }

  /** `chunk` must stay as it is until this settles. */
  async write(chunk: Bytes): Promise<void> {
    await Promise.all(this.#conversions.map((conversion) => writeConverted(conversion, chunk)));
  }

  /** Gives a way to look each digest up. */
  async end(): Promise<(wanted: WantedDigest) => Bytes> {
    const digests: Digests = new Map();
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
