// Content that arrives as a stream, which can be read only once and has no name.
import { allocate, type Bytes } from '#platform';
import { onAbort, throwIfAborted } from '../core/abort.js';
import { isBinary, toBytes } from '../core/bytes.js';
import { invalidState, invalidType } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { consumeStream, type StreamSource } from '../hash/source.js';
import type { Content } from './content.js';
import { MiB } from './document.js';
import { refusal } from './errors.js';
import { IDENTIFY_LENGTH } from './identify.js';

/** The part of a `Response` that is used. */
export interface ResponseSource {
  readonly status: number;
  readonly body: StreamSource | null;
  readonly bodyUsed: boolean;
  readonly headers: { get(name: string): string | null };
}

/** Bytes, a Node or web stream, a Blob, an iterable of pieces, or a `Response`. */
export type VerifySource = ArrayBufferView | ArrayBufferLike | StreamSource | ResponseSource;

export interface StreamOptions {
  label?: string;
  isLazy?: boolean;
}

interface NodeSource {
  /** Of a response from `node:http`. */
  statusCode?: unknown;
  on?(event: 'error', listener: (error: unknown) => void): unknown;
}

const MIN_BUFFER_SIZE = 16 * 1024;

function isResponse(source: object): source is ResponseSource {
  return 'bodyUsed' in source && 'status' in source;
}

function piecesOf(source: VerifySource): StreamSource {
  if (isBinary(source)) return [toBytes(source, 'source')];
  if (typeof source !== 'object' || source === null) {
    // Text may be a path or an address, and would then be refused as a changed file.
    throw invalidType('source', 'bytes, a stream or a Response', source);
  }
  if (!isResponse(source)) return source;
  if (source.bodyUsed) throw invalidState("the response's body was already read");
  return source.body ?? [];
}

/**
 * Copies what arrives into one of two buffers of its own, while the pass works on the other. So the
 * caller cannot change bytes between their hashing and their copying, and small pieces are joined.
 */
export class StreamContent implements Content {
  readonly isStream = true;
  readonly label: string;
  readonly mismatchHint: string | undefined;
  readonly #pieces: StreamSource;
  readonly #stop = new AbortController();
  readonly #status: number | undefined;
  #reading: Promise<void> | undefined;
  #ending: { error: unknown } | 'whole' | undefined;
  #filling: Bytes = allocate(0);
  #length = 0;
  #capacity = MiB;
  #waiting: (() => void)[] = [];

  /** `isLazy` is for a source whose read cannot be called off, and would hold the process. */
  constructor(source: VerifySource, { label, isLazy }: StreamOptions = {}) {
    this.#pieces = piecesOf(source);
    const response = isResponse(source) ? source : undefined;
    this.label = label ?? (response ? 'the response' : 'the stream');
    const node = this.#pieces as NodeSource;
    this.#status = typeof node.statusCode === 'number' ? node.statusCode : response?.status;
    const encoding = response?.headers.get('content-encoding');
    this.mismatchHint = encoding
      ? `It came with the Content-Encoding ${quote(encoding, 40)}, which fetch removes`
      : undefined;
    // Until it has listeners, a Node stream may drop its data, or end the process with its error.
    if (typeof node.on === 'function') node.on('error', (error) => this.#stop.abort(error));
    if (!isLazy) this.#start();
  }

  /** Runs `work` with the checked options. If either fails, it lets go of the stream. */
  async use<Options extends { signal?: AbortSignal | undefined }, Result>(
    checkOptions: () => Options,
    work: (options: Options) => Promise<Result>,
  ): Promise<Result> {
    let signal: AbortSignal | undefined;
    let unwatch: (() => void) | undefined;
    try {
      const options = checkOptions();
      signal = options.signal;
      throwIfAborted(signal);
      unwatch = onAbort(signal, () => this.#cancel(signal?.reason));
      this.#refuseErrorStatus();
      return await work(options);
    } catch (error) {
      this.#cancel(error);
      throwIfAborted(signal);
      throw error;
    } finally {
      unwatch?.();
    }
  }

  async peek(size?: number): Promise<Bytes> {
    if (size !== undefined) {
      this.#capacity = Math.max(this.#capacity, size);
      this.#notify();
      await this.#arrival(size);
    }
    return this.#filling.subarray(0, Math.min(this.#length, size ?? IDENTIFY_LENGTH));
  }

  async *chunks(): AsyncGenerator<Bytes> {
    let spare = allocate(0);
    for (await this.#arrival(1); this.#length > 0; await this.#arrival(1)) {
      const chunk = this.#filling.subarray(0, this.#length);
      [this.#filling, spare] = [spare, this.#filling];
      this.#length = 0;
      this.#notify();
      yield chunk;
    }
  }

  #refuseErrorStatus(): void {
    const status = this.#status;
    if (status === undefined || (status >= 200 && status < 300)) return;
    throw refusal(
      'ERROR_PAGE',
      `${this.label} has the HTTP status ${status}, so it does not hold the file; check its address`,
    );
  }

  #start(): void {
    this.#reading ??= consumeStream(this.#pieces, (piece) => this.#put(piece), this.#stop.signal)
      .then(
        () => 'whole' as const,
        (error: unknown) => ({ error }),
      )
      .then((ending) => {
        this.#ending = ending;
        this.#notify();
      });
  }

  #cancel(reason: unknown): void {
    this.#stop.abort(reason);
    this.#start();
  }

  /** Gives a promise only if it has to wait for room. */
  #put(piece: Uint8Array): Promise<void> | undefined {
    const taken = piece.subarray(0, this.#capacity - this.#length);
    const length = this.#length + taken.length;
    if (length > this.#filling.length) {
      const size = Math.max(length, 2 * this.#filling.length, MIN_BUFFER_SIZE);
      const larger = allocate(Math.min(size, this.#capacity));
      larger.set(this.#filling.subarray(0, this.#length));
      this.#filling = larger;
    }
    this.#filling.set(taken, this.#length);
    this.#length = length;
    if (taken.length > 0) this.#notify();
    if (taken.length === piece.length) return undefined;
    return this.#change().then(() => this.#put(piece.subarray(taken.length)));
  }

  /** Waits for `size` bytes, or for the end. */
  async #arrival(size: number): Promise<void> {
    this.#start();
    while (this.#length < size && this.#ending === undefined) await this.#change();
    if (typeof this.#ending === 'object') throw this.#ending.error;
  }

  #change(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #notify(): void {
    for (const wake of this.#waiting.splice(0)) wake();
  }
}
