// A back end does the computing for hash/, files/ and signature/, which check every argument first.
// There are three: native/ calls the addon, node/ calls node:crypto, and js/ needs neither.
// select.ts picks one when it is imported, once for each JavaScript thread. This file is the
// interface for messages; file-backend.ts and signatures.ts are those for files and signatures.
//
// Every call starts on the caller's thread. Async work then goes to the addon's threads, or without
// the addon is done in short turns on the caller's thread, with libuv's pool for node:fs and
// node:crypto. A back end borrows the caller's bytes only until the call returns, unless they are
// in a SharedArrayBuffer. Whoever creates a context or a job owns it.

import type { Bytes, TextOutput } from '#platform';
import type { Algorithm } from '../core/algorithms.js';
import type { Input } from '../core/bytes.js';
import type { Output } from '../core/output.js';

export type BackendName = 'native' | 'node' | 'js';

export interface BackendInfo {
  name: BackendName;
  /** Why this back end is in use, and why no faster one is. */
  reason: string;
  /**
   * Whether the addon found OpenSSL in its host. If not, its own code computes the algorithms in
   * `kernels`, and `node:crypto` does the rest and the signatures. False without the addon.
   */
  openssl: boolean;
  /** Whether OpenSSL is in FIPS mode, which turns our kernels off. */
  fips: boolean;
  /** The most threads that a job uses by default. */
  threads: number;
  /** The CPU features that our kernels can use. Empty without the addon. */
  cpuFeatures: string[];
  /** The widest kernel that batches of each algorithm use. Empty without the addon. */
  kernels: Record<string, string>;
}

/** A running digest. Nothing may be called after `digest` or `dispose`. */
export interface Context {
  /** Keeps no reference to `data`'s memory. */
  update(data: Input): void;
  /** For `buffer`, it may fill and return `into`, which has the digest's size, and allocate nothing. */
  digest(output: Output, into?: Bytes): string | Bytes;
  /** If the algorithm is extendable, the copy may be given another digest size. */
  copy(length?: number): Context;
  /** Frees the context and wipes its key. Optional to call, since collection frees it too. */
  dispose(): void;
}

export type HmacContext = Omit<Context, 'copy'>;

/** What to compute from one read of a message. */
export interface DigestTypes {
  algorithms: readonly Algorithm[];
  /** The digest size for each algorithm. */
  lengths: readonly number[];
}

/**
 * A message that arrives in pieces, for a caller that can wait. With the addon, concurrent ones are
 * hashed side by side off the event loop. Make each call only once the one before has settled.
 */
export interface StreamHasher {
  /** Gives a promise if there is no room yet, and `bytes` must then stay as they are until it settles. */
  write(bytes: Uint8Array): Promise<void> | undefined;
  /** The digests, back to back. */
  end(): Uint8Array | Promise<Uint8Array>;
  /** A quicker end for one algorithm. Undefined, with nothing done, if only `end` can do it. */
  endInText?(output: TextOutput): string | undefined;
  /** Drops the message, at any time. A call that is still waiting then rejects. */
  dispose(): void;
}

/** A size (the last chunk may be short), or n + 1 ascending boundaries. */
export type Chunking = number | Float64Array;

export interface Progress {
  /** Bytes hashed so far. */
  bytes: number;
  /** Files finished so far. */
  files: number;
}

export interface WorkOptions {
  /** Undefined for as many as the process may use. */
  threads: number | undefined;
  signal: AbortSignal | undefined;
  onBytes: ((bytes: number) => void) | undefined;
}

export interface Pbkdf2Input {
  algorithm: Algorithm;
  password: Input;
  salt: Input;
  /** From 1 to 2^31 - 1. */
  iterations: number;
  length: number;
}

/**
 * Key derivation, with algorithms that are `forHmac`. A length is at least 1, and for HKDF at most
 * 255 digests. Every input is read before the call returns, and the key has memory of its own.
 */
export interface Derivation {
  pbkdf2Sync(input: Pbkdf2Input): Bytes;
  /** Reports no progress. */
  pbkdf2(input: Pbkdf2Input, options: WorkOptions): Promise<Bytes>;
  hkdf(algorithm: Algorithm, key: Input, salt: Input, info: Input, length: number): Bytes;
}

/**
 * `length` is the digest size in bytes. Batches write their digests back to back to `into`, which
 * has the right size and overlaps no input. A CRC's digest is its value, big-endian.
 */
export interface Backend extends Derivation {
  readonly name: BackendName;

  hash(algorithm: Algorithm, data: Input, output: Output, length: number): string | Bytes;
  createContext(algorithm: Algorithm, length: number): Context;
  createStream(types: DigestTypes): StreamHasher;

  hashMany(algorithm: Algorithm, inputs: Input[], length: number, into: Uint8Array): void;
  hashChunks(
    algorithm: Algorithm,
    data: Uint8Array,
    chunks: Chunking,
    length: number,
    into: Uint8Array,
  ): void;

  /** The async forms copy their input before they return, unless its memory is shared. */
  hashManyAsync(
    algorithm: Algorithm,
    inputs: Input[],
    length: number,
    options: WorkOptions,
  ): Promise<Uint8Array>;
  hashChunksAsync(
    algorithm: Algorithm,
    data: Uint8Array,
    chunks: Chunking,
    length: number,
    options: WorkOptions,
  ): Promise<Uint8Array>;

  /** HMAC takes algorithms that are `forHmac` only. */
  hmac(algorithm: Algorithm, key: Input, data: Input, output: Output): string | Bytes;
  hmacMany(algorithm: Algorithm, key: Input, inputs: Input[], into: Uint8Array): void;
  /** Keeps no reference to `key`'s memory. */
  createHmacContext(algorithm: Algorithm, key: Input): HmacContext;

  /** Continues a CRC from the value of what came before, 0 at the start. */
  crc32(algorithm: Algorithm, data: Input, previous: number): number;
  crc64(algorithm: Algorithm, data: Input, previous: bigint): bigint;

  /**
   * Runs whole blocks through the compression function of MD5, SHA-1 or SHA-2, for digests whose
   * state can be saved. `state` holds the chaining value as 32-bit words: 4, 5, 8 or 16 of them,
   * with the high half of each SHA-512 word first.
   */
  compress(algorithm: Algorithm, state: Int32Array, blocks: Uint8Array): void;
}

/** The part of a back end that the rest can be built from, by `completeBackend`. */
export type BackendBasics = Pick<
  Backend,
  'name' | 'createContext' | 'crc32' | 'crc64' | 'compress' | keyof Derivation
> &
  Partial<Backend>;
