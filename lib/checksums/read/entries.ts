import { type Algorithm, resolveAlgorithm } from '../../core/algorithms.js';
import type { HashwrightError } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { namePath } from '../../core/paths.js';
import {
  type ChecksumEntry,
  type ChecksumList,
  identityOf,
  isWindowsAbsolute,
  lastComponent,
} from '../entry.js';
import { damagedLine } from '../errors.js';
import {
  fitsLength,
  type Hint,
  hintFromListName,
  targetOfList,
  usualAlgorithm,
} from './algorithm-hints.js';
import { digestInName } from './damage.js';
import { type DigestText, findTag, reverseHex, type Tag } from './digest-text.js';
import { nameFromLine } from './lines.js';
import type { Row, RowSink, Section } from './row.js';
import { UnknownTags } from './unknown-tags.js';

const MAX_PROBLEMS = 20;
const OTHER_LAYOUT =
  'this looks like an entry, but is laid out unlike the others, so its name is in doubt';
// Surrogates may stand for bytes that are not UTF-8, which take the long way.
const plainLine = /^[0-9a-f]+ [ *][^\ud800-\udfff]+$/;

/** Where the entries go: an array, or something that takes less memory. */
export interface EntryStore extends Iterable<ChecksumEntry> {
  readonly length: number;
  push(entry: ChecksumEntry): void;
}

/** Turns rows into entries: settles each one's algorithm and name, or records why it cannot. */
export class EntryCollector implements RowSink {
  /** Mending an irregular list replaces it with an array. */
  entries: EntryStore;
  last: ChecksumEntry | undefined;
  /** The first few. `problemCount` has them all. */
  readonly problems: HashwrightError[] = [];
  problemCount = 0;
  overruledLine: number | undefined;
  title: Hint = { algorithms: [], binding: false };
  partSize: number | undefined;
  section: Section | undefined;
  isSfv = false;
  /** Whether any row is of a dialect with stricter rules. */
  isStrict = false;
  readonly hiddenLines = new Set<number>();
  readonly passedOver: NonNullable<ChecksumList['passedOver']> = [];
  readonly listName: string;
  readonly expected: Algorithm | undefined;
  readonly #forced: Algorithm | undefined;
  /** Whether the caller says that digests without a tag have their last byte first. */
  readonly #isReversed: boolean;
  readonly #nameHint: Hint;
  readonly #target: string | undefined;
  readonly #otherAlgorithms: Row[] = [];
  /** The lines of each layout that must be a list's only one. */
  readonly #layouts = new Map<string, number[]>();
  #hasOtherRows = false;
  readonly #bareLines: number[] = [];
  #namedRows = 0;
  #isInOrder = true;
  #hasShortDigest = false;
  /** The latest entry, if its row said nothing but a name and a digest. */
  #plain: ChecksumEntry | undefined;

  constructor(forced: Tag | undefined, listName: string, store: EntryStore) {
    this.entries = store;
    this.#forced = forced?.algorithm;
    this.#isReversed = forced?.isReversed ?? false;
    this.listName = listName;
    this.#nameHint = hintFromListName(listName);
    this.#target = targetOfList(listName);
    this.expected = this.#forced ?? this.#nameHint.algorithms[0];
  }

  damaged(line: number, cause: string): void {
    if (++this.problemCount <= MAX_PROBLEMS) this.problems.push(damagedLine(line, cause));
  }

  add(row: Row): void {
    const isStrict = row.isStrict || row.layout !== undefined;
    if (isStrict && this.#refuseStrictRow(row)) return;
    // `sha256sum < app.zip > app.zip.sha256` names its input `-`, and openssl `stdin`.
    const isUnnamed =
      row.name === undefined || (this.#target && !isStrict && /^(?:-|stdin|\s+)$/.test(row.name));
    if (isUnnamed && this.#target === undefined) {
      this.damaged(row.line, 'a digest without a file name; use: check FILE --digest VALUE');
      return;
    }
    if (row.name === undefined) this.#bareLines.push(row.line);
    else this.#namedRows++;
    if (isUnnamed && (row.name === undefined || this.#namedRows === 1)) row.name = this.#target;
    this.#noteLayout(row);
    if (this.section) this.#applySection(row, this.section);
    const tag = row.tag === undefined ? undefined : findTag(row.tag);
    const stated = row.tag === undefined ? row.digest?.algorithm : tag?.algorithm;
    const isStated = row.tag !== undefined || stated !== undefined;
    const isOther = this.#forced ? stated !== this.#forced : stated === undefined;
    if (isStated && isOther) this.#otherAlgorithms.push(row);
    else this.#accept(row, this.#forced ?? stated, tag?.isReversed ?? this.#isReversed);
  }

  /** The short way for `hex  name` right after a line like it, as most lines of a long list are. */
  addIfAlike(text: string, line: number): boolean {
    const model = this.#plain;
    if (model === undefined || model.line !== line - 1) return false;
    const { length } = model.digest;
    if (text.indexOf(' ') !== length || !plainLine.test(text)) return false;
    const { algorithm, guessed } = model;
    this.#plain = {
      path: text.slice(length + 2),
      algorithm,
      digest: text.slice(0, length),
      line,
      guessed,
    };
    this.last = this.#plain;
    this.entries.push(this.#plain);
    this.#namedRows++;
    return true;
  }

  /** Call after the last row. */
  end(): void {
    this.#refuseMixedLayouts();
    if (this.#namedRows > 0) {
      for (const line of this.#bareLines) this.damaged(line, 'a digest without a file name');
      const bare = new Set(this.#bareLines);
      if (bare.size > 0) this.entries = [...this.entries].filter(({ line }) => !bare.has(line));
    }
    if (this.#otherAlgorithms.length > 0 && !this.#forced) this.#passOverUnknown();
    else if (this.#otherAlgorithms.length > 0) {
      // With -a, a line for another algorithm is skipped only if its file is checked anyway.
      const covered = new Set(Array.from(this.entries, identityOf));
      for (const row of this.#otherAlgorithms) {
        if (!covered.has(identityOf(nameOf(row)))) this.#acceptAsForced(row);
      }
    }
    if (this.#hasShortDigest) this.#refuseCutDigests();
    if (!this.#isInOrder) this.entries = [...this.entries].sort((a, b) => a.line - b.line);
  }

  #refuseStrictRow({ line, name, layout, nextEntry = digestInName }: Row): boolean {
    this.isStrict = true;
    let cause: string | undefined;
    if (this.hiddenLines.has(line))
      cause = 'an HTML comment or a strike-through touches this entry, so it may be withdrawn';
    else if (name !== undefined && /^(?:-|\s+)$/.test(name)) cause = 'a digest without a file name';
    else if (layout !== undefined && nextEntry.test(name ?? ''))
      cause = 'two entries seem to share this line';
    if (cause !== undefined) this.damaged(line, cause);
    return cause !== undefined;
  }

  #noteLayout({ layout, line }: Row): void {
    if (layout === undefined) this.#hasOtherRows = true;
    else if (this.#layouts.has(layout)) this.#layouts.get(layout)?.push(line);
    else this.#layouts.set(layout, [line]);
  }

  /** A section is a tag only where a digest is to be left out. Otherwise it is a comment's hint. */
  #applySection(row: Row, { tag, hexLength }: Section): void {
    if (row.tag !== undefined || row.digest?.algorithm || row.digest?.hex.length !== hexLength)
      return;
    const algorithm = findTag(tag)?.algorithm;
    if (algorithm === undefined || algorithm !== (this.#forced ?? algorithm)) row.tag = tag;
  }

  #refuseMixedLayouts(): void {
    const layouts = [...this.#layouts.values()].sort((a, b) => b.length - a.length);
    const odd = new Set(layouts.slice(this.#hasOtherRows ? 0 : 1).flat());
    for (const line of odd) this.damaged(line, OTHER_LAYOUT);
    if (odd.size > 0) this.entries = [...this.entries].filter(({ line }) => !odd.has(line));
  }

  #passOverUnknown(): void {
    const isCryptographic = new Map<string, boolean>();
    for (const entry of this.entries) {
      const name = identityOf(entry);
      if (!isCryptographic.get(name))
        isCryptographic.set(name, resolveAlgorithm(entry.algorithm).forSignedLists);
    }
    const tags = new UnknownTags();
    for (const row of this.#otherAlgorithms) {
      const { line, tag = '' } = row;
      const { foreignPath: _, ...name } = nameOf(row);
      const known = isCryptographic.get(identityOf(name));
      if (known !== undefined && tags.mayPassOver(tag, known)) {
        this.passedOver.push({ ...name, tag, line });
        continue;
      }
      const cause =
        known === undefined
          ? `and ${quote(name.path)} has no digest of a known one`
          : "which may be a known one's name, damaged; to use another that the list has, give -a";
      this.damaged(line, `unknown algorithm ${quote(tag)}, ${cause}`);
    }
  }

  /** An MD5 line must not pass for a short BLAKE3 digest. */
  #acceptAsForced(row: Row): void {
    const forced = this.#forced as Algorithm;
    this.overruledLine ??= row.line;
    const length = row.digest?.hex.length ?? forced.digestSize * 2;
    if (length === forced.digestSize * 2) this.#accept(row, forced, this.#isReversed);
    else this.#wrongLength(row.line, nameOf(row).path, length, forced);
  }

  /** What is left of a BLAKE3 digest would still match. Only a longer one shows that it was cut. */
  #refuseCutDigests(): void {
    const blake3 = resolveAlgorithm('blake3');
    let wanted = 0;
    for (const { algorithm, digest } of this.entries)
      if (algorithm === blake3.name) wanted = Math.max(wanted, digest.length);
    wanted = Math.min(wanted, blake3.digestSize * 2);
    this.entries = [...this.entries].filter(({ algorithm, digest, line, path }) => {
      if (algorithm !== blake3.name || digest.length >= wanted) return true;
      this.#cutOff(line, path, digest.length, 'others in the list have more');
      return false;
    });
  }

  #wrongLength(line: number, path: string, length: number, algorithm?: Algorithm): void {
    const expected = algorithm && `${algorithm.name} has ${algorithm.digestSize * 2}`;
    this.#cutOff(line, path, length, expected ?? 'no algorithm has that many');
  }

  #cutOff(line: number, path: string, length: number, expected: string): void {
    this.damaged(
      line,
      `the digest of ${quote(path)} is damaged or cut off: it has ${length} hex digits, and ${expected}`,
    );
  }

  #hinted({ hex }: DigestText): Algorithm | undefined {
    const hints = [this.#nameHint, this.title];
    for (const { algorithms } of hints) {
      for (const algorithm of algorithms)
        if (algorithm.digestSize * 2 === hex.length) return algorithm;
    }
    return hints.find((hint) => hint.binding)?.algorithms[0];
  }

  #accept(row: Row, stated: Algorithm | undefined, isReversed: boolean): void {
    const { digest, line } = row;
    const { path, rawPath, foreignPath } = nameOf(row);
    if (digest === undefined) {
      this.damaged(line, 'the digest is damaged: it is neither hex nor Base64');
      return;
    }
    const known = stated ?? this.#hinted(digest);
    const { length } = digest.hex;
    const algorithm = known ?? usualAlgorithm(length);
    if (algorithm === undefined || !fitsLength(algorithm, length)) {
      this.#wrongLength(line, path, length, algorithm);
      return;
    }
    this.#hasShortDigest ||= length < algorithm.digestSize * 2;
    if (path === '' || path.includes('\0') || rawPath?.includes(0)) {
      this.damaged(line, 'the file name is empty, or holds a NUL byte');
      return;
    }
    const entry: ChecksumEntry = {
      path,
      algorithm: algorithm.name,
      digest: isReversed ? reverseHex(digest.hex) : digest.hex,
      line,
      guessed: known === undefined,
    };
    if (rawPath) entry.rawPath = rawPath;
    if (foreignPath) entry.foreignPath = foreignPath;
    if (row.size !== undefined) entry.size = row.size;
    if (row.alternatives)
      entry.alternatives = row.alternatives.map((name) => nameFromLine(name).path);
    if (digest.parts !== undefined) {
      entry.parts = digest.parts;
      const partSize = row.partSize ?? this.partSize;
      if (partSize !== undefined) entry.partSize = partSize;
    }
    this.#isInOrder &&= line >= (this.last?.line ?? 0);
    this.last = entry;
    this.entries.push(entry);
    const isPlain = row.tag === undefined && digest.algorithm === undefined && !isReversed;
    this.#plain = isPlain ? entry : undefined;
  }
}

function nameOf({
  name = '',
  rawPath,
  windows,
}: Row): Pick<ChecksumEntry, 'path' | 'rawPath' | 'foreignPath'> {
  if (rawPath) return namePath(rawPath);
  if (!windows || !(isWindowsAbsolute(name) || name.startsWith('//'))) return nameFromLine(name);
  return { ...nameFromLine(lastComponent(name)), foreignPath: nameFromLine(name).path };
}
