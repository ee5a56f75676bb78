// What the Node stream and the web stream have in common.
import { active } from '#backend';
import { asBytes } from '#platform';
import type { Context } from '../backend/backend.js';
import { invalidState, invalidValue } from '../core/errors.js';
import {
  encodeDigest,
  type Output,
  type OutputChoice,
  type OutputOptions,
  resolveOutput,
} from '../core/output.js';
import type { Expectation } from './expectation.js';
import { type Algorithms, CheckedSelection, type Digests } from './selection.js';

export interface DigestStreamOptions<O extends Output = Output> extends OutputOptions<O> {
  /** Fails the stream unless the data has this digest. To check nothing, leave the name out. */
  expect?: Expectation;
}

export const streamOptionNames = ['expect', 'output', 'outputLength'] as const;

/** What both kinds of stream tell about the data that went through them. */
export interface DigestResults<A extends Algorithms, O extends Output> {
  /** Bytes taken in so far. */
  readonly size: number;
  /** Throws until the input has ended, and if the expectation was not met. */
  digest<P extends Output = O>(output?: OutputChoice<P>): Digests<A, P>;
}

function copyOf(bytes: Uint8Array): Uint8Array {
  return asBytes(new Uint8Array(bytes));
}

/** Hashes chunks as they go by, and says which may be passed on. */
export class Tap {
  size = 0;
  readonly #selection: CheckedSelection;
  #contexts: Context[];
  #held: Uint8Array | undefined;
  /** One for each algorithm of the selection, once every check is met. */
  #digests: Uint8Array[] | undefined;
  #failure: unknown;

  constructor(algorithms: Algorithms, options: DigestStreamOptions) {
    this.#selection = new CheckedSelection(algorithms, options);
    const { computed } = this.#selection;
    this.#contexts = computed.algorithms.map((algorithm, i) =>
      active.createContext(algorithm, computed.lengths[i] as number),
    );
  }

  /** Takes a chunk in, and returns the one to pass on now, if any. */
  write(chunk: Uint8Array): Uint8Array | undefined {
    // An empty chunk must not release the held one, which may be the last with data.
    if (chunk.length === 0) return undefined;
    const checking = this.#selection.hasChecks;
    // The producer may reuse its buffer while we hold it: pass on the very bytes that were hashed.
    const bytes = checking ? copyOf(chunk) : chunk;
    for (const context of this.#contexts) context.update(bytes);
    this.size += bytes.length;
    if (!checking) return bytes;
    const previous = this.#held;
    this.#held = bytes;
    return previous;
  }

  /** Returns the chunk that was held back, or throws if the expectation is not met. */
  end(): Uint8Array | undefined {
    const contexts = this.#contexts;
    const held = this.#held;
    this.#contexts = [];
    this.#held = undefined;
    try {
      const digests = contexts.map((context) => context.digest('buffer') as Uint8Array);
      this.#digests = this.#selection.check(digests);
      return held;
    } catch (error) {
      this.#failure = error;
      throw error;
    }
  }

  /** Frees what an unfinished stream holds. */
  abandon(): void {
    for (const context of this.#contexts) context.dispose();
    this.#contexts = [];
    this.#held = undefined;
  }

  digest<A extends Algorithms, O extends Output>(choice: OutputChoice | undefined): Digests<A, O> {
    const output = choice === undefined ? this.#selection.output : resolveOutput(choice);
    if (this.#digests === undefined) {
      throw (
        this.#failure ??
        invalidState('the stream has not reached the end of its input; await the pipeline first')
      );
    }
    const length = typeof choice === 'object' ? choice?.outputLength : undefined;
    if (length !== undefined && !this.#selection.lengths.includes(length)) {
      throw invalidValue("the digests are finished; give outputLength in the stream's options");
    }
    const encoded = this.#digests.map((digest) => encodeDigest(copyOf(digest), output));
    return this.#selection.present(encoded) as Digests<A, O>;
  }
}
