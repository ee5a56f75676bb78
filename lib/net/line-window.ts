import { isAscii, isUtf8, transcode } from 'node:buffer';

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
