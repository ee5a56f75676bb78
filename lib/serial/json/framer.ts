// Finds and reads the values of a stream.
import { checkFlag } from '../../core/options.js';
import { Fault } from '../errors.js';
import type { Frame, Framer, Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { readUtf8 } from '../text.js';
import type { JsonOptions } from './options.js';
import { faultOf, readJson } from './read.js';
import { isSpace, Tokenizer } from './tokenizer.js';

const LINE_FEED = 10;

function lineFramer(limits: Limits, options: JsonOptions): Framer {
  let searched = 0;
  return (pending, ended) => {
    const length = pending.indexOf(LINE_FEED, searched) + 1 || (ended ? pending.length : 0);
    searched = length === 0 ? pending.length : 0;
    if (length === 0) return undefined;
    if (length > limits.maxSize) throw tooLarge(limits);
    const line = readUtf8(pending.subarray(0, length));
    if (/^[ \t\r\n]*$/.test(line)) return { length, isBlank: true };
    const breakLength = line.endsWith('\r\n') ? 2 : line.endsWith('\n') ? 1 : 0;
    try {
      return { length, value: readJson(line.slice(0, line.length - breakLength), options, limits) };
    } catch (error) {
      if (!(error instanceof Fault && /TRUNCATED|TRAILING_DATA/.test(error.code))) throw error;
      const rule = 'in JSON lines, each value has one line, ended by LF or CRLF';
      throw new Fault(error.code, `${error.problem} (${rule})`, error.details);
    }
  };
}

/** Takes values however they are laid out. It follows the grammar, so a fault ends it at once. */
class ValueFramer {
  readonly #limits: Limits;
  readonly #options: JsonOptions;
  readonly #tokens: Tokenizer;
  /** Until a line turns out to be anything but one value, each is read without a search for its end. */
  #expectsLines = true;
  #isInValue = false;
  /** What the current line has before the pending bytes. */
  #columns = 0;
  #followsValue = false;

  constructor(limits: Limits, options: JsonOptions) {
    this.#limits = limits;
    this.#options = options;
    this.#tokens = new Tokenizer(limits.maxDepth, true);
  }

  frame(pending: Buffer, ended: boolean): Frame | undefined {
    try {
      const quick = this.#isInValue ? undefined : (this.#space(pending) ?? this.#line(pending));
      return quick ?? this.#value(pending, ended);
    } catch (error) {
      if (error instanceof Fault && error.details.line === 1 && error.details.column) {
        error.details.column += this.#columns;
      }
      throw error;
    }
  }

  #space(pending: Buffer): Frame | undefined {
    let length = 0;
    for (; length < pending.length && isSpace(pending[length]); length++) {
      if (pending[length] === LINE_FEED) this.#startLine();
      else this.#columns++;
    }
    return length === 0 ? undefined : { length, isBlank: true };
  }

  #startLine(): void {
    this.#columns = 0;
    this.#followsValue = false;
  }

  #line(pending: Buffer): Frame | undefined {
    if (!this.#expectsLines || this.#followsValue) return undefined;
    const length = pending.indexOf(LINE_FEED) + 1;
    if (length === 0 || length > this.#limits.maxSize) return undefined;
    try {
      const value = this.#read(readUtf8(pending.subarray(0, length)));
      this.#startLine();
      return { length, value };
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      this.#expectsLines = false;
      return undefined;
    }
  }

  #value(pending: Buffer, ended: boolean): Frame | undefined {
    const tokens = this.#tokens;
    this.#isInValue = true;
    let token = tokens.next(pending, ended);
    for (; token !== 'more' && token !== 'fault'; token = tokens.next(pending, ended)) {
      if (tokens.open.length === 0 && token !== 'stringPart') break;
    }
    if (token === 'more') return undefined;
    if (tokens.at > this.#limits.maxSize) throw tooLarge(this.#limits);
    if (token === 'fault') throw this.#fault(pending);
    const length = tokens.at;
    tokens.drop(length);
    this.#isInValue = false;
    if (token === 'bom') return { length, isBlank: true };
    const text = readUtf8(pending.subarray(0, length));
    const value = this.#read(text);
    if (pending[length] === LINE_FEED && length < this.#limits.maxSize) {
      this.#startLine();
      return { length: length + 1, value };
    }
    const lineStart = tokens.lineStart > -length ? text.lastIndexOf('\n') + 1 : 0;
    this.#columns = (lineStart === 0 ? this.#columns : 0) + text.length - lineStart;
    this.#followsValue = true;
    return { length, value };
  }

  #read(text: string): unknown {
    return readJson(text, this.#options, this.#limits);
  }

  #fault(pending: Buffer): Fault {
    const text = this.#tokens.faultyText(pending, 0);
    const before = pending.toString('utf8', 0, this.#tokens.faultAt);
    const cut = this.#cutLine(before, text.charAt(before.length));
    const fault = faultOf(cut ?? text, this.#options, this.#limits);
    const isTrailing = this.#followsValue && before === '' && /SYNTAX/.test(fault.code);
    if (!isTrailing) return fault;
    const problem = `more follows the end of the value; ${fault.problem}`;
    return new Fault('ERR_HASHWRIGHT_TRAILING_DATA', problem, fault.details);
  }

  /**
   * The value's first line, if the fault looks as it does when one of JSON lines is cut off. Such a
   * line may take the next for a member, so that the fault shows only at the start of a third.
   */
  #cutLine(before: string, found: string): string | undefined {
    const lineEnd = before.indexOf('\n');
    if (lineEnd === -1) return found === '\n' || found === '\r' ? before : undefined;
    const startsValue = before.endsWith('\n') && /[-\d"[{]/.test(found);
    if (found !== '' && !startsValue) return undefined;
    const between = before.slice(lineEnd).replace(/^[\r\n]+/, '');
    if (between.trim() !== '' && !this.#isJsonLine(between.trimEnd())) return undefined;
    return before.slice(0, before[lineEnd - 1] === '\r' ? lineEnd - 1 : lineEnd);
  }

  #isJsonLine(text: string): boolean {
    if (/^\s|\n/.test(text)) return false;
    try {
      this.#read(text);
      return true;
    } catch {
      return false;
    }
  }
}

export function jsonFramer(limits: Limits, options: JsonOptions = {}): Framer {
  if (checkFlag('lines', options.lines)) return lineFramer(limits, options);
  const framer = new ValueFramer(limits, options);
  return (pending, ended) => framer.frame(pending, ended);
}
