import { constants, isAscii, isUtf8, transcode } from 'node:buffer';

function decode(bytes: Buffer): string {
  // Several times as fast as V8's decoder, but it refuses bad bytes and needs a Node with ICU.
  const canTranscode = bytes.length > 512 && transcode !== undefined && isUtf8(bytes);
  return canTranscode ? transcode(bytes, 'utf8', 'utf16le').toString('utf16le') : bytes.toString();
}

/** A run of whole lines, decoded at once, since a call into Node costs more than a short line. */
export class LineWindow {
  /** One character for each byte, so that its offsets are those of the buffer. */
  readonly #raw: string;
  /** Undefined for ASCII, where it would equal `#raw`. */
  readonly #decoded: string | undefined;
  readonly #start: number;
  // The same place, in the buffer and in `#decoded`.
  #nextByte: number;
  #nextCharacter = 0;

  /** `lines` stands at offset `start` of its buffer. */
  constructor(lines: Buffer, start: number) {
    this.#raw = lines.toString('latin1');
    this.#decoded = isAscii(lines) ? undefined : decode(lines);
    this.#start = start;
    this.#nextByte = start;
  }

  /** The buffer's offset of the next LF, or -1 if that is past the window. */
  findLineFeed(from: number): number {
    const index = this.#raw.indexOf('\n', from - this.#start);
    return index < 0 ? -1 : this.#start + index;
  }

  /** A line's text, or undefined if another kind of read has made us lose our place. */
  cut(start: number, end: number, lineFeed: number): string | undefined {
    if (this.#decoded === undefined) return this.#raw.slice(start - this.#start, end - this.#start);
    if (start !== this.#nextByte) return undefined;
    const from = this.#nextCharacter;
    const to = this.#decoded.indexOf('\n', from);
    this.#nextByte = lineFeed + 1;
    this.#nextCharacter = to + 1;
    return this.#decoded.slice(from, to - (lineFeed - end));
  }
}

const EMPTY: Buffer = Buffer.alloc(0);
const LF = Buffer.from('\n');
const CR = 13;
// A line that the caller keeps may keep its whole window alive.
const WINDOW_BYTES = 16 * 1024;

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
  #window: LineWindow | undefined;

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
    let lineFeed = this.#window?.findLineFeed(start) ?? -1;
    if (lineFeed < 0) {
      const index = this.indexOf(LF);
      if (index < 0) return undefined;
      lineFeed = start + index;
      this.#moveWindow(index);
    }
    const end = lineFeed > start && this.#bytes[lineFeed - 1] === CR ? lineFeed - 1 : lineFeed;
    if (end - start > maxBytes) return undefined;
    const line =
      this.#window?.cut(start, end, lineFeed) ?? this.#bytes.toString('utf8', start, end);
    this.skip(lineFeed + 1 - start);
    return line;
  }

  /** A window is worth making only for more than one line. */
  #moveWindow(firstLineFeed: number): void {
    const last = this.peek(Math.min(this.length, WINDOW_BYTES)).lastIndexOf(LF);
    this.#window =
      last > firstLineFeed ? new LineWindow(this.peek(last + 1), this.#start) : undefined;
  }

  #use(bytes: Buffer, end: number): void {
    this.#bytes = bytes;
    this.#start = 0;
    this.#end = end;
    this.#window = undefined;
  }
}
