// What the Node stream and the web stream have in common.
import { active } from '#backend';
import { asBytes } from '#platform';
import type { StreamHasher } from '../backend/backend.js';
import { invalidState, invalidValue } from '../core/errors.js';
import {
  encodeDigest,
  type Output,
  type OutputChoice,
  type OutputOptions,
  resolveOutput,
} from '../core/output.js';
import {
  PARAMETER_OPTIONS,
  type ParameterOptions,
  refuseLateParameters,
} from '../core/parameters.js';
import { isPromise } from '../core/type-checks.js';
import type { Expectation } from './expectation.js';
import type { IntoOptions } from './into.js';
import { type Algorithms, type CheckedSelection, type Digests, select } from './selection.js';

export interface DigestStreamOptions<O extends Output = Output>
  extends OutputOptions<O>,
    ParameterOptions {
  /** Fails the stream unless the data has this digest. To check nothing, leave the name out. */
  expect?: Expectation;
}

export const streamOptionNames = [
  'expect',
  'output',
  'outputLength',
  ...PARAMETER_OPTIONS,
] as const;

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

/** A chunk to pass on, if there is one. A promise says that the next chunk has to wait. */
export type Passed = Uint8Array | undefined | Promise<Uint8Array | undefined>;

/** Hashes chunks as they go by, and says which may be passed on. */
export class Tap {
  size = 0;
  readonly #selection: CheckedSelection;
  readonly #hasher: StreamHasher;
  #held: Uint8Array | undefined;
  /** One for each algorithm of the selection, once every check is met. */
  #digests: Uint8Array[] | undefined;
  #failure: unknown;

  constructor(algorithms: Algorithms, options: DigestStreamOptions) {
    this.#selection = select(algorithms, options, true);
    this.#hasher = active.createStream(this.#selection.computed);
  }

  /** Takes a chunk in. Nothing is passed on before it has been hashed, or copied to be hashed. */
  write(chunk: Uint8Array): Passed {
    // An empty chunk must not release the held one, which may be the last with data.
    if (chunk.length === 0) return undefined;
    let bytes = chunk;
    let passed: Uint8Array | undefined = chunk;
    if (this.#selection.hasChecks) {
      // The producer may reuse its buffer while we hold it: pass on the very bytes that were hashed.
      bytes = copyOf(chunk);
      passed = this.#held;
      this.#held = bytes;
    }
    const taken = this.#hasher.write(bytes);
    this.size += bytes.length;
    return taken === undefined ? passed : taken.then(() => passed);
  }

  /** Gives the chunk that was held back, or fails if the expectation is not met. */
  end(): Passed {
    const digests = this.#hasher.end();
    return isPromise(digests)
      ? digests.then((packed) => this.#finish(packed))
      : this.#finish(digests);
  }

  /** Frees what an unfinished stream holds. */
  abandon(): void {
    this.#hasher.dispose();
    this.#held = undefined;
  }

  #finish(packed: Uint8Array): Uint8Array | undefined {
    const held = this.#held;
    this.#held = undefined;
    try {
      this.#digests = this.#selection.check(packed, 0);
      return held;
    } catch (error) {
      this.#failure = error;
      throw error;
    }
  }

  digest<A extends Algorithms, O extends Output>(choice: OutputChoice | undefined): Digests<A, O> {
    refuseLateParameters(this.#selection.algorithms, choice);
    if ((choice as Partial<IntoOptions> | undefined)?.into !== undefined) {
      throw invalidValue("a stream's digest() takes no `into`; copy what digest('buffer') gives");
    }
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
