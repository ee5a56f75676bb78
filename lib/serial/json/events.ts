import type { Data } from '../../core/bytes.js';
import { checkFlag, lenientOptions } from '../../core/options.js';
import { ByteQueue } from '../byte-queue.js';
import type { DecimalOptions } from '../decimal.js';
import { Fault, overLimit, placed, report } from '../errors.js';
import {
  EVENT_OPTIONS,
  type EventOptions,
  type EventReader,
  eventsOf,
  eventsOfSync,
  MAX_WHOLE,
  type Pull,
} from '../events.js';
import type { Limits } from '../format.js';
import { DEFAULT_LIMITS, resolveLimits, tooDeep } from '../limits.js';
import { type DecimalMode, readInteger, resolveDecimals } from '../numbers.js';
import { type Source, Transcoder } from '../sources.js';
import { keySlot, readKey, readString } from '../strings.js';
import { endsInHighSurrogate, readUtf8 } from '../text.js';
import { faultOf, readDecimal } from './read.js';
import { Tokenizer } from './tokenizer.js';

/** MessagePack's events, but for `length`, which JSON does not state beforehand. */
export type JsonEvent = (
  | { type: 'key' | 'chunk'; value: string }
  | { type: 'value'; value: unknown }
  | { type: 'arrayStart' | 'mapStart' | 'stringStart' | 'arrayEnd' | 'mapEnd' | 'stringEnd' }
) & { offset: number; depth: number };

export interface JsonEventOptions extends EventOptions, DecimalOptions {}

const OPTIONS = [...EVENT_OPTIONS, 'decimals'];

const MAX_NUMBER_LENGTH = 2 ** 16;
/** No integer of this length is unsafe. */
const SAFE_LENGTH = 15;
/** Longer keys are not worth remembering. */
const SHORT_KEY = 32;

/** A string that did not arrive in one piece. */
interface OpenString {
  offset: number;
  /** What has not been given out, and its offset. */
  text: string;
  textOffset: number;
  /** In bytes of UTF-8, as MessagePack would count it. */
  size: number;
  /** The first half of a pair, whose second escape may follow. */
  surrogate: string;
  isChunked: boolean;
}

class JsonEventReader implements EventReader<JsonEvent> {
  readonly #limits: Limits;
  readonly #decimals: DecimalMode;
  readonly #tokens: Tokenizer;
  readonly #transcoder = new Transcoder();
  readonly #queue = new ByteQueue();
  /** The latest key at each depth, for the path of an error. */
  readonly #keys: string[] = [];
  /** Events that one token gave besides its first. */
  readonly #waiting: JsonEvent[] = [];
  #string: OpenString | undefined;
  /** How many more bytes than UTF-16 code units there have been: in all, and in one line. */
  #surplus = 0;
  #lineSurplus = { line: 0, bytes: 0 };

  constructor(options: JsonEventOptions | undefined) {
    const { maxDepth, sequence, decimals } = lenientOptions(options, OPTIONS);
    this.#limits = resolveLimits({ maxDepth });
    this.#decimals = resolveDecimals({ decimals });
    this.#tokens = new Tokenizer(this.#limits.maxDepth, checkFlag('sequence', sequence));
  }

  push(chunk: unknown): Iterable<Pull<JsonEvent>> {
    return this.#events(this.#transcoder.push(chunk), false);
  }

  *end(): Iterable<Pull<JsonEvent>> {
    yield* this.#events(this.#transcoder.end(), false);
    yield* this.#events([Buffer.alloc(0)], true);
  }

  report(error: unknown): unknown {
    if (!(error instanceof Fault)) return report(error, 'read JSON');
    // A fault's own place counts from the start of the token. Bad UTF-16 has none.
    const { start, line, lineStart, open, isAtValue } = this.#tokens;
    const { column = 1, offset = 0, path } = error.details;
    const surplus = this.#lineSurplus.line === line ? this.#lineSurplus.bytes : 0;
    const steps = open.map((index, depth) => (index < 0 ? (this.#keys[depth] as string) : index));
    Object.assign(error.details, {
      line,
      column: start - lineStart - surplus + column,
      offset: this.#offset(start) + (this.#transcoder.isUtf16 ? 2 * (column - 1) : offset),
      path: isAtValue || path !== undefined ? steps : steps.slice(0, -1),
    });
    return report(error, 'read JSON');
  }

  *#events(slices: Iterable<Buffer>, ended: boolean): Generator<Pull<JsonEvent>> {
    for (const slice of slices) {
      this.#queue.push(slice);
      const bytes = this.#queue.pending;
      yield () => this.#next(bytes, ended);
      const { at } = this.#tokens;
      if (bytes.length - at > MAX_NUMBER_LENGTH) throw tooLongNumber();
      this.#queue.drop(at);
      this.#tokens.drop(at);
    }
  }

  /** In the source's own bytes. `at` must not lie past a character that is still to be counted. */
  #offset(at: number): number {
    const offset = this.#tokens.offset + at;
    return this.#transcoder.isUtf16 ? 2 * (offset - this.#surplus) : offset;
  }

  #next(bytes: Buffer, ended: boolean): JsonEvent | undefined {
    const tokens = this.#tokens;
    while (this.#waiting.length === 0) {
      const type = tokens.next(bytes, ended);
      const offset = this.#offset(tokens.start);
      const depth = tokens.open.length;
      switch (type) {
        case 'string':
          if (this.#string === undefined && tokens.at - tokens.start <= MAX_WHOLE) {
            return this.#wholeString(this.#text(bytes, tokens.start + 1, tokens.at - 1), offset);
          }
          this.#stringPart(bytes, offset, true);
          break;
        case 'number':
          return { type: 'value', value: this.#number(bytes), offset, depth };
        case 'mapStart':
        case 'arrayStart':
          return { type, offset, depth: depth - 1 };
        case 'mapEnd':
        case 'arrayEnd':
          return { type, offset: this.#offset(tokens.at), depth };
        case 'true':
        case 'false':
        case 'null':
          return { type: 'value', value: type === 'null' ? null : type === 'true', offset, depth };
        case 'stringPart':
          this.#stringPart(bytes, offset, false);
          break;
        case 'bom':
          this.#addSurplus(2);
          // It takes no column.
          this.#lineSurplus.bytes++;
          break;
        case 'more':
          return undefined;
        case 'fault':
          throw this.#fault(bytes);
      }
    }
    return this.#waiting.shift();
  }

  #fault(bytes: Buffer): Fault {
    const { context, start, isAtValue } = this.#tokens;
    const text = this.#tokens.faultyText(bytes, start);
    if (isAtValue && /^[[{]/.test(text)) return tooDeep(this.#limits);
    const { code, problem, details } = faultOf(
      context + text,
      { decimals: this.#decimals },
      DEFAULT_LIMITS,
    );
    const column = (details.column as number) - context.length;
    const offset = Buffer.byteLength(text.slice(0, column - 1));
    return new Fault(code, problem, { column, offset });
  }

  #addSurplus(bytes: number): void {
    const { line } = this.#tokens;
    if (this.#lineSurplus.line !== line) this.#lineSurplus = { line, bytes: 0 };
    this.#lineSurplus.bytes += bytes;
    this.#surplus += bytes;
  }

  #text(bytes: Buffer, start: number, end: number): string {
    const tokens = this.#tokens;
    const length = end - start;
    let raw: string;
    try {
      raw =
        tokens.isKey && length <= SHORT_KEY
          ? readKey(bytes, start, length, keySlot(bytes, start, length))
          : readString(bytes, start, length);
    } catch (error) {
      // This gives the words and the place that `decode` does. The quote keeps a BOM in the count.
      tokens.start = start - 1;
      readUtf8(Buffer.concat([Buffer.from('"'), bytes.subarray(start, end), Buffer.from('"')]));
      throw error;
    }
    if (raw.length !== length) this.#addSurplus(length - raw.length);
    return tokens.hasEscapes ? JSON.parse(`"${raw}"`) : raw;
  }

  #wholeString(value: string, offset: number): JsonEvent {
    const depth = this.#tokens.open.length;
    if (!this.#tokens.isKey) return { type: 'value', value, offset, depth };
    this.#keys[depth - 1] = value;
    return { type: 'key', value, offset, depth };
  }

  #stringPart(bytes: Buffer, offset: number, isLast: boolean): void {
    const { start, at, open, isKey } = this.#tokens;
    const depth = open.length;
    const from = this.#string === undefined ? start + 1 : start;
    const textOffset = this.#offset(from);
    this.#string ??= { offset, text: '', textOffset, size: 0, surrogate: '', isChunked: false };
    const string = this.#string;
    const part = string.surrogate + this.#text(bytes, from, isLast ? at - 1 : at);
    string.surrogate = !isLast && endsInHighSurrogate(part) ? part.slice(-1) : '';
    const whole = part.slice(0, part.length - string.surrogate.length);
    string.text += whole;
    string.size += Buffer.byteLength(whole);
    if (isLast) this.#string = undefined;
    if (string.size <= MAX_WHOLE) {
      if (isLast) this.#waiting.push(this.#wholeString(string.text, string.offset));
      return;
    }
    if (!string.isChunked) {
      string.isChunked = true;
      if (isKey) this.#keys[depth - 1] = '(long key)';
      this.#waiting.push({ type: 'stringStart', offset: string.offset, depth });
    }
    if (string.text !== '') {
      const { text: value, textOffset: offset } = string;
      this.#waiting.push({ type: 'chunk', value, offset, depth: depth + 1 });
      string.text = '';
      string.textOffset = this.#offset(at - string.surrogate.length * '\\ud800'.length);
    }
    if (isLast) this.#waiting.push({ type: 'stringEnd', offset: this.#offset(at), depth });
  }

  #number(bytes: Buffer): unknown {
    const { start, at, isInteger } = this.#tokens;
    if (isInteger && at - start <= SAFE_LENGTH) {
      const isNegative = bytes[start] === 45;
      let value = 0;
      for (let i = isNegative ? start + 1 : start; i < at; i++) {
        value = value * 10 + ((bytes[i] as number) - 48);
      }
      return isNegative ? -value : value;
    }
    try {
      if (at - start > MAX_NUMBER_LENGTH) throw tooLongNumber();
      const literal = readString(bytes, start, at - start);
      return isInteger ? readInteger(literal) : readDecimal(literal, this.#decimals);
    } catch (error) {
      throw placed(error, { path: [] });
    }
  }
}

function tooLongNumber(): Fault {
  return overLimit(`a number is longer than ${MAX_NUMBER_LENGTH} characters`);
}

/**
 * Walks a document of any size in constant memory. It cannot remember keys in that memory, so
 * unlike `decode` it lets a repeated key through.
 */
export function readEvents(
  source: Source,
  options?: JsonEventOptions,
): AsyncGenerator<JsonEvent, void> {
  return eventsOf(new JsonEventReader(options), source);
}

/** `readEvents` for text, bytes or chunks that need no waiting for. */
export function readEventsSync(
  source: Data | Iterable<Data>,
  options?: JsonEventOptions,
): Generator<JsonEvent, void> {
  return eventsOfSync(new JsonEventReader(options), source);
}
