import { constants, isAscii } from 'node:buffer';

const EMPTY: Buffer = Buffer.alloc(0);
const LF = Buffer.from('\n');
const CR = 13;
// Lines are cut from a window of text this long: one call into Node then serves many lines.
const WINDOW_BYTES = 8192;

/**
 * Received bytes that are not read yet, in one piece. Memory is never written twice, so the views
 * that `take` gives stay valid.
 */
export class ByteQueue {
  /** How many bytes the waiting read needs in all, if it knows. Guides allocation. */
  wanted = 0;
  #bytes = EMPTY;
  #start = 0;
  #end = 0;
  // A search resumes where it stopped, or a trickling peer would cost quadratic time.
  #searchedFor: Uint8Array = EMPTY;
  #searched = 0;
  #window = '';
  #windowStart = 0;
  #windowIsAscii = false;

  get length(): number {
    return this.#end - this.#start;
  }

  append(chunk: Buffer): void {
    const held = this.length;
    if (held === 0) {
      this.#use(chunk, chunk.length);
      return;
    }
    if (this.#end + chunk.length > this.#bytes.length) {
      // A length that the peer only claims is believed in step with what it has really sent.
      const spare = this.wanted > held ? Math.min(this.wanted - held, 15 * held) : held;
      const size = Math.min(held + spare + chunk.length, constants.MAX_LENGTH);
      const grown = Buffer.allocUnsafe(size);
      this.#bytes.copy(grown, 0, this.#start, this.#end);
      this.#use(grown, held);
    }
    this.#bytes.set(chunk, this.#end);
    this.#end += chunk.length;
  }

  peek(count: number): Buffer {
    if (count === this.#bytes.length) return this.#bytes;
    return this.#bytes.subarray(this.#start, this.#start + count);
  }

  byteAt(offset: number): number {
    return this.#bytes[this.#start + offset] as number;
  }

  uint32At(offset: number): number {
    return this.#bytes.readUInt32BE(this.#start + offset);
  }

  skip(count: number): void {
    this.#start += count;
    this.#searched = 0;
    this.wanted = 0;
    if (this.#start === this.#end) this.#use(EMPTY, 0);
  }

  take(count: number): Buffer {
    const taken = this.peek(count);
    this.skip(count);
    return taken;
  }

  indexOf(delimiter: Uint8Array): number {
    const from = delimiter === this.#searchedFor ? this.#searched : 0;
    const found = this.#bytes.subarray(this.#start + from, this.#end).indexOf(delimiter);
    if (found >= 0) return from + found;
    this.#searchedFor = delimiter;
    this.#searched = Math.max(0, this.length - delimiter.length + 1);
    return -1;
  }

  /** The next line without its ending; undefined if there is no whole one within `maxBytes`. */
  takeLine(maxBytes: number): string | undefined {
    const start = this.#start;
    let inWindow = this.#window.indexOf('\n', start - this.#windowStart);
    if (inWindow < 0 && this.#searched === 0 && start < this.#end) inWindow = this.#moveWindow();
    const lineFeed = inWindow < 0 ? start + this.indexOf(LF) : this.#windowStart + inWindow;
    if (lineFeed < start) return undefined;
    const end = lineFeed > start && this.#bytes[lineFeed - 1] === CR ? lineFeed - 1 : lineFeed;
    if (end - start > maxBytes) return undefined;
    const line =
      inWindow >= 0 && this.#windowIsAscii
        ? this.#window.slice(start - this.#windowStart, end - this.#windowStart)
        : this.#bytes.toString(undefined, start, end);
    this.skip(lineFeed + 1 - start);
    return line;
  }

  #moveWindow(): number {
    const bytes = this.peek(Math.min(this.length, WINDOW_BYTES));
    this.#window = bytes.toString('latin1');
    this.#windowStart = this.#start;
    this.#windowIsAscii = isAscii(bytes);
    return this.#window.indexOf('\n');
  }

  #use(bytes: Buffer, end: number): void {
    this.#bytes = bytes;
    this.#start = 0;
    this.#end = end;
    this.#window = '';
  }
}
