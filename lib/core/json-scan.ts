// Finds what JSON.parse would let through or change: repeated keys, inexact numbers, deep nesting.
import {
  DEFAULT_LIMITS,
  type DocumentLimits,
  isOutOfRange,
  MAX_MEMBERS,
} from './document-limits.js';
import { type ErrorCode, HashwrightError } from './errors.js';
import { quote } from './escape.js';
import { decodeSavedText, locate } from './text.js';

/** Up to this many keys, comparing hashes one by one is quicker than a Set. */
const FEW_KEYS = 32;

/** No integer of this length is unsafe, and no fraction of this length is out of range. */
const SAFE_LENGTH = 15;
const IN_RANGE_LENGTH = 300;

const TAB = 9;
const LINE_FEED = 10;
const RETURN = 13;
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
const OPEN_OBJECT = 123;
const CLOSE_OBJECT = 125;

const escapeSequence = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y;
const cutEscapeSequence = /\\(?:u[\da-fA-F]{0,3})?$/y;

export class JsonScanError extends HashwrightError {
  /** The message without its place. */
  readonly problem: string;
  readonly line: number;
  readonly column: number;
  /** The keys and indexes that lead to the place. */
  readonly path: (string | number)[] = [];

  constructor(code: ErrorCode, problem: string, text: string, index: number) {
    const { line, column } = locate(text, index);
    super(code, `JSON at line ${line}, column ${column}: ${problem}`);
    this.problem = problem;
    this.line = line;
    this.column = column;
  }
}

/** Judges a number's literal, and returns the error to raise if it is refused. */
export type NumberCheck = (literal: string) => { code: ErrorCode; problem: string } | undefined;

/** A hash and an index for each key of the objects that are open. No scan runs inside another. */
const keys: number[] = [];

/** Each method takes the index at which its piece starts, and returns the index after it. */
class Scanner {
  readonly #text: string;
  readonly #limits: DocumentLimits;
  readonly #checkLongNumber: NumberCheck;
  /** Only finds where strings end, and leaves what is in them for the parser to check. */
  readonly #skipsStrings: boolean;
  /** The character at which `#space` or `#digits` stopped, or -1 at the end. */
  #next = -1;
  #keyHash = 0;
  #values = 0;

  constructor(
    text: string,
    limits: DocumentLimits,
    checkLongNumber: NumberCheck,
    skipsStrings: boolean,
  ) {
    this.#skipsStrings = skipsStrings;
    this.#text = text;
    this.#limits = limits;
    this.#checkLongNumber = checkLongNumber;
  }

  document(): void {
    const end = this.#space(this.#value(this.#space(0), 0, 0));
    if (end < this.#text.length) {
      this.#fail('ERR_HASHWRIGHT_TRAILING_DATA', 'more follows the end of the document', end);
    }
  }

  #fail(code: ErrorCode, problem: string, at: number): never {
    throw new JsonScanError(code, problem, this.#text, at);
  }

  #expected(what: string, at: number): never {
    const found = this.#text.codePointAt(at);
    if (found === undefined) {
      this.#fail('ERR_HASHWRIGHT_TRUNCATED', `the document is cut off; expected ${what}`, at);
    }
    const problem = `expected ${what}, but found ${quote(String.fromCodePoint(found))}`;
    this.#fail('ERR_HASHWRIGHT_SYNTAX', problem + hint(this.#text, at), at);
  }

  /** Reading past the end would make V8 give up its fast code. */
  #code(at: number): number {
    return at < this.#text.length ? this.#text.charCodeAt(at) : -1;
  }

  #space(start: number): number {
    let at = start;
    let code = this.#code(at);
    while (code <= SPACE && isSpace(code)) code = this.#code(++at);
    this.#next = code;
    return at;
  }

  #value(at: number, depth: number, keysInUse: number): number {
    const { maxDepth, maxValues } = this.#limits;
    if (++this.#values > maxValues) {
      this.#fail('ERR_HASHWRIGHT_LIMIT', `there are more than ${maxValues} values (maxValues)`, at);
    }
    const code = this.#next;
    if (code === QUOTE) return this.#skipsStrings ? this.#skipString(at) : this.#string(at);
    if (code === MINUS || (code >= ZERO && code <= ZERO + 9)) return this.#number(at);
    if (code !== OPEN_OBJECT && code !== OPEN_ARRAY) return this.#word(at, code);
    if (depth >= maxDepth) {
      this.#fail('ERR_HASHWRIGHT_LIMIT', `nesting is deeper than ${maxDepth} (maxDepth)`, at);
    }
    return code === OPEN_OBJECT
      ? this.#object(at, depth + 1, keysInUse)
      : this.#array(at, depth + 1, keysInUse);
  }

  #word(at: number, first: number): number {
    const word = first === 0x74 ? 'true' : first === 0x66 ? 'false' : 'null';
    for (let i = 0; i < word.length; i++) {
      if (this.#code(at + i) !== word.charCodeAt(i)) this.#expected(i ? word : 'a value', at + i);
    }
    return at + word.length;
  }

  #array(start: number, depth: number, keysInUse: number): number {
    let at = this.#space(start + 1);
    if (this.#next === CLOSE_ARRAY) return at + 1;
    for (let index = 0; ; index++) {
      try {
        at = this.#space(this.#value(at, depth, keysInUse));
      } catch (error) {
        throw within(error, index);
      }
      const code = this.#next;
      if (code === CLOSE_ARRAY) return at + 1;
      if (code !== COMMA) this.#expected("',' or ']'", at);
      at = this.#space(at + 1);
    }
  }

  #object(start: number, depth: number, firstKey: number): number {
    let keysInUse = firstKey;
    let manyKeys: Set<string> | undefined;
    let at = this.#space(start + 1);
    if (this.#next === CLOSE_OBJECT) return at + 1;
    for (;;) {
      const keyAt = at;
      at = this.#space(this.#key(at));
      if (manyKeys === undefined) {
        const hash = this.#keyHash;
        for (let i = firstKey; i < keysInUse; i += 2) {
          if (keys[i] !== hash) continue;
          if (this.#name(keys[i + 1] as number) === this.#name(keyAt)) this.#repeated(keyAt);
        }
        keys[keysInUse++] = hash;
        keys[keysInUse++] = keyAt;
        if (keysInUse - firstKey === 2 * FEW_KEYS) manyKeys = this.#names(firstKey, keysInUse);
      } else if (manyKeys.size === manyKeys.add(this.#name(keyAt)).size) {
        this.#repeated(keyAt);
      } else if (manyKeys.size > MAX_MEMBERS) {
        this.#fail('ERR_HASHWRIGHT_LIMIT', `an object has more than ${MAX_MEMBERS} members`, keyAt);
      }
      if (this.#code(at) !== COLON) this.#expected("':'", at);
      try {
        at = this.#space(this.#value(this.#space(at + 1), depth, keysInUse));
      } catch (error) {
        throw within(error, this.#name(keyAt));
      }
      const code = this.#next;
      if (code === CLOSE_OBJECT) return at + 1;
      if (code !== COMMA) this.#expected("',' or '}'", at);
      at = this.#space(at + 1);
    }
  }

  /** Also sets `#keyHash`, which is the same however the key is escaped. */
  #key(start: number): number {
    if (this.#next !== QUOTE) this.#expected('a key in double quotes', start);
    let hash = 0;
    let at = start + 1;
    for (let code = this.#code(at); code !== QUOTE; code = this.#code(++at)) {
      if (code === BACKSLASH || code < SPACE) return this.#escapedKey(start);
      hash = mix(hash, code);
    }
    this.#keyHash = hash;
    return at + 1;
  }

  #escapedKey(start: number): number {
    const name = this.#name(start);
    this.#keyHash = 0;
    for (let i = 0; i < name.length; i++) this.#keyHash = mix(this.#keyHash, name.charCodeAt(i));
    return this.#string(start);
  }

  #name(keyAt: number): string {
    const raw = this.#text.slice(keyAt + 1, this.#string(keyAt) - 1);
    return raw.includes('\\') ? JSON.parse(`"${raw}"`) : raw;
  }

  #names(from: number, to: number): Set<string> {
    const names = new Set<string>();
    for (let i = from; i < to; i += 2) names.add(this.#name(keys[i + 1] as number));
    return names;
  }

  #repeated(keyAt: number): never {
    const name = this.#name(keyAt);
    const problem = `the key ${quote(name)} is repeated; keep one of the two`;
    const error = new JsonScanError('ERR_HASHWRIGHT_DUPLICATE_KEY', problem, this.#text, keyAt);
    throw within(error, name);
  }

  #string(start: number): number {
    const text = this.#text;
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) return at + 1;
      if (code === BACKSLASH) at = this.#escape(at) - 1;
      else if (code < SPACE) this.#expected('a closing quote or an escape', at);
    }
    this.#expected('a closing quote', text.length);
  }

  #skipString(start: number): number {
    const text = this.#text;
    for (let at = text.indexOf('"', start + 1); at !== -1; at = text.indexOf('"', at + 1)) {
      let before = at - 1;
      while (text.charCodeAt(before) === BACKSLASH) before--;
      if ((at - before) % 2 === 1) return at + 1;
    }
    this.#expected('a closing quote', text.length);
  }

  #escape(at: number): number {
    escapeSequence.lastIndex = at;
    if (escapeSequence.test(this.#text)) return escapeSequence.lastIndex;
    cutEscapeSequence.lastIndex = at;
    const isCut = cutEscapeSequence.test(this.#text);
    this.#expected('an escape such as \\\\, \\n or \\u00e9', isCut ? this.#text.length : at + 1);
  }

  #digits(start: number): number {
    const text = this.#text;
    for (let at = start; ; at++) {
      const code = at < text.length ? text.charCodeAt(at) : -1;
      if (code >= ZERO && code <= ZERO + 9) continue;
      if (at === start) this.#expected('a digit', at);
      this.#next = code;
      return at;
    }
  }

  #number(start: number): number {
    const first = this.#next === MINUS ? start + 1 : start;
    let at = this.#digits(first);
    if (at - first > 1 && this.#code(first) === ZERO) {
      this.#fail('ERR_HASHWRIGHT_SYNTAX', 'a number cannot have a leading zero', first);
    }
    const hasFraction = this.#next === DOT;
    if (hasFraction) at = this.#digits(at + 1);
    if ((this.#next | 0x20) === LOWER_E) {
      const sign = this.#code(at + 1);
      at = this.#digits(sign === PLUS || sign === MINUS ? at + 2 : at + 1);
    } else if (at - start <= (hasFraction ? IN_RANGE_LENGTH : SAFE_LENGTH)) return at;
    const refusal = this.#checkLongNumber(this.#text.slice(start, at));
    if (refusal !== undefined) this.#fail(refusal.code, refusal.problem, start);
    return at;
  }
}

/** Names what people write that JSON does not have. */
function hint(text: string, at: number): string {
  const rest = text.slice(at, at + 8);
  if (/^(?:\/[/*]|#)/.test(rest)) return '; JSON has no comments';
  if (/^(?:NaN|Infinity)/.test(rest)) return '; JSON has no NaN or Infinity';
  if (rest.startsWith('```')) return '; remove the Markdown fence';
  const followsComma = /^[\]}]/.test(rest) && text.slice(0, at).trimEnd().endsWith(',');
  return followsComma ? '; remove the comma before it' : '';
}

function isSpace(code: number): boolean {
  return code === SPACE || code === LINE_FEED || code === RETURN || code === TAB;
}

function mix(hash: number, code: number): number {
  return (Math.imul(hash, 31) + code) & 0x3fffffff;
}

function within(error: unknown, key: string | number): unknown {
  if (error instanceof JsonScanError) error.path.unshift(key);
  return error;
}

/**
 * Runs `parse` on `text` if that is one JSON value, without repeated keys and within the limits on
 * depth and values; otherwise throws a `JsonScanError`. `checkLongNumber` first sees every number
 * that might be an unsafe integer or out of range. `parse` must refuse a malformed string.
 */
export function scanAndParse(
  text: string,
  limits: DocumentLimits,
  checkLongNumber: NumberCheck,
  parse: (text: string) => unknown,
): unknown {
  try {
    new Scanner(text, limits, checkLongNumber, true).document();
    return parse(text);
  } catch (error) {
    // The first fault may lie in a string, so look again, and closely.
    new Scanner(text, limits, checkLongNumber, false).document();
    throw error;
  }
}

const refuseInexact: NumberCheck = (literal) => {
  const fits = /[.eE]/.test(literal) ? !isOutOfRange(literal) : Number.isSafeInteger(+literal);
  if (fits) return undefined;
  const problem = `the number ${quote(literal, 40)} cannot be read exactly`;
  return { code: 'ERR_HASHWRIGHT_UNREPRESENTABLE', problem };
};

/** A saved JSON file's value. Whatever `JSON.parse` would drop or change is refused. */
export function parseCheckedJson(bytes: Uint8Array, limits: Partial<DocumentLimits> = {}): unknown {
  const allLimits = { ...DEFAULT_LIMITS, ...limits };
  if (bytes.length > allLimits.maxSize) {
    const problem = `JSON of ${bytes.length} bytes is over the limit of ${allLimits.maxSize}`;
    throw new HashwrightError('ERR_HASHWRIGHT_LIMIT', problem);
  }
  const text = decodeSavedText(bytes);
  if (text === undefined) {
    throw new HashwrightError('ERR_HASHWRIGHT_INVALID_UTF8', 'the JSON is not valid UTF-8');
  }
  return scanAndParse(text, allLimits, refuseInexact, JSON.parse);
}
