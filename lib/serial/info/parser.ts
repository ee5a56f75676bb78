import { quote } from '../../core/escape.js';
import { locate } from '../../core/text.js';
import { cutOff, Fault, malformed, type Place, placed } from '../errors.js';
import type { Limits } from '../format.js';
import { tooDeep, tooManyValues } from '../limits.js';
import { NO_BREAK_SPACE, withLineFeeds } from '../text.js';
import type { PropertyTree } from '../tree/property-tree.js';
import type { Includes } from './includes.js';

/** The character that a backslash and each of these stands for. */
export const ESCAPES: ReadonlyMap<string, string> = new Map([
  ['0', '\0'],
  ['a', '\x07'],
  ['b', '\b'],
  ['f', '\f'],
  ['n', '\n'],
  ['r', '\r'],
  ['t', '\t'],
  ['v', '\v'],
  ['"', '"'],
  ["'", "'"],
  ['\\', '\\'],
]);

/** What a document shares with the files that it includes. */
interface Reading {
  limits: Limits;
  includes: Includes;
  values: number;
}

const blanks = /[ \t\v\f]*/y;
const word = /[^ \t\v\f\n;\u00a0\u2007\u202f]*/y;
const quotedRun = /[^"\\\n]*/y;

/** Reads INFO as Boost does: a key, its value if one follows on the line, and then its block. */
export class InfoParser {
  readonly #text: string;
  readonly #reading: Reading;
  #at = 0;

  constructor(text: string, reading: Reading) {
    this.#text = withLineFeeds(text);
    this.#reading = reading;
  }

  /** Adds the text's members to `root`, which lies at `depth`. */
  parse(root: PropertyTree, depth: number): void {
    const { limits } = this.#reading;
    const nul = this.#text.indexOf('\0');
    if (nul !== -1) throw malformed('there is a NUL character; write it as \\0', this.#place(nul));
    const blocks: { parent: PropertyTree; openedAt: number }[] = [];
    let parent = root;
    let last: PropertyTree | undefined;
    let startsLine = true;
    for (let next = this.#peek(); next !== ''; next = this.#peek()) {
      if (next === '\n') this.#at++;
      else if (next === '#' && startsLine) this.#directive(parent, depth + blocks.length);
      else if (next === '{') {
        if (last === undefined) throw malformed("'{' has no key before it", this.#place());
        if (depth + blocks.length >= limits.maxDepth) throw tooDeep(limits, this.#place());
        blocks.push({ parent, openedAt: this.#at++ });
        if (last.value === '') last.value = undefined;
        parent = last;
        last = undefined;
      } else if (next === '}') {
        const block = blocks.pop();
        if (block === undefined) throw malformed("'}' closes nothing", this.#place());
        this.#at++;
        parent = block.parent;
        last = undefined;
      } else {
        if (++this.#reading.values > limits.maxValues) throw tooManyValues(limits, this.#place());
        last = parent.append(next === '"' ? this.#quoted() : this.#word());
        if (next === '"' && this.#peek() === '\\') {
          throw malformed('only a value can be continued, not a key', this.#place());
        }
        last.value = this.#value();
      }
      startsLine = next === '\n';
    }
    const unclosed = blocks.at(-1);
    if (unclosed !== undefined) {
      const problem = "this '{' is never closed (a '}' needs a space between it and a word)";
      throw cutOff(problem, this.#place(unclosed.openedAt));
    }
  }

  #place(at = this.#at): Place {
    return locate(this.#text, at);
  }

  #skip(pattern: RegExp): void {
    pattern.lastIndex = this.#at;
    pattern.test(this.#text);
    this.#at = pattern.lastIndex;
  }

  /** The next character after blanks and a comment, or '' at the end. */
  #peek(): string {
    this.#skip(blanks);
    if (this.#text.charAt(this.#at) === ';') {
      const lineEnd = this.#text.indexOf('\n', this.#at);
      this.#at = lineEnd === -1 ? this.#text.length : lineEnd;
    }
    return this.#text.charAt(this.#at);
  }

  #expectLineEnd(after: string): void {
    const next = this.#peek();
    if (next !== '\n' && next !== '') {
      throw malformed(`expected the end of the line after ${after}`, this.#place());
    }
  }

  #expectQuote(what: string): void {
    const next = this.#peek();
    if (next === '"') return;
    throw (next === '' ? cutOff : malformed)(`expected ${what} in double quotes`, this.#place());
  }

  #unescape(start: number, end: number): string {
    const raw = this.#text.slice(start, end);
    if (!raw.includes('\\')) return raw;
    return raw.replace(/\\(.?)/gs, (sequence: string, letter: string, index: number) => {
      const character = ESCAPES.get(letter);
      if (character !== undefined) return character;
      const problem = `${quote(sequence)} is not an escape; write a backslash as \\\\`;
      throw malformed(problem, this.#place(start + index));
    });
  }

  #word(): string {
    const start = this.#at;
    this.#skip(word);
    // Text pasted from a web page has them, and Boost would silently join the key to its value.
    if (NO_BREAK_SPACE.test(this.#text.charAt(this.#at))) {
      const problem = 'there is a no-break space; use a plain one, or put the text in quotes';
      throw malformed(problem, this.#place());
    }
    return this.#unescape(start, this.#at);
  }

  #quoted(): string {
    const start = ++this.#at;
    for (;;) {
      this.#skip(quotedRun);
      const next = this.#text.charAt(this.#at);
      if (next === '"') return this.#unescape(start, this.#at++);
      if (next === '') throw cutOff('a string is never closed', this.#place(start - 1));
      if (next === '\n') throw malformed('a string must close on its line', this.#place(start - 1));
      const escaped = this.#text.charAt(++this.#at);
      if (escaped !== '\n' && escaped !== '') this.#at++;
    }
  }

  #value(): string {
    const next = this.#peek();
    if (next === '' || next === '\n' || next === '{' || next === '}') return '';
    if (next !== '"') return this.#word();
    let value = this.#quoted();
    while (this.#peek() === '\\') {
      this.#at++;
      this.#expectLineEnd('\\');
      while (this.#peek() === '\n') this.#at++;
      this.#expectQuote('the rest of the value');
      value += this.#quoted();
    }
    return value;
  }

  #directive(parent: PropertyTree, depth: number): void {
    const start = this.#at++;
    this.#skip(blanks);
    if (this.#word() !== 'include') {
      throw malformed(
        "the only directive is #include; a comment starts with ';'",
        this.#place(start),
      );
    }
    this.#expectQuote('a file name');
    const name = this.#quoted();
    this.#expectLineEnd('#include');
    try {
      this.#reading.includes.read(name, (text) => {
        new InfoParser(text, this.#reading).parse(parent, depth);
      });
    } catch (error) {
      const isInIncludedFile = error instanceof Fault && error.details.file !== undefined;
      throw isInIncludedFile ? error : placed(error, this.#place(start));
    }
  }
}
