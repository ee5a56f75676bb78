// The lines that no dialect reads. Most are titles, but the rest of the list may show otherwise.
import { quote } from '../../core/escape.js';
import { binaryList } from '../errors.js';
import { algorithmsOfTitle } from './algorithm-hints.js';
import { DAMAGED, holdsControlCharacters, holdsFileDigest, looksLikeEntry } from './damage.js';
import type { EntryCollector } from './entries.js';
import { LOST, LostDigests } from './lost-digests.js';
import type { Row } from './row.js';

const MAX_FIELDS = 256;

/** What some titles are instead, if the list turns out to be of a certain dialect. */
export interface Doubts {
  isConfirmed: boolean;
  /** By line: its rows, of which a heading has none, or why it is damaged. */
  readonly lines: Map<number, Row[] | string>;
}

export class Titles {
  readonly fields = new Map<string, string>();
  readonly lostDigests = new LostDigests();
  lines: number[] = [];
  /** Whether `Name: value` lines belong to the dialect, and so are no titles. */
  expectsFields = false;
  readonly #collector: EntryCollector;
  readonly #onTitle: (text: string, line: number) => void;
  readonly #fieldLines: number[] = [];
  readonly #doubts: Doubts[] = [];
  /** Titles and comments with a digest, which only a list under the stricter rules may not have. */
  readonly #withDigest = this.createDoubts();

  constructor(collector: EntryCollector, onTitle: (text: string, line: number) => void) {
    this.#collector = collector;
    this.#onTitle = onTitle;
  }

  createDoubts(): Doubts {
    const doubts = { isConfirmed: false, lines: new Map() };
    this.#doubts.push(doubts);
    return doubts;
  }

  takeHint(text: string, binding: boolean): void {
    const algorithms = algorithmsOfTitle(text);
    if (algorithms.length > 0) this.#collector.title = { algorithms, binding };
  }

  /** One wrong byte, or a lost line end, may have made a comment of an entry. */
  addComment(text: string, line: number): void {
    if (holdsFileDigest(text))
      this.#withDigest.lines.set(line, 'this comment holds a digest, so it may be a damaged entry');
  }

  /** Whether the line is a title, as opposed to a blank line or a damaged entry. */
  add(untrimmed: string, line: number): boolean {
    const text = untrimmed.trim();
    if (text === '' || text === '\x1a') return false;
    if (holdsControlCharacters(text)) throw binaryList();
    if (looksLikeEntry(text, this.#collector.entries.length > 0)) {
      this.#collector.damaged(line, DAMAGED);
      return false;
    }
    if (/key|commit|revision|fingerprint/i.test(text) && holdsFileDigest(text))
      this.#withDigest.lines.set(line, DAMAGED);
    this.ignore(untrimmed, line);
    this.takeHint(text, true);
    const [, name, value] = /^([a-z][\w-]{0,63}):[ \t]*(\S.*)$/is.exec(text) ?? [];
    if (name === undefined || value === undefined) return true;
    this.#fieldLines.push(line);
    const key = name.toLowerCase();
    if (!this.fields.has(key) && this.fields.size < MAX_FIELDS) this.fields.set(key, value);
    return true;
  }

  /** For a line that is already known to be no entry. */
  ignore(text: string, line: number): void {
    this.lines.push(line);
    this.#onTitle(text, line);
  }

  end(): void {
    const collector = this.#collector;
    this.#withDigest.isConfirmed = collector.isStrict;
    const taken = new Set<number>();
    const damaged = new Map<number, string>();
    for (const { isConfirmed, lines } of this.#doubts) {
      for (const [line, meaning] of isConfirmed ? lines : []) {
        if (typeof meaning === 'string') damaged.set(line, meaning);
        else {
          taken.add(line);
          for (const row of meaning) collector.add(row);
        }
      }
    }
    const { entries, listName, isSfv } = collector;
    for (const [line, name] of this.lostDigests.among(entries, listName, isSfv))
      damaged.set(line, `${quote(name)} ${LOST}`);
    for (const [line, cause] of [...damaged].sort(([a], [b]) => a - b)) {
      if (!taken.has(line)) collector.damaged(line, cause);
      taken.add(line);
    }
    for (const line of this.expectsFields ? this.#fieldLines : []) taken.add(line);
    this.lines = this.lines.filter((line) => !taken.has(line)).sort((a, b) => a - b);
  }
}
