import { asBytes } from '#platform';
import { throwIfAborted } from '../core/abort.js';
import { viewBytes } from '../core/bytes.js';
import { unsupported } from '../core/errors.js';
import { checkSignal } from '../core/options.js';
import { ByteQueue } from './byte-queue.js';
import { Fault, within } from './errors.js';
import type { Format, Framer } from './format.js';
import { Job } from './job.js';
import { tooLarge } from './limits.js';
import type { AbortOptions, Decoded, Encodable, SerialOptions } from './options.js';
import {
  checkIterable,
  chunksOf,
  type Source,
  slices,
  Transcoder,
  untilAborted,
} from './sources.js';
import type { Schema } from './standard-schema.js';
import { readUtf8 } from './text.js';

function sequenceOf({ format }: Job): NonNullable<Format['sequence']> {
  if (format.sequence !== undefined) return format.sequence;
  throw unsupported(`${format.name} cannot mark where a value ends, so it has no stream form`);
}

function countLines(bytes: Buffer): number {
  let lines = 0;
  for (let at = bytes.indexOf(10); at !== -1; at = bytes.indexOf(10, at + 1)) lines++;
  return lines;
}

/** Cuts chunks into values, and knows where in the stream the current one starts. */
class SequenceReader {
  readonly #job: Job;
  readonly #framer: Framer;
  readonly #queue = new ByteQueue();
  readonly #transcoder: Transcoder | undefined;
  #offset = 0;
  #lines = 0;

  constructor(job: Job) {
    this.#job = job;
    this.#framer = sequenceOf(job).framer(job.limits, job.options);
    if (job.format.kind === 'text') this.#transcoder = new Transcoder();
  }

  *push(chunk: unknown): Generator<unknown> {
    const pieces = this.#transcoder?.push(chunk) ?? slices(asBytes(viewBytes(chunk, 'a chunk')));
    for (const slice of pieces) {
      this.#queue.push(slice);
      yield* this.#values(false);
    }
  }

  *end(): Generator<unknown> {
    for (const slice of this.#transcoder?.end() ?? []) this.#queue.push(slice);
    yield* this.#values(true);
  }

  /** Moves a fault's place from its value to the stream. */
  locate(error: unknown): unknown {
    if (!(error instanceof Fault)) return error;
    const { details } = error;
    if (this.#transcoder !== undefined) details.line = (details.line ?? 1) + this.#lines;
    if (this.#transcoder === undefined || details.offset !== undefined) {
      details.offset = (details.offset ?? 0) + this.#offset;
    }
    return error;
  }

  *#values(ended: boolean): Generator<unknown> {
    const { format, options, limits } = this.#job;
    for (let { pending } = this.#queue; pending.length > 0; pending = this.#queue.pending) {
      // What is left at the end is read as it is, so that the format says what is wrong with it.
      const frame =
        this.#framer(pending, ended) ?? (ended ? { length: pending.length } : undefined);
      if (!frame?.isBlank && (frame ?? pending).length > limits.maxSize) throw tooLarge(limits);
      if (frame === undefined) return;
      const bytes = pending.subarray(0, frame.length);
      if (format.kind === 'binary') yield format.read(bytes, options, limits);
      else {
        if ('value' in frame) yield frame.value;
        else {
          const text = readUtf8(bytes);
          if (!frame.isBlank) yield (format.sequence?.read ?? format.read)(text, options, limits);
        }
        this.#lines += countLines(bytes);
      }
      this.#offset += frame.length;
      this.#queue.drop(frame.length);
    }
  }
}

/**
 * The values of a sequence: YAML documents, or JSON, MessagePack or BSON values one after another.
 * It holds one value at a time, and the limits apply to each.
 */
export function decodeStream<
  Value,
  ReadOptions extends object,
  S extends Schema | undefined = undefined,
>(
  format: Format<Value, ReadOptions>,
  source: Source,
  options?: SerialOptions<S> & AbortOptions & NoInfer<ReadOptions>,
): AsyncGenerator<Decoded<S, Value>, void> {
  const job = new Job('decode', format, options, 'abortable');
  const reader = new SequenceReader(job);
  const chunks = chunksOf(source);
  const signal = checkSignal(job.options.signal);
  return (async function* () {
    try {
      for await (const chunk of signal ? untilAborted(chunks, signal) : chunks) {
        for (const value of reader.push(chunk)) {
          throwIfAborted(signal);
          yield job.validateAsync(value) as Decoded<S, Value>;
        }
      }
      for (const value of reader.end()) yield job.validateAsync(value) as Decoded<S, Value>;
    } catch (error) {
      throw job.report(reader.locate(error));
    }
  })();
}

/** One chunk for each value, for `pipeline` or a socket. An error's path starts with its index. */
export function encodeStream<WriteOptions extends object, S extends Schema | undefined = undefined>(
  format: Format<unknown, object, WriteOptions>,
  values: NoInfer<AsyncIterable<Encodable<S>> | Iterable<Encodable<S>>>,
  options?: SerialOptions<S> & AbortOptions & NoInfer<WriteOptions>,
): AsyncGenerator<Buffer, void> {
  const job = new Job('encode', format, options, 'abortable');
  sequenceOf(job);
  checkIterable('values', values, 'an array, a stream or another iterable');
  const signal = checkSignal(job.options.signal);
  return (async function* () {
    let index = 0;
    for await (const value of signal ? untilAborted(values, signal) : values) {
      let bytes: Buffer;
      try {
        bytes = job.write(job.schema ? await job.validateAsync(value) : value, true);
      } catch (error) {
        throw job.report(within(error, index));
      }
      yield bytes;
      index++;
    }
  })();
}
