// Buffering and padding for Merkle-Damgård hashes, over any compression function.
import { allocate, type Bytes } from '#platform';
import type { Algorithm, CanonicalName } from './algorithms.js';
import { unsupported } from './errors.js';
import { parseWords, writeWord } from './words.js';

/** As `Backend.compress`: `blocks` holds one or more whole blocks. */
export type Compress = (algorithm: Algorithm, state: Int32Array, blocks: Uint8Array) => void;

/** All that is needed to continue a hash. */
export interface BlockState {
  /** The chaining value; `initialWords` gives its size. */
  words: Int32Array;
  /** The bytes taken in so far, pending ones included. */
  length: number;
  /** The last `length % blockSize` bytes of the input. */
  pending: Uint8Array;
}

const initialValues: Partial<Record<CanonicalName, string>> = {
  md5: '67452301 efcdab89 98badcfe 10325476',
  sha1: '67452301 efcdab89 98badcfe 10325476 c3d2e1f0',
  sha224: 'c1059ed8 367cd507 3070dd17 f70e5939 ffc00b31 68581511 64f98fa7 befa4fa4',
  sha256: '6a09e667 bb67ae85 3c6ef372 a54ff53a 510e527f 9b05688c 1f83d9ab 5be0cd19',
  sha384: `
    cbbb9d5d c1059ed8 629a292a 367cd507 9159015a 3070dd17 152fecd8 f70e5939
    67332667 ffc00b31 8eb44a87 68581511 db0c2e0d 64f98fa7 47b5481d befa4fa4`,
  sha512: `
    6a09e667 f3bcc908 bb67ae85 84caa73b 3c6ef372 fe94f82b a54ff53a 5f1d36f1
    510e527f ade682d1 9b05688c 2b3e6c1f 1f83d9ab fb41bd6b 5be0cd19 137e2179`,
  'sha512-224': `
    8c3d37c8 19544da2 73e19966 89dcd4d6 1dfab7ae 32ff9c82 679dd514 582f9fcf
    0f6d2b69 7bd44da8 77e36f73 04c48942 3f9d85a8 6a1d36c8 1112e6ad 91d692a1`,
  'sha512-256': `
    22312194 fc2bf72c 9f555fa3 c84c64c2 2393b86b 6f53b151 96387719 5940eabd
    96283ee2 a88effe3 be5e1e25 53863992 2b0199fc 2c85b8aa 0eb72ddc 81c52ca2`,
  sm3: '7380166f 4914b2b9 172442d7 da8a0600 a96f30bc 163138aa e38dee4d b0fb0e4e',
};
const parsed: (Int32Array | undefined)[] = [];

/** The initial chaining value of MD5, SHA-1, SHA-2 or SM3. It is shared: do not change it. */
export function initialWords(algorithm: Algorithm): Int32Array {
  const known = parsed[algorithm.id];
  if (known !== undefined) return known;
  const text = initialValues[algorithm.name];
  if (text === undefined) throw unsupported(`${algorithm.name} has no chaining value to expose`);
  const words = parseWords(text);
  parsed[algorithm.id] = words;
  return words;
}

export class BlockHasher {
  readonly #algorithm: Algorithm;
  readonly #compress: Compress;
  readonly #words: Int32Array;
  readonly #block: Uint8Array;
  #filled = 0;
  #length = 0;

  /** `state` is copied, and must be consistent: whoever reads it from storage checks it. */
  constructor(algorithm: Algorithm, compress: Compress, state?: BlockState) {
    this.#algorithm = algorithm;
    this.#compress = compress;
    this.#words = new Int32Array(state?.words ?? initialWords(algorithm));
    this.#block = new Uint8Array(algorithm.blockSize);
    if (state === undefined) return;
    this.#block.set(state.pending);
    this.#filled = state.pending.length;
    this.#length = state.length;
  }

  update(data: Uint8Array): void {
    const { length } = data;
    const blockSize = this.#block.length;
    this.#length += length;
    let start = 0;
    if (this.#filled > 0) {
      start = Math.min(length, blockSize - this.#filled);
      this.#hold(data, 0, start);
      if (this.#filled < blockSize) return;
      this.#compressHeld();
    }
    const end = length - ((length - start) % blockSize);
    if (end > start) {
      const blocks = end - start === length ? data : data.subarray(start, end);
      this.#compress(this.#algorithm, this.#words, blocks);
    }
    this.#hold(data, end, length);
  }

  /** Finishes the hash, then resets. */
  digest(): Bytes {
    const block = this.#block;
    const size = block.length;
    const littleEndian = this.#algorithm.name === 'md5';
    block[this.#filled] = 0x80;
    block.fill(0, this.#filled + 1);
    // The length takes the last eighth of a block, though it never needs more than 8 bytes of that.
    if (this.#filled >= size - size / 8) {
      this.#compressHeld();
      block.fill(0);
    }
    const highBits = Math.floor(this.#length / 2 ** 29);
    const lowBits = this.#length << 3;
    writeWord(block, size - 8, littleEndian ? lowBits : highBits, littleEndian);
    writeWord(block, size - 4, littleEndian ? highBits : lowBits, littleEndian);
    this.#compressHeld();

    const digest = allocate(this.#algorithm.digestSize);
    for (let at = 0; at < digest.length; at += 4) {
      writeWord(digest, at, this.#words[at >> 2] as number, littleEndian);
    }
    this.reset();
    return digest;
  }

  /** Starts again, and wipes what is held of the input. */
  reset(): void {
    this.#words.set(initialWords(this.#algorithm));
    this.#block.fill(0);
    this.#filled = 0;
    this.#length = 0;
  }

  /** A copy of the state, which the constructor continues from. */
  state(): BlockState {
    const pending = this.#block.slice(0, this.#filled);
    return { words: this.#words.slice(), length: this.#length, pending };
  }

  copy(): BlockHasher {
    const copy = new BlockHasher(this.#algorithm, this.#compress);
    copy.#words.set(this.#words);
    copy.#block.set(this.#block);
    copy.#filled = this.#filled;
    copy.#length = this.#length;
    return copy;
  }

  // For less than a block, a loop costs less than making a view.
  #hold(data: Uint8Array, start: number, end: number): void {
    const block = this.#block;
    let filled = this.#filled;
    for (let at = start; at < end; at++) block[filled++] = data[at] as number;
    this.#filled = filled;
  }

  #compressHeld(): void {
    this.#compress(this.#algorithm, this.#words, this.#block);
    this.#filled = 0;
  }
}
