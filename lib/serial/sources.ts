import { asBytes } from '#platform';
import { onAbort, throwIfAborted } from '../core/abort.js';
import { type Data, isBinary, toInput } from '../core/bytes.js';
import { invalidType } from '../core/errors.js';
import { sniffEncoding, type TextEncoding } from '../core/text.js';
import { invalidText } from './errors.js';
import { decodeUtf16, endsInHighSurrogate, LONE_SURROGATE } from './text.js';

/** A Node stream, a web stream, any iterable of chunks, or all of the data at once. */
export type Source = AsyncIterable<Data> | Iterable<Data> | Data;

/** A large chunk is taken in slices, so that it is never copied whole. */
const SLICE_SIZE = 2 ** 16;

export function checkIterable<T>(name: string, value: T, expected: string): T {
  const object = typeof value === 'object' ? value : null;
  if (object && (Symbol.asyncIterator in object || Symbol.iterator in object)) return value;
  throw invalidType(name, expected, value);
}

export function chunksOf(source: Source): AsyncIterable<Data> | Iterable<Data> {
  if (typeof source === 'string' || isBinary(source)) return [source];
  return checkIterable('source', source, 'a stream, an iterable of chunks or bytes');
}

export function* slices(bytes: Buffer): Generator<Buffer> {
  for (let at = 0; at < bytes.length; at += SLICE_SIZE) yield bytes.subarray(at, at + SLICE_SIZE);
}

/** A web stream's own iterator would not cancel it while a read is waiting. */
function iteratorOf<T>(source: AsyncIterable<T> | Iterable<T>): {
  next(): Promise<IteratorResult<T, unknown>>;
  return(): Promise<unknown>;
} {
  const reader = (source as Partial<ReadableStream<T>>).getReader?.();
  if (reader === undefined) {
    return (async function* () {
      yield* source;
    })();
  }
  return {
    next: () => reader.read() as Promise<IteratorResult<T>>,
    return() {
      const cancelled = reader.cancel();
      reader.releaseLock();
      return cancelled;
    },
  };
}

/** Iterates `source`, and stops waiting for it as soon as `signal` fires. */
export async function* untilAborted<T>(
  source: AsyncIterable<T> | Iterable<T>,
  signal: AbortSignal,
): AsyncGenerator<T> {
  const items = iteratorOf(source);
  let interrupt: (reason: unknown) => void = () => undefined;
  const stopWatching = onAbort(signal, () => interrupt(signal.reason));
  try {
    for (;;) {
      throwIfAborted(signal);
      const next = await new Promise<IteratorResult<T>>((resolve, reject) => {
        interrupt = reject;
        items.next().then(resolve, reject);
      });
      if (next.done) return;
      yield next.value;
    }
  } finally {
    stopWatching();
    if (!signal.aborted) await items.return();
    else {
      // A source that has stalled would not answer `return`.
      items.return().catch(() => undefined);
      (source as { destroy?: () => void }).destroy?.();
    }
  }
}

/**
 * Brings chunks of text to slices of UTF-8, wherever they are cut and however they were saved. It
 * gives all that comes before a fault, so that its reader knows the place.
 */
export class Transcoder {
  /** Whether the source's bytes are UTF-16. */
  isUtf16 = false;
  #encoding: TextEncoding | undefined;
  #heldBytes: Buffer = Buffer.alloc(0);
  #heldSurrogate = '';

  *push(chunk: unknown): Generator<Buffer> {
    const input = toInput(chunk, 'a chunk');
    if (typeof input !== 'string') {
      for (const slice of slices(asBytes(input))) yield* this.#bytes(slice, false);
      return;
    }
    if (this.#heldBytes.length > 0) yield* this.#bytes(Buffer.alloc(0), true);
    for (let at = 0; at < input.length; at += SLICE_SIZE) {
      yield* this.#text(input.slice(at, at + SLICE_SIZE), false);
    }
  }

  *end(): Generator<Buffer> {
    yield* this.#bytes(Buffer.alloc(0), true);
    yield* this.#text('', true);
  }

  #bytes(chunk: Buffer, ended: boolean): Iterable<Buffer> {
    if (this.#encoding === 'utf-8') return [chunk];
    const bytes = this.#heldBytes.length > 0 ? Buffer.concat([this.#heldBytes, chunk]) : chunk;
    // Two bytes of ASCII settle it, so that a short first line need not wait for the next.
    const isAscii =
      bytes.length >= 2 && bytes.subarray(0, 2).every((byte) => byte > 0 && byte < 128);
    if (ended || isAscii || bytes.length >= 4) this.#encoding ??= sniffEncoding(bytes).encoding;
    if (this.#encoding === undefined) {
      this.#heldBytes = Buffer.from(bytes);
      return [];
    }
    this.isUtf16 = this.#encoding !== 'utf-8';
    const usable = !this.isUtf16 || ended ? bytes.length : bytes.length & ~1;
    this.#heldBytes = Buffer.from(bytes.subarray(usable));
    if (!this.isUtf16) return [bytes];
    return this.#text(decodeUtf16(bytes.subarray(0, usable), this.#encoding), ended);
  }

  *#text(chunk: string, ended: boolean): Generator<Buffer> {
    let text = this.#heldSurrogate + chunk;
    const endsInPair = !ended && endsInHighSurrogate(text);
    this.#heldSurrogate = endsInPair ? text.slice(-1) : '';
    if (endsInPair) text = text.slice(0, -1);
    const isWellFormed = text.isWellFormed();
    yield Buffer.from(isWellFormed ? text : text.slice(0, text.search(LONE_SURROGATE)));
    if (!isWellFormed) throw invalidText('the text has half of a surrogate pair');
  }
}
