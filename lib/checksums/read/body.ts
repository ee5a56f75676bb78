import { binaryList } from '../errors.js';
import { DAMAGED, holdsControlCharacters, looksLikeEntry } from './damage.js';
import { readPartSize } from './dialects/comments.js';
import { readJson } from './dialects/json.js';
import { gnu, readTagged, readUntagged } from './dialects/unix.js';
import { dialects } from './dialects.js';
import type { Tag } from './digest-text.js';
import { EntryCollector, type EntryStore } from './entries.js';
import type { Dialect } from './row.js';
import { Titles } from './titles.js';

/** Offers each line to the dialects, and takes it for a title if none of them reads it. */
export class ListBody {
  readonly collector: EntryCollector;
  readonly titles: Titles;
  readonly #dialects: Dialect[];
  readonly #steps: NonNullable<Dialect['read']>[];
  readonly #gnu: Dialect['read'];
  #followsEntry = false;

  constructor(forced: Tag | undefined, listName: string, store: EntryStore) {
    this.collector = new EntryCollector(forced, listName, store);
    this.titles = new Titles(this.collector, (text, line) => {
      for (const dialect of this.#dialects) dialect.onTitle?.(text, line);
    });
    this.#dialects = dialects.map((create) => create(this.collector, this.titles));
    this.#steps = [
      ...this.#dialects.flatMap(({ follow }) => follow ?? []),
      ...this.#dialects.flatMap(({ read }) => read ?? []),
    ];
    this.#gnu = this.#dialects[dialects.indexOf(gnu)]?.read;
  }

  isQuoted(text: string): boolean {
    return text[0] === ' ' && this.#dialects.some((dialect) => dialect.isQuoting?.());
  }

  read(text: string, line: number): void {
    // Most lists are a run of plain lines, which need not pass every other dialect first.
    const { collector, titles } = this;
    if (this.#followsEntry && collector.addIfAlike(text, line)) return;
    this.#followsEntry &&= text[0] !== ' ' && readUntagged(collector, text, line);
    if (!this.#followsEntry) {
      const taker = this.#steps.find((step) => step(text, line));
      this.#followsEntry = taker === this.#gnu && !collector.isSfv;
      if (taker === undefined && titles.add(text, line)) titles.lostDigests.consider(text, line);
    }
    const entry = collector.last;
    if (entry?.line === line) titles.lostDigests.noteEntry(text, entry);
  }

  /** A list of NUL-terminated lines has nothing but entries; other files with NULs are binary. */
  readZeroTerminated(text: string, line: number): void {
    const sink = this.collector;
    if (text === '\n' || readUntagged(sink, text, line) || readTagged(sink, text, line)) return;
    if (readJson(sink, text, line) || readPartSize(sink, text)) return;
    if (holdsControlCharacters(text) || !looksLikeEntry(text, false)) throw binaryList();
    sink.damaged(line, DAMAGED);
  }

  end(): void {
    for (const dialect of this.#dialects) dialect.end?.();
    this.titles.end();
    this.collector.end();
  }
}
