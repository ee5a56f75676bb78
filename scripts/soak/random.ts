import { createCipheriv, createHash } from 'node:crypto';

/** Choices that depend on the seed alone. */
export class Random {
  #state: number;

  constructor(seed: string) {
    this.#state = createHash('sha256').update(seed).digest().readInt32BE() | 1;
  }

  /** From 0 to `limit` - 1, by xorshift. */
  below(limit: number): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<T>(values: readonly T[]): T {
    return values[this.below(values.length)] as T;
  }

  /** From 1 to `most`, with every order of magnitude as likely as any other. */
  size(most: number): number {
    return Math.round(most ** (this.below(10_001) / 10_000));
  }

  bytes(size: number): Buffer {
    const key = Uint8Array.from({ length: 16 }, () => this.below(256));
    return createCipheriv('aes-128-ctr', key, key).update(Buffer.alloc(size));
  }

  /** At most `size` bytes, from anywhere in `data`. */
  slice(data: Buffer, size: number): Buffer {
    const start = this.below(Math.max(data.length - size, 0) + 1);
    return data.subarray(start, start + size);
  }
}
