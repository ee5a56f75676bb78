import type { Algorithm } from '../core/algorithms.js';
import type { OutputOptions } from '../core/output.js';
import { type Check, type Expectation, enforce, parseExpectation } from './expectation.js';
import { type Algorithms, Selection } from './selection.js';

/** A selection with the `expect` option, which may need digests that the caller did not ask for. */
export class CheckedSelection extends Selection {
  /** The selection's own digests, and after them those that only a check needs. */
  readonly computed: { algorithms: Algorithm[]; lengths: number[] };
  readonly #checks: Check[];

  constructor(algorithms: Algorithms, options: OutputOptions & { expect?: Expectation }) {
    super(algorithms, options);
    this.computed = { algorithms: [...this.algorithms], lengths: [...this.lengths] };
    const specs = this.algorithms.map((algorithm, i) => ({
      algorithm,
      length: this.lengths[i] as number,
    }));
    // `expect: undefined` is refused, so that an unset variable cannot turn the check off.
    this.#checks = 'expect' in options ? parseExpectation(options.expect, specs) : [];
    for (const { algorithm, length } of this.#checks) {
      if (this.computed.algorithms.includes(algorithm)) continue;
      this.computed.algorithms.push(algorithm);
      this.computed.lengths.push(length);
    }
  }

  get hasChecks(): boolean {
    return this.#checks.length > 0;
  }

  /** Takes one digest for each of `computed`. Gives the selection's own, if every check is met. */
  check(digests: readonly Uint8Array[]): Uint8Array[] {
    for (const check of this.#checks) {
      enforce(check, digests[this.computed.algorithms.indexOf(check.algorithm)] as Uint8Array);
    }
    return digests.slice(0, this.algorithms.length);
  }

  override presentPacked(packed: Uint8Array, offset: number): unknown {
    if (this.hasChecks) {
      let end = offset;
      const digests = this.computed.lengths.map((length) => {
        end += length;
        return packed.subarray(end - length, end);
      });
      this.check(digests);
    }
    return super.presentPacked(packed, offset);
  }
}
