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
import { type Algorithms, type Digests, Selection } from '../hash/selection.js';
import {
  type Check,
  type DigestSpec,
  type Expectation,
  enforce,
  parseExpectation,
} from './expectation.js';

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

interface Run extends DigestSpec {
  context: Context;
}

function copyOf(bytes: Uint8Array): Uint8Array {
  return asBytes(new Uint8Array(bytes));
}

/** Hashes chunks as they go by, and says which may be passed on. */
export class Tap {
  size = 0;
  readonly #selection: Selection;
  readonly #specs: DigestSpec[];
  readonly #checks: Check[];
  #runs: Run[] = [];
  #held: Uint8Array | undefined;
  /** One for each of `#specs`, once every check is met. */
  #digests: Uint8Array[] | undefined;
  #failure: unknown;

  constructor(algorithms: Algorithms, options: DigestStreamOptions) {
    this.#selection = new Selection(algorithms, options);
    this.#specs = this.#selection.algorithms.map((algorithm, i) => ({
      algorithm,
      length: this.#selection.lengths[i] as number,
    }));
    this.#checks = 'expect' in options ? parseExpectation(options.expect, this.#specs) : [];
    for (const { algorithm, length } of [...this.#specs, ...this.#checks]) {
      if (this.#runs.some((run) => run.algorithm === algorithm)) continue;
      this.#runs.push({ algorithm, length, context: active.createContext(algorithm, length) });
    }
  }

  /** Takes a chunk in, and returns the one to pass on now, if any. */
  write(chunk: Uint8Array): Uint8Array | undefined {
    // An empty chunk must not push the real last one out.
    if (chunk.length === 0) return undefined;
    const checking = this.#checks.length > 0;
    // The producer may reuse its buffer while we hold it: pass on the very bytes that were hashed.
    const bytes = checking ? copyOf(chunk) : chunk;
    for (const run of this.#runs) run.context.update(bytes);
    this.size += bytes.length;
    if (!checking) return bytes;
    const previous = this.#held;
    this.#held = bytes;
    return previous;
  }

  /** Returns the chunk that was held back, or throws if the expectation is not met. */
  end(): Uint8Array | undefined {
    const runs = this.#runs;
    const held = this.#held;
    this.#runs = [];
    this.#held = undefined;
    try {
      const digests = new Map(runs.map((run) => [run.algorithm, run.context.digest('buffer')]));
      const digestOf = (spec: DigestSpec): Uint8Array => digests.get(spec.algorithm) as Uint8Array;
      for (const check of this.#checks) enforce(check, digestOf(check));
      this.#digests = this.#specs.map(digestOf);
      return held;
    } catch (error) {
      this.#failure = error;
      throw error;
    }
  }

  /** Frees what an unfinished stream holds. */
  abandon(): void {
    for (const run of this.#runs) run.context.dispose();
    this.#runs = [];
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
    if (length !== undefined && !this.#specs.some((spec) => spec.length === length)) {
      throw invalidValue("the digests are finished; give outputLength in the stream's options");
    }
    const encoded = this.#digests.map((digest) => encodeDigest(copyOf(digest), output));
    return this.#selection.present(encoded) as Digests<A, O>;
  }
}
