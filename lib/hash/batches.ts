import { active } from '#backend';
import { allocate, asBytes, type Bytes } from '#platform';
import type { Chunking, WorkOptions } from '../backend/backend.js';
import { countChunks } from '../backend/generic/batches.js';
import { type AlgorithmName, resolveAlgorithm } from '../core/algorithms.js';
import { type Data, toBytes } from '../core/bytes.js';
import { invalidType, invalidValue } from '../core/errors.js';
import { checkInteger, lenientOptions, optionsObject } from '../core/options.js';
import {
  checkOutput,
  type Encoded,
  type HashChoice,
  type Output,
  resolveLength,
  resolveOutput,
} from '../core/output.js';
import { PARAMETER_OPTIONS, type ParameterOptions, withParameter } from '../core/parameters.js';
import { isSharedBuffer } from '../core/type-checks.js';
import { viewInto } from './into.js';
import { allocatePacked, packedSize, toInputs, unpackDigests } from './packed.js';
import {
  HASH_OPTIONS,
  type HashOptions,
  readOptions,
  WORK_OPTIONS,
  type WorkControl,
} from './work-options.js';

/** A size in bytes (the last chunk may be short), or n + 1 ascending offsets for n chunks. */
export type Chunks = number | ArrayLike<number>;

export interface ChunkOptions extends ParameterOptions {
  /** Receives the digests from its start, instead of a new buffer. */
  into?: ArrayBufferView | ArrayBufferLike | undefined;
  outputLength?: number | undefined;
}

export interface AsyncChunkOptions extends WorkControl, ParameterOptions {
  outputLength?: number | undefined;
}

const CHUNK_OPTIONS = ['into', 'outputLength'];
const ASYNC_CHUNK_OPTIONS = ['outputLength', ...WORK_OPTIONS];

function toChunking(chunks: unknown): Chunking {
  if (typeof chunks === 'number') return checkInteger('the chunk size', chunks, 1);
  if (!Array.isArray(chunks) && !(ArrayBuffer.isView(chunks) && 'length' in chunks)) {
    throw invalidType('chunks', 'a size or an array of boundaries', chunks);
  }
  const given = chunks as ArrayLike<unknown>;
  if (given.length === 0) throw invalidValue('chunks is empty; n chunks need n + 1 boundaries');
  const boundaries = new Float64Array(given.length);
  for (let i = 0, previous = 0; i < boundaries.length; i++) {
    const offset = given[i];
    previous =
      typeof offset === 'number' && Number.isSafeInteger(offset) && offset >= previous
        ? offset
        : checkInteger(`chunks[${i}] (boundaries ascend)`, offset, previous);
    boundaries[i] = previous;
  }
  return boundaries;
}

function countWithin(data: Uint8Array, chunking: Chunking): number {
  const last = typeof chunking === 'number' ? 0 : (chunking.at(-1) ?? 0);
  if (last > data.length) {
    throw invalidValue(`the last boundary is ${last}, but data has only ${data.length} bytes`);
  }
  return countChunks(data.length, chunking);
}

function mayOverlap(a: Uint8Array, b: Uint8Array): boolean {
  // Two SharedArrayBuffer objects can stand for the same memory.
  const sameMemory =
    a.buffer === b.buffer || (isSharedBuffer(a.buffer) && isSharedBuffer(b.buffer));
  return (
    sameMemory && a.byteOffset < b.byteOffset + b.length && b.byteOffset < a.byteOffset + a.length
  );
}

function toWorkOptions({ threads, signal, onProgress }: WorkControl): WorkOptions {
  return { threads, signal, onBytes: onProgress && ((bytes) => onProgress({ bytes, files: 0 })) };
}

/** The digest of each input, hashed side by side on this thread. */
export function hashMany<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  inputs: Iterable<Data>,
  output?: HashChoice<O>,
): Encoded<O>[] {
  const named = resolveAlgorithm(algorithm);
  const encoding = resolveOutput(output, true);
  const resolved = withParameter(named, output);
  const length = resolveLength(resolved, output);
  const messages = toInputs(inputs);
  const packed = allocatePacked(messages.length, length);
  active.hashMany(resolved, messages, length, packed);
  return unpackDigests(packed, messages.length, length, encoding) as Encoded<O>[];
}

/** `hashMany` on all cores. Inputs are copied first, unless they lie in a SharedArrayBuffer. */
export async function hashManyAsync<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  inputs: Iterable<Data>,
  options?: `${O}` | HashOptions<O>,
): Promise<Encoded<O>[]> {
  const named = resolveAlgorithm(algorithm);
  const given = readOptions(options, HASH_OPTIONS);
  const resolved = withParameter(named, given);
  const encoding = checkOutput(given.output);
  const length = resolveLength(resolved, given);
  const work = toWorkOptions(given);
  const messages = toInputs(inputs);
  const count = messages.length;
  packedSize(count, length);
  const packed = await active.hashManyAsync(resolved, messages, length, work);
  return unpackDigests(packed, count, length, encoding) as Encoded<O>[];
}

/** The digests of the chunks of `data`, back to back. The fastest way to hash many messages. */
export function hashChunks(
  algorithm: AlgorithmName,
  data: Data,
  chunks: Chunks,
  options?: ChunkOptions,
): Bytes {
  const named = resolveAlgorithm(algorithm);
  const { into, outputLength } = lenientOptions(options, CHUNK_OPTIONS, PARAMETER_OPTIONS);
  const resolved = withParameter(named, options);
  const length = resolveLength(resolved, { outputLength });
  const chunking = toChunking(chunks);
  const bytes = toBytes(data);
  const size = packedSize(countWithin(bytes, chunking), length);

  const digests = into === undefined ? allocate(size) : viewInto(into, size, 'the digests need');
  const target = into !== undefined && mayOverlap(digests, bytes) ? allocate(size) : digests;
  active.hashChunks(resolved, bytes, chunking, length, target);
  if (target !== digests) digests.set(target);
  return digests;
}

/** `hashChunks` on all cores. `data` is copied first, unless it lies in a SharedArrayBuffer. */
export async function hashChunksAsync(
  algorithm: AlgorithmName,
  data: Data,
  chunks: Chunks,
  options?: AsyncChunkOptions,
): Promise<Bytes> {
  const named = resolveAlgorithm(algorithm);
  if ((optionsObject(options) as ChunkOptions).into !== undefined) {
    throw invalidValue('hashChunksAsync takes no `into`, which could be detached while it works');
  }
  const given = readOptions(options, ASYNC_CHUNK_OPTIONS);
  const resolved = withParameter(named, given);
  const length = resolveLength(resolved, given);
  const work = toWorkOptions(given);
  const chunking = toChunking(chunks);
  const bytes = toBytes(data);
  packedSize(countWithin(bytes, chunking), length);
  return asBytes(await active.hashChunksAsync(resolved, bytes, chunking, length, work));
}
