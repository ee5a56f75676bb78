import { allocate, allocateUnfilled, type Bytes, decodeLeniently } from '#platform';
import { type Alphabet, FOREIGN, isSpace, PAD, SPACE } from './alphabet.js';
import { describeForeign, Fault } from './decode-error.js';

export interface Syntax {
  readonly alphabet: Alphabet;
  readonly needsPadding: boolean;
}

const LF = 0x0a;
const CR = 0x0d;
const EQUALS = 0x3d;
/** Below this many digits, calling the host costs more than it saves. */
const MIN_BULK_DIGITS = 48;
// Node reads only the low byte of each character. On Latin-1 strings, V8 answers this at once.
const WIDE_CHARACTER = /[^\0-\xff]/;

/** Where the digits end: before any padding and white space. */
function endOfDigits(text: string): number {
  let end = text.length;
  while (end > 0) {
    const code = text.charCodeAt(end - 1);
    if (code !== EQUALS && !isSpace(code)) break;
    end--;
  }
  return end;
}

/**
 * Counts the characters of line endings, guessing that each line is as long as the last so that
 * most of the text is never read. It may count too few, but never too many.
 */
function countLineEndings(text: string, start: number, end: number): number {
  let count = 0;
  for (let line = start; ; ) {
    let at = text.indexOf('\n', line);
    if (at < 0 || at >= end) return count;
    const size = at > line && text.charCodeAt(at - 1) === CR ? 2 : 1;
    const stride = at + 1 - line;
    do {
      count += size;
      line = at + 1;
      at += stride;
    } while (
      at < end &&
      text.charCodeAt(at) === LF &&
      (size === 1 || text.charCodeAt(at - 1) === CR)
    );
  }
}

/** Decodes Base64 or hex strictly, from text in pieces of any size. A fault is final. */
export class StrictDecoder {
  readonly #alphabet: Alphabet;
  readonly #needsPadding: boolean;
  /** The size of a character in the caller's units. */
  readonly #unit: number;
  /** The offset of the next piece. */
  #origin: number;
  /** Digits and `=` signs read in the current group. */
  #digits = 0;
  #pads = 0;
  #lastDigit = 0;
  #lastDigitOffset = 0;
  /** Just past the last character that is not white space. */
  #endOffset = 0;
  #written = 0;

  constructor({ alphabet, needsPadding }: Syntax, origin: number, unit: number) {
    this.#alphabet = alphabet;
    this.#needsPadding = needsPadding;
    this.#origin = origin;
    this.#unit = unit;
  }

  /** Gives every byte that `text` completes. */
  write(text: string): Bytes | Fault {
    const { bitsPerDigit, groupSize } = this.#alphabet;
    const end = endOfDigits(text);
    let start = 0;
    let headDigits = 0;
    // The head finishes the group that the last piece left open.
    for (; start < end && (this.#digits + headDigits) % groupSize !== 0; start++) {
      if (!isSpace(text.charCodeAt(start))) headDigits++;
    }
    const bulkDigits = end - start - countLineEndings(text, start, end);
    const bits = this.#spareBits() + (headDigits + bulkDigits) * bitsPerDigit;
    const bytes = allocateUnfilled(Math.floor(bits / 8));
    this.#written = 0;
    let at = 0;
    if (this.#pads === 0 && bulkDigits >= MIN_BULK_DIGITS) {
      at = this.#readDigits(text, 0, start, bytes);
      if (at === start) at = this.#readBulk(text, start, end, bulkDigits, bytes);
    }
    const fault = this.#scan(text, at, bytes);
    if (fault !== undefined) return fault;
    this.#origin += text.length * this.#unit;
    if (this.#written === bytes.length) return bytes;
    const exact = allocate(this.#written);
    exact.set(bytes.subarray(0, this.#written));
    // The text may be a private key, and the caller can wipe only what it is given.
    bytes.fill(0);
    return exact;
  }

  end(): Fault | undefined {
    if (this.#digits === 0) return undefined;
    const missing = this.#alphabet.groupSize - this.#digits - this.#pads;
    if (missing === 0) return undefined;
    if (this.#digits === 1 || this.#hasStrayBits()) {
      return new Fault(this.#endOffset, 'the text is cut off in the middle of a byte');
    }
    if (this.#pads === 0 && !this.#needsPadding) return undefined;
    const fix = this.#pads === 0 ? '; if it is unpadded on purpose, turn padding off' : '';
    return new Fault(
      this.#endOffset,
      `the text is cut off, or lacks the padding '${'='.repeat(missing)}'${fix}`,
    );
  }

  /** How many bits of the last digit belong to no byte yet. */
  #spareBits(): number {
    return (this.#digits * this.#alphabet.bitsPerDigit) & 7;
  }

  #hasStrayBits(): boolean {
    return (this.#lastDigit & ((1 << this.#spareBits()) - 1)) !== 0;
  }

  #offsetOf(index: number): number {
    return this.#origin + index * this.#unit;
  }

  #noteDigit(value: number, index: number): void {
    this.#lastDigit = value;
    this.#lastDigitOffset = this.#offsetOf(index);
    this.#endOffset = this.#offsetOf(index + 1);
  }

  /**
   * Lets the host decode from the start of a group, and gives the index to go on from. The host
   * drops what it does not know, so if it writes as many bytes as `count` digits make, every one
   * of them was a digit. Otherwise nothing is taken, and the slow scan finds out why.
   */
  #readBulk(text: string, start: number, end: number, count: number, into: Bytes): number {
    const { values, bitsPerDigit, groupSize, format, rivals } = this.#alphabet;
    const lastDigit = values[text.charCodeAt(end - 1)] ?? FOREIGN;
    if (lastDigit < 0 || WIDE_CHARACTER.test(text)) return start;
    if (rivals.some((rival) => text.includes(rival))) return start;
    // A lone last digit makes no byte, so it could stand in for a character that was dropped.
    const isLone = count % groupSize === 1;
    const bulk = isLone ? text.slice(start, end - 1) : text.slice(start);
    const size = Math.floor((count * bitsPerDigit) / 8);
    if (decodeLeniently(bulk, format, into, this.#written) !== size) return start;
    this.#written += size;
    this.#digits = count % groupSize;
    this.#noteDigit(lastDigit, end - 1);
    return end;
  }

  #scan(text: string, start: number, into: Bytes): Fault | undefined {
    const { values } = this.#alphabet;
    for (let at = start; at < text.length; at++) {
      if (this.#pads === 0) at = this.#readDigits(text, at, text.length, into);
      if (at === text.length) break;
      const value = values[text.charCodeAt(at)] ?? FOREIGN;
      if (value === SPACE) continue;
      const offset = this.#offsetOf(at);
      if (value === FOREIGN) {
        return new Fault(offset, describeForeign(this.#alphabet, text.codePointAt(at) as number));
      }
      if (value !== PAD) {
        return new Fault(offset, 'text follows the padding; decode joined values one by one');
      }
      const fault = this.#readPad(offset);
      if (fault !== undefined) return fault;
    }
    return undefined;
  }

  /** Reads digits and white space, and gives the index of whatever else comes first. */
  #readDigits(text: string, start: number, end: number, into: Bytes): number {
    const { values, bitsPerDigit, groupSize } = this.#alphabet;
    let bits = this.#lastDigit;
    let bitCount = this.#spareBits();
    let digits = this.#digits;
    let written = this.#written;
    let last = -1;
    let at = start;
    for (; at < end; at++) {
      const code = text.charCodeAt(at);
      const value = code < 128 ? (values[code] as number) : FOREIGN;
      if (value < 0) {
        if (value === SPACE) continue;
        break;
      }
      bits = (bits << bitsPerDigit) | value;
      bitCount += bitsPerDigit;
      if (bitCount >= 8) {
        bitCount -= 8;
        into[written++] = bits >> bitCount;
      }
      digits++;
      last = at;
    }
    if (last >= 0) this.#noteDigit(bits & ((1 << bitsPerDigit) - 1), last);
    this.#digits = digits % groupSize;
    this.#written = written;
    return at;
  }

  #readPad(offset: number): Fault | undefined {
    if (this.#digits < 2 || this.#digits + this.#pads === this.#alphabet.groupSize) {
      return new Fault(offset, "bad padding: no '=' belongs here, so characters are lost or added");
    }
    // Were these ignored, several texts would decode to the same bytes.
    if (this.#hasStrayBits()) {
      return new Fault(
        this.#lastDigitOffset,
        'bad padding: the unused bits of the last character are not zero, so it was changed',
      );
    }
    this.#pads++;
    this.#endOffset = offset + this.#unit;
    return undefined;
  }
}
