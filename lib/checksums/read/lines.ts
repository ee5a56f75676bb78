import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { type HashwrightError, limitExceeded } from '../../core/errors.js';
import { type NamedPath, namePath } from '../../core/paths.js';
import { sniffEncoding } from '../../core/text.js';
import { binaryList } from '../errors.js';

export const MAX_LINE_BYTES = 64 * 1024;
const MAX_LINES = 10_000_000;
// Enough to hold the end of the first line, even in UTF-16.
const HEAD_BYTES = 2 * MAX_LINE_BYTES + 8;
const [NUL, LF, CR] = [0, 10, 13];

// Bytes that are not UTF-8 travel through the parser as lone surrogates, which no valid text has.
const RAW_BASE = 0xdc00;
const rawByte = /[\udc80-\udcff]/u;

function decodeRawLine(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return latin1.replace(/[\x80-\xff]/g, (c) => String.fromCharCode(RAW_BASE + c.charCodeAt(0)));
}

/** A name cut from a line, with its exact bytes if they are not UTF-8. */
export function nameFromLine(name: string): NamedPath {
  // Encoding as Latin-1 keeps the low byte of each code unit.
  return rawByte.test(name) ? namePath(Buffer.from(name, 'latin1')) : { path: name };
}

/** Cuts a list's bytes into lines as they arrive, whatever the encoding and the line ends. */
export class LineSplitter {
  /** Whether lines end in NUL, as `sha256sum -z` writes them. Known before the first line. */
  zeroTerminated = false;
  readonly #onLine: (text: string, line: number) => void;
  #pending: Buffer = Buffer.alloc(0);
  #started = false;
  #utf16: TextDecoder | undefined;
  #line = 0;

  constructor(onLine: (text: string, line: number) => void) {
    this.#onLine = onLine;
  }

  push(bytes: Uint8Array): void {
    for (let at = 0; at < bytes.length; at += MAX_LINE_BYTES) {
      const piece = this.#toUtf8(bytes.subarray(at, at + MAX_LINE_BYTES), true);
      this.#pending = Buffer.concat([this.#pending, piece]);
      if (!this.#started && this.#pending.length >= HEAD_BYTES) this.#start();
      if (this.#started) this.#emitWholeLines();
    }
  }

  end(): void {
    if (!this.#started) this.#start();
    this.#emit(Buffer.concat([this.#pending, this.#toUtf8(new Uint8Array(), false)]));
  }

  #start(): void {
    const { encoding, bomLength } = sniffEncoding(this.#pending);
    if (encoding !== 'utf-8') this.#utf16 = new TextDecoder(encoding, { fatal: true });
    this.#pending = Buffer.from(this.#toUtf8(this.#pending.subarray(bomLength), true));
    this.zeroTerminated = this.#pending.subarray(0, MAX_LINE_BYTES + 1).includes(NUL);
    this.#started = true;
  }

  #toUtf8(bytes: Uint8Array, stream: boolean): Uint8Array {
    try {
      return this.#utf16 ? Buffer.from(this.#utf16.decode(bytes, { stream })) : bytes;
    } catch {
      throw binaryList();
    }
  }

  #emitWholeLines(): void {
    const pending = this.#pending;
    // A CR at the very end may be half of a CRLF.
    const last = this.zeroTerminated
      ? pending.lastIndexOf(NUL)
      : Math.max(pending.lastIndexOf(LF), pending.subarray(0, -1).lastIndexOf(CR));
    this.#emit(pending.subarray(0, last + 1));
    this.#pending = pending.subarray(last + 1);
    if (this.#pending.length > MAX_LINE_BYTES + 1) throw this.#tooLong(this.#line + 1);
  }

  #emit(bytes: Buffer): void {
    if (!this.zeroTerminated && bytes.includes(NUL)) throw binaryList();
    const encoding = isUtf8(bytes) ? 'utf8' : 'latin1';
    const lineEnd = this.zeroTerminated ? '\0' : bytes.includes(CR) ? /\r\n?|\n/ : '\n';
    const lines = bytes.toString(encoding).split(lineEnd);
    if (lines.at(-1) === '') lines.pop();
    for (const text of lines) {
      if (++this.#line > MAX_LINES) {
        throw limitExceeded('the list has over 10,000,000 lines; split it into several');
      }
      if (text.length > MAX_LINE_BYTES / 3 && Buffer.byteLength(text, encoding) > MAX_LINE_BYTES) {
        throw this.#tooLong(this.#line);
      }
      this.#onLine(encoding === 'utf8' ? text : decodeRawLine(text), this.#line);
    }
  }

  #tooLong(line: number): HashwrightError {
    return limitExceeded(`line ${line} is over 64 KiB long, so this is not a checksum list`);
  }
}
