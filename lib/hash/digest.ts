import { active } from '#backend';
import type { Bytes } from '#platform';
import type { Context } from '../backend/backend.js';
import {
  type Algorithm,
  type AlgorithmName,
  type CanonicalName,
  resolveAlgorithm,
} from '../core/algorithms.js';
import { type Data, type Input, toInput } from '../core/bytes.js';
import { invalidState, invalidType, invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { lenientOptions } from '../core/options.js';
import {
  type Encoded,
  type Output,
  type OutputChoice,
  type OutputOptions,
  resolveLength,
  resolveOutput,
  type TextOutput,
} from '../core/output.js';
import {
  PARAMETER_OPTIONS,
  type ParameterOptions,
  refuseLateParameters,
  toParameterOptions,
  withParameter,
} from '../core/parameters.js';
import { finishInto, type IntoOptions, readInto, viewInto } from './into.js';
import { ResumableContext } from './resumable.js';
import { decodeState, encodeState, type SavedState } from './saved-state.js';

/**
 * Passes `input` on, except for a final high surrogate: its other half may open the next string,
 * and apart each would become U+FFFD. `held` is what the previous call returned.
 */
export function feed(context: Pick<Context, 'update'>, held: string, input: Input): string {
  if (input.length === 0) return held;
  if (typeof input !== 'string') {
    if (held !== '') context.update(held);
    context.update(input);
    return '';
  }
  const endsInHalf = (input.charCodeAt(input.length - 1) & 0xfc00) === 0xd800;
  context.update(endsInHalf ? held + input.slice(0, -1) : held + input);
  return endsInHalf ? input.slice(-1) : '';
}

/** Code written for node:crypto passes `update(text, 'hex')`, which must not hash the digits. */
export function refuseEncoding(data: unknown, encoding: unknown): void {
  if (typeof data !== 'string' || typeof encoding !== 'string' || /^utf-?8$/i.test(encoding))
    return;
  throw invalidValue(
    `update takes strings as UTF-8, not as ${quote(encoding)}; decode the text to bytes first`,
  );
}

export interface DigestOptions extends ParameterOptions {
  /** In bytes. Only SHAKE and BLAKE3 have a choice. */
  outputLength?: number | undefined;
  /** Allows `save`. For MD5, SHA-1, SHA-2 and the CRCs, outside FIPS mode. */
  resumable?: boolean | undefined;
}

const DIGEST_OPTIONS = ['outputLength', 'resumable'];

/** A digest computed piece by piece. Any split of the input gives the same result. */
export class Digest {
  readonly #algorithm: Algorithm;
  readonly #length: number;
  readonly #resumable: boolean;
  /** Undefined once finished, and while a file is being read. */
  #context: Context | undefined;
  #held = '';
  #reading = false;

  constructor(algorithm: AlgorithmName, options?: DigestOptions) {
    const named = resolveAlgorithm(algorithm);
    const resumable =
      options === undefined
        ? undefined
        : lenientOptions(options, DIGEST_OPTIONS, PARAMETER_OPTIONS).resumable;
    this.#algorithm = options === undefined ? named : withParameter(named, options);
    if (resumable !== undefined && typeof resumable !== 'boolean') {
      throw invalidType('resumable', 'a boolean', resumable);
    }
    this.#length = resolveLength(this.#algorithm, options);
    this.#resumable = resumable === true;
    this.#context = this.#start();
  }

  /** Continues from the bytes that `save` gave, in any process and on any back end. */
  static restore(saved: ArrayBufferView | ArrayBufferLike): Digest {
    const state = decodeState(saved);
    return new Digest(state.algorithm.name, { resumable: true }).resume(state);
  }

  get algorithm(): CanonicalName {
    return this.#algorithm.name;
  }

  /** In bytes. */
  get digestSize(): number {
    return this.#length;
  }

  /** In bytes. */
  get blockSize(): number {
    return this.#algorithm.blockSize;
  }

  /** How many bytes an unfinished resumable digest has taken in: where its input continues. */
  get position(): number | undefined {
    return this.#context instanceof ResumableContext ? this.#context.state().length : undefined;
  }

  update(data: Data): this;
  update(data: Data, encoding?: unknown): this {
    const input = toInput(data);
    // Bytes skip the handling of split surrogates, which would slow many small updates down.
    if (typeof input !== 'string' && this.#held === '') this.#running().update(input);
    else {
      refuseEncoding(input, encoding);
      this.#held = feed(this.#running(), this.#held, input);
    }
    return this;
  }

  /** Finishes the message. Only `reset` may follow; to look and go on, use `copy().digest()`. */
  digest(output?: TextOutput): string;
  /** Finishes the message as bytes. If `into` is refused, the message can go on. */
  digest(output: 'buffer' | IntoOptions): Bytes;
  /** Finishes the message. Only `reset` may follow; to look and go on, use `copy().digest()`. */
  digest<O extends Output = 'hex'>(output?: OutputChoice<O>): Encoded<O>;
  digest(output?: OutputChoice): string | Bytes {
    if (typeof output === 'object') return this.#digestWith(output);
    const encoding = resolveOutput(output);
    return this.#end(this.#length).digest(encoding);
  }

  /** Starts a new message. */
  reset(): this {
    if (this.#reading) throw this.#unusable();
    return this.#adopt(this.#start(), '');
  }

  /** An independent digest of the same input so far. */
  copy(): Digest {
    return this.copyAs(Digest);
  }

  /** The state, for `Digest.restore`. It holds up to a block of the input in clear. */
  save(): Bytes {
    if (!this.#resumable) {
      throw invalidState('this Digest cannot be saved; create it with { resumable: true }');
    }
    const state = (this.#running() as ResumableContext).state();
    return encodeState({ ...state, algorithm: this.#algorithm, held: this.#held });
  }

  /** @internal */
  protected copyAs<T extends Digest>(Kind: new (name: string, options: DigestOptions) => T): T {
    const context = this.#running();
    const copy = new Kind(this.algorithm, {
      ...toParameterOptions(this.#algorithm),
      outputLength: this.#length,
      resumable: this.#resumable,
    });
    return copy.#adopt(context.copy(), this.#held);
  }

  /** @internal */
  protected resume(state: SavedState): this {
    return this.#adopt(new ResumableContext(state.algorithm, state), state.held);
  }

  /**
   * Lets `add` work on a copy of the context. If it fails, or adds no bytes, nothing changes.
   * @internal
   */
  protected async absorb(add: (context: Context) => Promise<number>): Promise<this> {
    const before = this.#running();
    const after = before.copy();
    let size = 0;
    this.#context = undefined;
    this.#reading = true;
    try {
      if (this.#held !== '') after.update(this.#held);
      size = await add(after);
    } finally {
      this.#context = before;
      this.#reading = false;
      if (size === 0) after.dispose();
    }
    return size === 0 ? this : this.#adopt(after, '');
  }

  #digestWith(options: OutputOptions): string | Bytes {
    if (this.#algorithm.takes.length > 0) refuseLateParameters([this.#algorithm], options);
    const into = readInto(options);
    const encoding = into === undefined ? resolveOutput(options) : 'buffer';
    const length =
      options.outputLength === undefined ? this.#length : resolveLength(this.#algorithm, options);
    if (into === undefined) return this.#end(length).digest(encoding);
    const target = viewInto(into, length);
    return finishInto(this.#end(length), target);
  }

  /** Gives up the context, which has the whole message and gives `length` bytes. */
  #end(length: number): Context {
    const context = this.#running();
    this.#context = undefined;
    if (this.#held !== '') context.update(this.#held);
    if (length === this.#length) return context;
    const resized = context.copy(length);
    context.dispose();
    return resized;
  }

  #adopt(context: Context, held: string): this {
    this.#context?.dispose();
    this.#context = context;
    this.#held = held;
    return this;
  }

  #start(): Context {
    return this.#resumable
      ? new ResumableContext(this.#algorithm)
      : active.createContext(this.#algorithm, this.#length);
  }

  #running(): Context {
    if (this.#context === undefined) throw this.#unusable();
    return this.#context;
  }

  #unusable(): Error {
    return invalidState(
      this.#reading
        ? 'this Digest is still reading a file; await updateFile() first'
        : 'digest() has finished this Digest; call reset() to start a new message',
    );
  }
}
