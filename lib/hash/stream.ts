import { active } from '#backend';
import { onAbort } from '../core/abort.js';
import { type Data, toBytes } from '../core/bytes.js';
import { invalidState, invalidType, invalidValue } from '../core/errors.js';
import type { Output } from '../core/output.js';
import { Pacer, SLICE_SIZE } from '../core/pacer.js';
import type { Expectation } from './expectation.js';
import { type Algorithms, type Digests, select } from './selection.js';
import { HASH_OPTIONS, type HashOptions, readOptions } from './work-options.js';

/** The part of a web ReadableStream that is used. Not every browser's is async iterable. */
export interface WebSource {
  getReader(): {
    read(): Promise<{ done: boolean; value?: Data | undefined }>;
    cancel(reason?: unknown): Promise<void>;
    releaseLock(): void;
  };
}

/** A Node stream, a web stream, a Blob or File, or any iterable of pieces. */
export type StreamSource =
  AsyncIterable<Data> | Iterable<Data> | WebSource | { stream(): WebSource };

export interface HashStreamOptions<O extends Output = Output> extends HashOptions<O> {
  /** Fails the call unless the data has this digest. To check nothing, leave the name out. */
  expect?: Expectation;
}

const STREAM_OPTIONS = [...HASH_OPTIONS, 'expect'];

interface NodeStream {
  readableEncoding?: string | null;
  readableEnded?: boolean;
  readableDidRead?: boolean;
  destroy?(): void;
}

type Step = { done?: boolean | undefined; value?: unknown };

interface Reader {
  read(): Step | Promise<Step>;
  cancel(reason: unknown): unknown;
  release?(): void;
}

function openReader(source: StreamSource): Reader {
  const expected = 'a stream, a Blob or an async iterable';
  if (typeof source !== 'object' || source === null || ArrayBuffer.isView(source)) {
    throw invalidType('source', expected, source);
  }
  if ('getReader' in source) {
    const reader = source.getReader();
    return {
      read: () => reader.read(),
      cancel: (reason) => reader.cancel(reason),
      release: () => reader.releaseLock(),
    };
  }
  const node = source as NodeStream;
  if (node.readableEncoding && !/^utf-?8$/i.test(node.readableEncoding)) {
    throw invalidValue(`source decodes its bytes as ${node.readableEncoding}; remove its encoding`);
  }
  if (node.readableEnded && node.readableDidRead) {
    throw invalidState('source was already read to its end');
  }
  let iterator: AsyncIterator<Data> | Iterator<Data>;
  if (Symbol.asyncIterator in source) iterator = source[Symbol.asyncIterator]();
  else if (Symbol.iterator in source) iterator = source[Symbol.iterator]();
  else if (typeof source.stream === 'function') return openReader(source.stream());
  else throw invalidType('source', expected, source);
  return {
    read: () => iterator.next(),
    cancel() {
      // `return` alone would wait behind a read that is stalled.
      node.destroy?.();
      return iterator.return?.();
    },
  };
}

/**
 * Hands each piece of a stream to `consume`, and lets go of the stream on failure or abort. If
 * `consume` gives a promise, nothing more is read until that settles.
 */
export async function consumeStream(
  source: StreamSource,
  consume: (bytes: Uint8Array) => unknown,
  signal: AbortSignal | undefined,
): Promise<void> {
  const reader = openReader(source);
  // Not before the second piece, since reading the clock would show in a short stream's time.
  let pacer: Pacer | undefined;
  let isFirst = true;
  let interrupt: ((reason: unknown) => void) | undefined;
  const unlessAborted = <T>(work: T | Promise<T>): T | Promise<T> =>
    signal === undefined
      ? work
      : new Promise((resolve, reject) => {
          interrupt = reject;
          Promise.resolve(work).then(resolve, reject);
          signal.throwIfAborted();
        });
  const unwatch = signal && onAbort(signal, () => interrupt?.(signal.reason));
  try {
    for (;;) {
      signal?.throwIfAborted();
      const step = await unlessAborted(reader.read());
      if (step.done) break;
      const bytes = toBytes(step.value, 'each piece of source');
      const size = bytes.length;
      let offset = 0;
      do {
        const slice =
          size <= SLICE_SIZE
            ? bytes
            : toBytes(bytes, 'a piece of source').subarray(offset, offset + SLICE_SIZE);
        const taken = consume(slice);
        if (taken instanceof Promise) await unlessAborted(taken);
        offset += SLICE_SIZE;
        if (!isFirst) pacer ??= new Pacer();
        isFirst = false;
        if (pacer?.isDue(slice.length)) await pacer.pause(signal);
      } while (offset < size);
    }
  } catch (error) {
    (async () => reader.cancel(error))().catch(() => {});
    throw error;
  } finally {
    unwatch?.();
    reader.release?.();
  }
}

/** Reads a stream to its end, in constant memory, and gives its digests. */
export async function hashStream<const A extends Algorithms, O extends Output = 'hex'>(
  algorithms: A,
  source: StreamSource,
  options?: `${O}` | HashStreamOptions<O>,
): Promise<Digests<A, O>> {
  const given = readOptions<HashStreamOptions<O>>(options, STREAM_OPTIONS);
  const { signal, onProgress } = given;
  const selection = select(algorithms, given);
  const hasher = active.createStream(selection.computed);
  let bytes = 0;
  const consume = (piece: Uint8Array): Promise<void> | undefined => {
    bytes += piece.length;
    const taken = hasher.write(piece);
    if (onProgress === undefined) return taken;
    if (taken !== undefined) return taken.then(() => onProgress({ bytes, files: 0 }));
    onProgress({ bytes, files: 0 });
    return undefined;
  };
  try {
    await consumeStream(source, consume, signal);
    const { textOutput } = selection;
    const text = textOutput && onProgress === undefined && hasher.endInText?.(textOutput);
    if (text) return text as Digests<A, O>;
    let digests = hasher.end();
    if (digests instanceof Promise) {
      digests = await digests;
      signal?.throwIfAborted();
    }
    onProgress?.({ bytes, files: 1 });
    return selection.presentPacked(digests, 0) as Digests<A, O>;
  } finally {
    hasher.dispose();
  }
}
