// JSON's grammar over bytes that arrive in pieces. It finds tokens and makes no values.
import { looksLikeHtml } from '../../core/text.js';
import { characterLength, readUtf8, wholeCharacters } from '../text.js';

export type Token =
  | 'arrayStart'
  | 'arrayEnd'
  | 'mapStart'
  | 'mapEnd'
  | 'number'
  | 'true'
  | 'false'
  | 'null'
  | 'bom'
  /** As much of a string as has arrived, in whole characters and escapes. */
  | 'stringPart'
  /** A whole string, or its last part. */
  | 'string'
  /** Nothing more can be said until more bytes are there. */
  | 'more'
  | 'fault';

// Each state is a shortest text that leads to it. With that in front, `readJson` can word a fault
// although the bytes before it are gone.
const TOP = '';
const AFTER_TOP = '0 ';
const FIRST_ITEM = '[';
const ITEM = '[0,';
const AFTER_ITEM = '[0 ';
const FIRST_KEY = '{';
const KEY = '{"":0,';
const AFTER_KEY = '{""';
const MEMBER = '{"":';
const AFTER_MEMBER = '{"":0 ';

const LINE_FEED = 10;
const SPACE = 32;
const QUOTE = 34;
const PLUS = 43;
const COMMA = 44;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const COLON = 58;
const OPEN_ARRAY = 91;
const BACKSLASH = 92;
const CLOSE_ARRAY = 93;
const LOWER_E = 101;
const LOWER_U = 117;
const OPEN_OBJECT = 123;
const CLOSE_OBJECT = 125;

const byteSet = (characters: string): Set<number> => new Set(Buffer.from(characters));
const shortEscapes = byteSet('"\\/bfnrt');
const hexDigits = byteSet('0123456789abcdefABCDEF');
/** Anything else would make several values of a date or a version. */
const endsOfTopNumber = byteSet(' \t\r\n"[{tfn');

const BOM = '\xef\xbb\xbf';
/** What `readJson` names as a cause, once it sees all of it. */
const NAMED_CAUSES = ['//', '/*', '```', 'NaN', 'Infinity'];
const MAX_LOOKAHEAD = 1024;

export function isSpace(byte: number | undefined): boolean {
  return byte === SPACE || byte === LINE_FEED || byte === 13 || byte === 9;
}

function skipDigits(bytes: Buffer, start: number): number {
  let at = start;
  while (at < bytes.length && ((bytes[at] as number) - ZERO) >>> 0 < 10) at++;
  return at;
}

/** Each call of `next` takes the bytes of the call before, less those dropped, and maybe more. */
export class Tokenizer {
  /** The token's first byte, and the first after it. A string's quotes belong to it. */
  start = 0;
  at = 0;
  /** The bytes that were dropped. */
  offset = 0;
  line = 1;
  lineStart = 0;
  /** For each open container: the index in an array, or -1 for an object. */
  readonly open: number[] = [];
  isKey = false;
  hasEscapes = false;
  /** Whether the number has neither a fraction nor an exponent. */
  isInteger = false;
  /** The first byte that cannot be, at or after `start`. */
  faultAt = 0;
  readonly #maxDepth: number;
  readonly #isSequence: boolean;
  #state: string = TOP;
  #isInString = false;
  /** How much of an unfinished number has been seen. */
  #numberLength = 0;

  constructor(maxDepth: number, isSequence: boolean) {
    this.#maxDepth = maxDepth;
    this.#isSequence = isSequence;
  }

  /** A text that leaves a reader where this one is, but for its depth. */
  get context(): string {
    return this.#isInString ? '"' : this.#state;
  }

  /** Whether this is at an item or a member's value, and not between them. */
  get isAtValue(): boolean {
    const state = this.#state;
    if (this.#isInString) return !this.isKey;
    return state === TOP || state === FIRST_ITEM || state === ITEM || state === MEMBER;
  }

  drop(length: number): void {
    this.offset += length;
    this.lineStart -= length;
    this.start = 0;
    this.at = 0;
  }

  next(bytes: Buffer, ended: boolean): Token {
    let { at } = this;
    if (this.#isInString) {
      this.start = at;
      return this.#string(bytes, at, ended);
    }
    for (; at < bytes.length; at++) {
      const byte = bytes[at] as number;
      if (byte <= SPACE && isSpace(byte)) {
        if (byte !== LINE_FEED) continue;
        this.line++;
        this.lineStart = at + 1;
      } else if (byte === COLON && this.#state === AFTER_KEY) this.#state = MEMBER;
      else if (byte === COMMA && this.#state === AFTER_MEMBER) this.#state = KEY;
      else if (byte === COMMA && this.#state === AFTER_ITEM) {
        this.#state = ITEM;
        (this.open[this.open.length - 1] as number)++;
      } else {
        this.start = at;
        this.at = at;
        return this.#token(bytes, byte, ended);
      }
    }
    this.start = at;
    this.at = at;
    const mayEnd = this.#state === (this.#isSequence ? TOP : AFTER_TOP);
    return mayEnd ? 'more' : this.#stop(bytes, at, ended);
  }

  /** After a fault: the text from `from` to a little past it. Throws if that is not UTF-8. */
  faultyText(bytes: Buffer, from: number): string {
    readUtf8(bytes.subarray(from, this.faultAt + characterLength(bytes[this.faultAt] ?? 0)));
    return bytes.toString('utf8', from, this.faultAt + MAX_LOOKAHEAD);
  }

  /** Cannot go on at `at`. A fault waits for the few bytes that may give it a name. */
  #stop(bytes: Buffer, at: number, ended: boolean): Token {
    this.faultAt = at;
    if (ended) return 'fault';
    if (at + characterLength(bytes[at] ?? 0) > bytes.length) return 'more';
    const rest = bytes.toString('latin1', at, at + MAX_LOOKAHEAD);
    const mayBeNamed =
      rest[0] === '<' && this.context === TOP
        ? rest.length < MAX_LOOKAHEAD && !looksLikeHtml(rest) && /^<(?:\?xml|[^>\n]*$)/i.test(rest)
        : NAMED_CAUSES.some((cause) => cause.length > rest.length && cause.startsWith(rest));
    return mayBeNamed ? 'more' : 'fault';
  }

  #token(bytes: Buffer, byte: number, ended: boolean): Token {
    const { start } = this;
    const state = this.#state;
    if (byte === QUOTE && (state === KEY || state === FIRST_KEY)) {
      this.isKey = true;
      this.#state = AFTER_KEY;
      return this.#string(bytes, start + 1, ended);
    }
    if (byte === CLOSE_OBJECT && (state === AFTER_MEMBER || state === FIRST_KEY)) {
      this.open.pop();
      return this.#endValue('mapEnd', start + 1);
    }
    if (byte === CLOSE_ARRAY && (state === AFTER_ITEM || state === FIRST_ITEM)) {
      this.open.pop();
      return this.#endValue('arrayEnd', start + 1);
    }
    if (!this.isAtValue) return this.#stop(bytes, start, ended);
    if (byte === QUOTE) {
      this.isKey = false;
      return this.#string(bytes, start + 1, ended);
    }
    if (byte === MINUS || (byte >= ZERO && byte <= ZERO + 9)) return this.#number(bytes, ended);
    if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      if (this.open.length >= this.#maxDepth) return this.#stop(bytes, start, ended);
      this.at = start + 1;
      this.open.push(byte === OPEN_ARRAY ? 0 : -1);
      this.#state = byte === OPEN_ARRAY ? FIRST_ITEM : FIRST_KEY;
      return byte === OPEN_ARRAY ? 'arrayStart' : 'mapStart';
    }
    return this.#word(bytes, byte, ended);
  }

  #endValue(token: Token, end: number): Token {
    const { open } = this;
    this.at = end;
    if (open.length === 0) this.#state = this.#isSequence ? TOP : AFTER_TOP;
    else this.#state = open[open.length - 1] === -1 ? AFTER_MEMBER : AFTER_ITEM;
    return token;
  }

  #word(bytes: Buffer, first: number, ended: boolean): Token {
    const { start } = this;
    // Files that were joined keep their marks.
    const mayBeBom = this.#state === TOP && (this.#isSequence || this.offset + start === 0);
    if (mayBeBom && first === 0xef && bytes.toString('latin1', start, start + 3) === BOM) {
      this.at = start + BOM.length;
      return 'bom';
    }
    const word = first === 0x74 ? 'true' : first === 0x66 ? 'false' : 'null';
    for (let i = 0; i < word.length; i++) {
      const at = start + i;
      if (at === bytes.length || bytes[at] !== word.charCodeAt(i)) {
        return this.#stop(bytes, at, ended);
      }
    }
    return this.#endValue(word, start + word.length);
  }

  #number(bytes: Buffer, ended: boolean): Token {
    const { start } = this;
    const seen = this.#numberLength;
    // A long number is not read again from its start for each digit that arrives.
    const isOpen = seen > 2 && !ended && skipDigits(bytes, start + seen) === bytes.length;
    const token = isOpen ? 'more' : this.#wholeNumber(bytes, ended);
    this.#numberLength = token === 'more' ? bytes.length - start : 0;
    return token;
  }

  #wholeNumber(bytes: Buffer, ended: boolean): Token {
    const { length } = bytes;
    let digits = bytes[this.start] === MINUS ? this.start + 1 : this.start;
    let at = skipDigits(bytes, digits);
    if (at > digits + 1 && bytes[digits] === ZERO) return this.#stop(bytes, digits + 1, ended);
    const integerEnd = at;
    if (at > digits && at < length && bytes[at] === DOT) {
      digits = at + 1;
      at = skipDigits(bytes, digits);
    }
    if (at > digits && at < length && ((bytes[at] as number) | 0x20) === LOWER_E) {
      const sign = at + 1 < length ? bytes[at + 1] : 0;
      digits = sign === PLUS || sign === MINUS ? at + 2 : at + 1;
      at = skipDigits(bytes, digits);
    }
    const isEnd =
      at === length ? ended : this.open.length > 0 || endsOfTopNumber.has(bytes[at] as number);
    if (at === digits || !isEnd) return this.#stop(bytes, at, ended);
    this.isInteger = at === integerEnd;
    return this.#endValue('number', at);
  }

  #string(bytes: Buffer, from: number, ended: boolean): Token {
    const { length } = bytes;
    this.hasEscapes = false;
    let at = from;
    let stop = length;
    for (; at < length; at++) {
      const byte = bytes[at] as number;
      if (byte > QUOTE && byte !== BACKSLASH) continue;
      if (byte === QUOTE) {
        this.#isInString = false;
        this.at = at + 1;
        return this.isKey ? 'string' : this.#endValue('string', at + 1);
      }
      if (byte < SPACE) {
        stop = at;
        break;
      }
      if (byte !== BACKSLASH) continue;
      const end = at + (bytes[at + 1] === LOWER_U ? 6 : 2);
      let valid = end === at + 6 || shortEscapes.has(bytes[at + 1] as number) ? at + 2 : at + 1;
      while (valid > at + 1 && valid < end && hexDigits.has(bytes[valid] as number)) valid++;
      if (valid < end) {
        stop = valid;
        break;
      }
      this.hasEscapes = true;
      at = end - 1;
    }
    this.#isInString = true;
    this.at = at === length ? Math.max(from, wholeCharacters(bytes, length)) : at;
    return this.at > this.start ? 'stringPart' : this.#stop(bytes, stop, ended);
  }
}
