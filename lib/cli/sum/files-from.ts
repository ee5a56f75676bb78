// Reads the names of `--files-from` as they arrive. Names are handled as Latin-1, a character for
// each byte, so that those that are not UTF-8 stay exact.
import { createReadStream, lstatSync } from 'node:fs';
import { TextDecoder } from 'node:util';
import { codeOf, HashwrightError, limitExceeded } from '../../core/errors.js';
import { type FileName, fromLatin1 } from '../../core/paths.js';
import { sniffEncoding, type TextEncoding } from '../../core/text.js';
import { readStdin } from '../stdin.js';
import { describeError } from '../terminal.js';

const MAX_NAME_BYTES = 64 * 1024;
const SNIFFED_BYTES = 4;

/** How git writes a name with unusual characters, unless it is given -z. */
const quotedByGit = /^"(?:[^"\\]|\\[abtnvfr"\\]|\\(?!000)[0-3][0-7]{2})+"$/;

function unquote(line: string): string {
  return line.slice(1, -1).replace(/\\(\d{3}|.)/g, (_, code: string) => {
    if (code.length === 3) return String.fromCharCode(Number.parseInt(code, 8));
    return '\x07\b\t\n\v\f\r'['abtnvfr'.indexOf(code)] ?? code;
  });
}

const toName = (text: string): FileName => (/[\x80-\xff]/.test(text) ? fromLatin1(text) : text);

function exists(text: string): boolean {
  try {
    return lstatSync(toName(text), { throwIfNoEntry: false }) !== undefined;
  } catch {
    return false;
  }
}

/** Names of one letter between NULs look like UTF-16, and a name may start like its BOM. */
function encodingOf(head: Buffer, zero: boolean): { encoding: TextEncoding; bomLength: number } {
  const sniffed = sniffEncoding(head);
  const hasWideEnd = ['\0\0', '\n\0', '\0\n'].some((end) => head.includes(end));
  const isSure = hasWideEnd || (sniffed.bomLength > 0 && !zero && head.includes(0));
  return sniffed.encoding === 'utf-8' || isSure ? sniffed : { encoding: 'utf-8', bomLength: 0 };
}

class NameSplitter {
  readonly #source: string;
  readonly #zero: boolean;
  readonly #separator: string;
  /** The first bytes, until there are enough to tell the encoding. */
  #head: Buffer | undefined = Buffer.alloc(0);
  #utf16: TextDecoder | undefined;
  #unfinished = '';
  #count = 0;
  #hasCrlf = false;

  constructor(source: string, zero: boolean) {
    this.#source = source;
    this.#zero = zero;
    this.#separator = zero ? '\0' : '\n';
  }

  /** The names that `bytes` complete. */
  push(bytes: Buffer, isLast: boolean): FileName[] {
    const text = this.#unfinished + this.#decode(bytes, isLast);
    if (!this.#zero && text.includes('\0'))
      throw this.#damaged('has NUL bytes; if they separate its names, add -z');
    const lines = text.split(this.#separator);
    this.#unfinished = isLast ? '' : (lines.pop() as string);
    const names: FileName[] = [];
    for (const line of lines) {
      this.#checkLength(line);
      const name = !this.#zero ? this.#readLine(line) : isLast ? this.#readTail(line) : line;
      if (name !== '') names.push(toName(name));
      this.#count++;
    }
    this.#checkLength(this.#unfinished);
    return names;
  }

  #decode(given: Buffer, isLast: boolean): string {
    let bytes = given;
    if (this.#head !== undefined) {
      const head = Buffer.concat([this.#head, bytes]);
      const isTooShort = head.length < SNIFFED_BYTES && !head.includes(this.#separator) && !isLast;
      this.#head = isTooShort ? head : undefined;
      if (isTooShort) return '';
      const { encoding, bomLength } = encodingOf(head, this.#zero);
      if (encoding !== 'utf-8') this.#utf16 = new TextDecoder(encoding, { fatal: true });
      bytes = head.subarray(bomLength);
    }
    try {
      if (this.#utf16) bytes = Buffer.from(this.#utf16.decode(bytes, { stream: !isLast }));
    } catch {
      throw this.#damaged('starts as UTF-16, but is cut off or has other bytes too');
    }
    return bytes.toString('latin1');
  }

  /** A file with exactly this name always wins, as the `Icon\r` of macOS must. */
  #readLine(given: string): string {
    let line = given;
    if (line.endsWith('\r')) {
      this.#hasCrlf ||= !exists(line);
      if (this.#hasCrlf) line = line.slice(0, -1);
    }
    if (/^[ \t]+$/.test(line) && !exists(line)) return '';
    return quotedByGit.test(line) && !exists(line) ? unquote(line) : line;
  }

  /** What follows the last NUL: a name, or the line end that an editor or PowerShell added. */
  #readTail(text: string): string {
    if (!text.includes('\n') || exists(text)) return text;
    if (/^[\r\n]+$/.test(text)) return '';
    if (this.#count === 0) throw this.#hasLines();
    return text;
  }

  #checkLength(line: string): void {
    if (line.length <= MAX_NAME_BYTES) return;
    if (this.#count === 0 && line.includes('\n')) throw this.#hasLines();
    const place = `${this.#zero ? 'name' : 'line'} ${this.#count + 1}`;
    throw limitExceeded(`${this.#source}: ${place} is over 64 KiB long, which no file's name is`);
  }

  #hasLines(): HashwrightError {
    return this.#damaged('has lines, but -z means that NULs separate its names; leave out -z');
  }

  #damaged(fault: string): HashwrightError {
    return new HashwrightError('ERR_HASHWRIGHT_LIST_DAMAGED', `${this.#source}: the list ${fault}`);
  }
}

/** The names in a file, or for `-` in standard input, in runs of a bounded size. */
export async function* readNames(path: string, zero: boolean): AsyncGenerator<FileName[]> {
  const source = path === '-' ? 'standard input' : path;
  const splitter = new NameSplitter(source, zero);
  try {
    const chunks: AsyncIterable<Buffer> = path === '-' ? readStdin() : createReadStream(path);
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += MAX_NAME_BYTES)
        yield splitter.push(chunk.subarray(at, at + MAX_NAME_BYTES), false);
    }
  } catch (error) {
    if (codeOf(error)?.startsWith('ERR_')) throw error;
    // The error of a read does not name its file.
    throw new Error(`${source}: ${describeError(error, false)}`, { cause: error });
  }
  yield splitter.push(Buffer.alloc(0), true);
}
