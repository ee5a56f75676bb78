const EMPTY = Buffer.alloc(0);

/** Bytes that have arrived and are not used up yet, in one piece. */
export class ByteQueue {
  #store: Buffer = EMPTY;
  #start = 0;
  #end = 0;

  /** Valid until the next `push`. */
  get pending(): Buffer {
    return this.#store.subarray(this.#start, this.#end);
  }

  /** Copies the chunk, since a source may fill the same memory again. */
  push(chunk: Uint8Array): void {
    if (this.#end + chunk.length > this.#store.length) {
      const { pending } = this;
      const wanted = 2 * pending.length + chunk.length;
      const fits = wanted <= this.#store.length && this.#store.length <= 4 * wanted + 2 ** 16;
      if (!fits) this.#store = Buffer.allocUnsafe(wanted);
      this.#end = pending.copy(this.#store);
      this.#start = 0;
    }
    this.#store.set(chunk, this.#end);
    this.#end += chunk.length;
  }

  drop(length: number): void {
    this.#start += length;
  }
}
