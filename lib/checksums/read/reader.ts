import { type Data, toBytes } from '../../core/bytes.js';
import { codeOf, type HashwrightError, invalidType } from '../../core/errors.js';
import { lenientOptions } from '../../core/options.js';
import { looksLikeHtml } from '../../core/text.js';
import type { ChecksumEntry, ChecksumList, ParseOptions } from '../entry.js';
import { emptyList } from '../errors.js';
import { ListBody } from './body.js';
import { findConflicts } from './conflicts.js';
import { resolveTag } from './digest-text.js';
import type { EntryStore } from './entries.js';
import { LineSplitter } from './lines.js';
import { SignedPart } from './signed-part.js';

const HTML_SNIFF_LENGTH = 1024;

export interface ListReading<Entries = ChecksumEntry[]> {
  list: Omit<ChecksumList, 'entries'> & { entries: Entries };
  /** The first few damaged lines. The list's other entries can still be checked. */
  problems: HashwrightError[];
  problemCount: number;
  /** The first line that was read with the caller's algorithm, though its tag names another. */
  overruledLine: number | undefined;
  /** Whether the list is under the "Stricter rules" of docs/dialects.md. */
  isStrict: boolean;
}

/** Reads a list piece by piece, so that a file that is no list is refused at its start. */
export class ListReader<Store extends EntryStore = ChecksumEntry[]> {
  readonly #lines = new LineSplitter((text, line) => this.#read(text, line));
  readonly #signed: SignedPart;
  #body: ListBody;
  #head = '';

  constructor({ algorithm, name = '' }: ParseOptions, createStore?: () => Store) {
    if (typeof name !== 'string') throw invalidType('name', 'a string', name);
    const forced = algorithm === undefined ? undefined : resolveTag(algorithm);
    const createBody = (): ListBody => new ListBody(forced, name, createStore?.() ?? []);
    this.#body = createBody();
    this.#signed = new SignedPart(() => {
      this.#body = createBody();
    });
  }

  push(bytes: Uint8Array): void {
    if (this.#head === '')
      this.#head = Buffer.from(bytes.subarray(0, HTML_SNIFF_LENGTH)).toString();
    this.#explainingHtml(() => this.#lines.push(bytes));
  }

  end(): ListReading<Store | ChecksumEntry[]> {
    this.#explainingHtml(() => this.#lines.end());
    this.#signed.end();
    this.#body.end();
    const { collector, titles } = this.#body;
    const { entries, problems, problemCount, overruledLine, passedOver, isStrict } = collector;
    const isHtml = looksLikeHtml(this.#head);
    if (entries.length === 0 && (problemCount === 0 || isHtml)) throw emptyList(isHtml);
    const list = {
      entries: entries as Store | ChecksumEntry[],
      signed: this.#signed.kind,
      fields: Object.fromEntries(titles.fields),
      ignoredLines: titles.lines,
      ...(passedOver.length > 0 && { passedOver }),
    };
    return { list, problems, problemCount, overruledLine, isStrict };
  }

  /** A minified error page is one very long line. */
  #explainingHtml(read: () => void): void {
    try {
      read();
    } catch (error) {
      const isPage = codeOf(error) === 'ERR_HASHWRIGHT_LIMIT' && looksLikeHtml(this.#head);
      throw isPage ? emptyList(true) : error;
    }
  }

  #read(text: string, line: number): void {
    if (this.#lines.zeroTerminated) {
      this.#body.readZeroTerminated(text, line);
      return;
    }
    // Lists joined with `cat` have a BOM at the start of each.
    const plain = text[0] === '\ufeff' ? text.slice(1) : text;
    const signed = this.#signed.filter(plain, line, this.#body.isQuoted(plain));
    if (signed !== undefined) this.#body.read(signed, line);
  }
}

/** Reads a whole list, and throws its first fault. */
export function readSoundList(data: Data, options: ParseOptions): ListReading {
  const reader = new ListReader(options);
  reader.push(toBytes(data));
  const reading = reader.end();
  const problem = reading.problems[0] ?? findConflicts(reading.list.entries).values().next().value;
  if (problem) throw problem;
  return reading;
}

const PARSE_OPTIONS = ['algorithm', 'name'];

/**
 * Reads a checksum list in any dialect that docs/dialects.md names. Throws if it has no entries,
 * a damaged line, or two different digests of one algorithm for one name.
 */
export function parseChecksums(data: Data, options?: ParseOptions): ChecksumList {
  return readSoundList(data, lenientOptions(options, PARSE_OPTIONS)).list;
}
