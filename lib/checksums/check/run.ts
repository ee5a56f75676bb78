import { HashwrightError, invalidState } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { isSameFile } from '../../core/file-system.js';
import type { ParameterOptions } from '../../core/parameters.js';
import { type FileName, fromLatin1, type NamedPath, toLatin1 } from '../../core/paths.js';
import { withSlashes } from '../../core/windows-paths.js';
import { Base } from '../../files/base-directory.js';
import { type FileChoice, type Filter, isPartial } from '../../files/choice.js';
import type { IoOptions, WorkControl } from '../../hash/work-options.js';
import type { GlobRules } from '../choice.js';
import { type ChecksumEntry, identityOf } from '../entry.js';
import { splitProgress } from '../split-progress.js';
import { checkParameters } from './parameters.js';
import { type Plan, planEntries } from './plan.js';
import { readFiles } from './read-files.js';
import { foldSpelling, isAbsent } from './spellings.js';
import { type CheckResult, type EntryOutcome, judge, resultFor } from './verdict.js';

export interface RunOptions extends WorkControl, IoOptions {
  root: FileName | undefined;
  ignoreMissing: boolean;
  only: readonly string[] | undefined;
  exact: boolean;
  /** Which of the tree's files `exact` expects to be listed. */
  choice: FileChoice;
  globRules?: GlobRules;
  partSize: number | undefined;
  parameters: ParameterOptions;
}

/** May return a promise, to make the work wait. */
export type OnResult = (result: CheckResult) => Promise<void> | undefined;

/** A check of one or more lists. `only` and `exact` apply to all of them together. */
export class CheckRun {
  readonly base: Base;
  readonly #options: RunOptions;
  readonly #notFound: Set<string>;
  readonly #listed = new Set<string>();
  /** Only under `exact`. */
  readonly #plans = new Map<readonly ChecksumEntry[], Plan>();
  /** For the folders that names outside the base begin with, whether they are the base after all. */
  readonly #isBase = new Map<string, boolean>();
  #filter: Filter | undefined;
  /** These two are set at the first missing file. */
  #unlisted: CheckResult[] | undefined;
  #moves: Map<string, NamedPath> | undefined;

  constructor(options: RunOptions) {
    this.#options = options;
    this.base = new Base(options.root);
    this.#notFound = new Set(options.only);
  }

  /** A name's path from the base. Without a root, it may reach the base through `..` or a link. */
  relative(name: FileName): FileName | undefined {
    const { base } = this;
    const direct = base.relative(name);
    if (direct !== undefined || base.isRoot || base.isOnOtherShare(name)) return direct;
    const text = withSlashes(toLatin1(name));
    for (let end = text.indexOf('/') + 1; end > 0; end = text.indexOf('/', end) + 1) {
      const folder = text.slice(0, end);
      if (!this.#isBase.has(folder)) this.#isBase.set(folder, isSameFile(fromLatin1(folder), '.'));
      if (this.#isBase.get(folder)) return base.relative(fromLatin1(text.slice(end)));
    }
    return undefined;
  }

  /** Keeps `exact` from reporting a file, such as the list itself. */
  allow(name: FileName): void {
    const relative = this.relative(name);
    if (relative !== undefined) this.#listed.add(toLatin1(relative));
  }

  /** Under `exact`, call it for every list before any is checked: a listed file is no moved one. */
  async plan(entries: readonly ChecksumEntry[], listName: string): Promise<Plan> {
    const { signal, exact } = this.#options;
    const known = this.#plans.get(entries);
    if (known) return known;
    const plan = await planEntries(entries, this.base, listName, signal);
    if (!exact) return plan;
    for (const entry of entries) this.allow(plan.nameOf(entry));
    this.#plans.set(entries, plan);
    return plan;
  }

  /** Call once all lists are planned, so that a glob that cannot match is refused before any work. */
  async chooseFiles(): Promise<void> {
    const { choice, globRules } = this.#options;
    if (this.#filter || !isPartial(choice)) return;
    const { expectedFiles } = await import('./expected.js');
    this.#filter = await expectedFiles([...this.#plans.keys()], this, choice, globRules);
  }

  /**
   * Gives a result per entry, in order, and returns the list's faults that no result shows.
   * `onPlan` learns which files will be read, and may return an `onProgress` for them.
   */
  async checkEntries(
    all: readonly ChecksumEntry[],
    listName: string,
    onResult: OnResult,
    onPlan?: (paths: Iterable<FileName>) => WorkControl['onProgress'],
  ): Promise<Error[]> {
    const { base } = this;
    const { only, exact, ignoreMissing } = this.#options;
    const plan = await this.plan(all, listName);
    await this.chooseFiles();
    const entries = only ? this.#select(all, only, plan) : all;
    checkParameters(entries, this.#options.parameters);
    const early = new Map<number, EntryOutcome>();
    let [next, skipped] = [0, 0];
    const report = (outcome: EntryOutcome): Promise<void> | undefined => {
      const entry = entries[next++] as ChecksumEntry;
      // A file that was asked for by name must be there.
      const isSkipped = ignoreMissing && !only && isAbsent(outcome.error);
      if (isSkipped) skipped++;
      const result = isSkipped
        ? resultFor(entry, 'skipped')
        : judge(entry, outcome, this.#options.parameters);
      const matched = plan.guesses.get(entry);
      if (matched !== undefined) result.matched = matched;
      return exact && result.status === 'missing' ? reportMissing(result) : onResult(result);
    };
    const reportMissing = async (result: CheckResult): Promise<void> => {
      this.#moves ??= await this.#findMoves(onUnlistedRead);
      const moved = this.#moves.get(identityOf(result));
      if (moved) result.movedTo = moved.path;
      if (moved?.rawPath) result.rawMovedTo = moved.rawPath;
      await onResult(result);
    };
    const catchUp = async (outcome: EntryOutcome): Promise<void> => {
      for (let due: EntryOutcome | undefined = outcome; due; due = early.get(next)) {
        early.delete(next);
        await report(due);
      }
    };
    function* paths(): Generator<FileName> {
      for (const entry of entries) yield base.join(plan.nameOf(entry));
    }
    const [onProgress, onUnlistedRead] = splitProgress(
      onPlan?.(paths()) ?? this.#options.onProgress,
    );
    await readFiles(entries, { ...this.#options, onProgress, base, plan }, (index, outcome) => {
      if (index === next) return early.size === 0 ? report(outcome) : catchUp(outcome);
      early.set(index, outcome);
      return undefined;
    });
    if (next !== entries.length) throw invalidState('some entries were left unchecked');

    const reported = new Set(
      plan.refusals.size > 0 ? entries.map((entry) => plan.refusals.get(entry)) : [],
    );
    const faults = [...new Set(plan.refusals.values())].filter((error) => !reported.has(error));
    if (skipped > 0 && skipped === entries.length) {
      faults.push(
        new HashwrightError(
          'ERR_HASHWRIGHT_NOTHING_VERIFIED',
          'no file was verified: every listed file is missing',
        ),
      );
    }
    return faults;
  }

  /** Call after the last list. Reports unlisted files, and returns the names that no list had. */
  async finish(onResult: OnResult): Promise<Error[]> {
    if (this.#options.exact) {
      for await (const result of this.#unlisted ?? this.#findUnlisted()) await onResult(result);
    }
    return [...this.#notFound].map(
      (name) =>
        new HashwrightError(
          'ERR_HASHWRIGHT_NOT_LISTED',
          `${quote(name)} is not listed; give the name as the list has it`,
        ),
    );
  }

  async *#findUnlisted(): AsyncGenerator<CheckResult> {
    const { findUnlisted } = await import('./unlisted.js');
    yield* findUnlisted(this.base, this.#listed, this.#filter, this.#options);
  }

  async #findMoves(onProgress: WorkControl['onProgress']): Promise<Map<string, NamedPath>> {
    this.#unlisted = [];
    for await (const result of this.#findUnlisted()) this.#unlisted.push(result);
    const files = this.#unlisted.filter(({ status }) => status === 'unlisted');
    const { findMoves } = await import('./moved.js');
    return findMoves(this.#plans, files, this.base, { ...this.#options, onProgress });
  }

  #select(entries: readonly ChecksumEntry[], only: readonly string[], plan: Plan): ChecksumEntry[] {
    const exactly = new Set(only.map((path) => identityOf({ path })));
    const found = new Set<string>();
    const chosen = new Set<ChecksumEntry>();
    for (const entry of entries) {
      for (const name of [identityOf(entry), plan.identityOf(entry)]) {
        if (!exactly.has(name)) continue;
        found.add(name);
        chosen.add(entry);
      }
    }
    for (const path of only) if (found.has(identityOf({ path }))) this.#notFound.delete(path);
    const rest = only.filter((path) => !found.has(identityOf({ path })));
    // Another spelling will do, unless a file has that very name: it would go unchecked.
    const { existsSync } = process.getBuiltinModule('node:fs');
    const loosely = new Map(
      rest
        .filter((path) => !existsSync(this.base.join(path)))
        .map((path) => [foldSpelling(path), path]),
    );
    for (const entry of loosely.size > 0 ? entries : []) {
      const path = loosely.get(foldSpelling(entry.path));
      if (path === undefined) continue;
      this.#notFound.delete(path);
      chosen.add(entry);
    }
    return entries.filter((entry) => chosen.has(entry));
  }
}
