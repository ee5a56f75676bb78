// A tool that cannot hash a file may still list it: with nothing, blanks or a word for its digest.
import { type ChecksumEntry, identityOf, lastComponent } from '../entry.js';
import { findTag, isMostlyHex } from './digest-text.js';

export const LOST = 'looks like an entry that has lost its digest; if it is text, start it with #';

/** The shortest digest that a tool pads to, and the gap after it. */
const MIN_NAME_COLUMN = 10;
/** Wider than text is usually indented. */
const DIGEST_WIDE = 16;

const placeholder =
  /^[<([]?(?:unsupported|error|failed|missing|unknown|unavailable|undefined|none|null|nil|n\/a|skip(?:ped)?|todo|tbd)[>)\]]?$/i;
/** What `2>&1` puts in a list, from coreutils and its like and from rclone. A directory is no loss. */
const complaint =
  /^(?:(?:\S{0,64}\/)?(?:[a-z\d]{1,8}sum|md5|sha\d{1,3}|rhash|hashwright)|[\d/]{10} [\d:]{8} ERROR ): (.+?): (?!is a directory|skipped)[^:\s]/i;
const prose =
  /^[^\p{L}\p{N}._/]+(?:\s|$)|:\/\/|[:/]$|(?:^|\s)(?:checksums?|hash(?:es)?|digests?)\s/iu;
const domain = /^\.(?:com|org|net|io|dev)$/i;

interface Suspect {
  /** The word that stands where a digest would, if any. */
  filler: string;
  /** The blanks before the name, and the `*` of binary mode. */
  gap: string;
  name: string;
  /** Where the name starts. */
  column: number;
}

/** What a line of text may be the remains of. */
interface Line {
  complainedOf: string | undefined;
  sfvName: string | undefined;
  suspects: Suspect[];
}

interface Place {
  /** Whether the name starts in the same column as that of an entry. */
  isAligned: boolean;
  hasListedExtension: boolean;
  followsEntry: boolean;
  precedesEntry: boolean;
  isAboveAll: boolean;
}

const extensionOf = (name: string): string | undefined =>
  /\.(?:[a-z][a-z\d]{0,7}|7z)$/i.exec(name)?.[0];

export function hasExtension(name: string): boolean {
  const extension = extensionOf(name);
  return extension !== undefined && !domain.test(extension);
}

function widthOf(text: string): number {
  let width = 0;
  for (const character of text) width += character === '\t' ? 8 - (width % 8) : 1;
  return width;
}

/** The line as a name after blanks, and as a name after one word. A sentence is neither. */
function readings(line: string): Suspect[] {
  // What stands before a digest may have outlived it.
  const text = line.replace(/^(?:\\|[a-z][\w-]{0,12}\d[:-])(?=\s)/, (start) =>
    ' '.repeat(start.length),
  );
  const reading = (filler: string, gap: string, start: number): Suspect => ({
    filler,
    gap,
    name: text.slice(start).trimEnd(),
    column: widthOf(text.slice(0, start)),
  });
  const [indent = ''] = /^\s*(?:\*(?!\*))?/.exec(text) ?? [];
  const [head = '', word = '', gap = ''] = /^\s*(\S*)(\s*\*?)/.exec(text) ?? [];
  const alone = reading('', indent, indent.length);
  if (head.length === text.length) return [alone];
  const afterWord = reading(word, gap, head.length);
  if (indent !== '') return placeholder.test(word) ? [afterWord, alone] : [alone, afterWord];
  if (gap !== ' ' || placeholder.test(word)) return [afterWord];
  // The last few digits of a digest.
  return /^[\da-f]+$/.test(word) ? [{ ...afterWord, filler: '' }] : [];
}

/** A line in the very shape of an entry, whatever its name and its neighbours. */
function isEmptyEntry({ filler, gap, name }: Suspect, { isAligned }: Place): boolean {
  if (placeholder.test(filler)) return gap !== ' ' || hasExtension(name);
  if (!isAligned) return false;
  // A table's head and its rule are aligned too.
  const isRepeated = /^([^\d\s])\1*$/.test(filler) && /[\p{L}\p{N}]/u.test(name);
  return filler === '' || isRepeated || hasExtension(name);
}

/** Headings such as `linux/amd64` and `Node.js` look like names too, so a name is not enough. */
function isStrayName({ filler, gap, name, column }: Suspect, place: Place): boolean {
  const { hasListedExtension, followsEntry, precedesEntry } = place;
  const isOneWord = !/\s/.test(name);
  if (prose.test(name)) return false;
  if (filler !== '') return hasListedExtension && gap.length === 2 && !filler.endsWith(':');
  if (gap === '') {
    if (place.isAboveAll || !/^[\p{L}\p{N}._/]/u.test(name)) return false;
    if (hasListedExtension) return followsEntry || precedesEntry;
  }
  if (hasListedExtension) return true;
  if (!hasExtension(name)) return gap.length === 2 && isOneWord && followsEntry;
  if (column >= DIGEST_WIDE) return true;
  if (gap.length === 2) return isOneWord || followsEntry || precedesEntry;
  return isOneWord && followsEntry && precedesEntry;
}

/** The name in a line of SFV that has blanks or a word for its CRC. */
function lostCrc(text: string): string | undefined {
  const name = text.trimEnd();
  if (text.length - name.length > 8) return name;
  const last = name.slice(name.lastIndexOf(' ') + 1);
  const isFiller = placeholder.test(last) || /^([?x-])\1{7}$/i.test(last);
  const before = name.slice(0, -last.length).trim();
  return isFiller && /[\p{L}\p{N}]/u.test(before) ? before : undefined;
}

/** Whether a word stands in for a digest. */
export function isFiller(word: string): boolean {
  return placeholder.test(word) || /^([?-])\1*$/.test(word);
}

/**
 * For a list whose digests follow their names: whether the line is a name with no whole digest.
 * Above the entries, `Version: 2` is a title, but below one it may be where the list was cut.
 */
export function hasLostLastDigest(text: string, isBelowEntry: boolean): boolean {
  const words = text.trim().split(/\s+/);
  const last = words.length > 1 ? (words.at(-1) as string) : '';
  const isAfterFile = hasExtension(words.at(-2)?.replace(/:$/, '') ?? '');
  const isCut = /^[\da-f]+$/i.test(last) && (isBelowEntry || isAfterFile);
  const isRemnant = isCut || (/\d/.test(last) && /[a-f]/i.test(last) && isMostlyHex(last));
  if (isRemnant || isFiller(last)) words.pop();
  if (words.length > 1 && findTag(words.at(-1)?.replace(/[():]/g, '') ?? '')) words.pop();
  const marked = words.join(' ');
  const name = marked.replace(/(?: ?:| [-–—])$/, '');
  if (prose.test(`${name} `) || name.endsWith('/')) return false;
  const hasGap = isRemnant || isFiller(last) || /\s$/.test(text);
  if (hasExtension(name)) return hasGap || name !== marked || !name.includes(' ');
  // A name without an extension could be any heading.
  return hasGap && !name.includes(' ');
}

/** Among lines of `name: digest`, whether this is one word and a colon, and no usual heading. */
export function isNameAndColon(text: string): boolean {
  const name = /^(\S+):$/.exec(text.trim())?.[1];
  if (name === undefined || findTag(name) || prose.test(`${name} `)) return false;
  return !/^(?:files|downloads|assets|.*sums)$/i.test(name);
}

/** Finds the lines of text that are what is left of an entry, by their form and their neighbours. */
export class LostDigests {
  readonly #lines = new Map<number, Line>();
  readonly #nameColumns = new Set<number>();

  /** For the untrimmed line that gave `entry`. */
  noteEntry(text: string, { path, foreignPath = path }: ChecksumEntry): void {
    if (!text.trimEnd().endsWith(foreignPath.trimEnd())) return;
    const head = text.slice(0, text.trimEnd().length - foreignPath.trim().length);
    const column = head.includes('\t') ? widthOf(head) : head.length;
    if (column >= MIN_NAME_COLUMN) this.#nameColumns.add(column);
  }

  /** For an untrimmed line that would otherwise pass for a title. */
  consider(text: string, line: number): void {
    const complainedOf = complaint.exec(text)?.[1];
    const sfvName = lostCrc(text);
    const suspects = readings(text);
    if (complainedOf || sfvName || suspects.length > 0)
      this.#lines.set(line, { complainedOf, sfvName, suspects });
  }

  /** By line, the names that have no digest. */
  among(entries: Iterable<ChecksumEntry>, listName: string, isSfv: boolean): Map<number, string> {
    const lost = new Map<number, string>();
    const [first] = entries;
    if (this.#lines.size === 0 || first === undefined) return lost;
    const extensions = new Set<string | undefined>();
    const beside = new Set<number>();
    for (const { path, line } of entries) {
      extensions.add(extensionOf(path));
      if (this.#lines.has(line - 1) || this.#lines.has(line + 1)) beside.add(line);
    }
    extensions.delete(undefined);
    let covered: Set<string> | undefined;
    const isUncovered = (path: string): boolean => {
      covered ??= new Set(Array.from(entries, identityOf)).add(lastComponent(listName));
      return !covered.has(identityOf({ path }));
    };
    const isLost = (suspect: Suspect, line: number): boolean => {
      const place = {
        isAligned: this.#nameColumns.has(suspect.column),
        hasListedExtension: extensions.has(extensionOf(suspect.name)),
        followsEntry: beside.has(line - 1),
        precedesEntry: beside.has(line + 1),
        isAboveAll: line < first.line,
      };
      if (isEmptyEntry(suspect, place)) return true;
      return isStrayName(suspect, place) && isUncovered(suspect.name);
    };
    for (const [line, { complainedOf, sfvName, suspects }] of this.#lines) {
      let name = isSfv ? sfvName : suspects.find((suspect) => isLost(suspect, line))?.name;
      if (complainedOf !== undefined && isUncovered(complainedOf)) name = complainedOf;
      if (name !== undefined) lost.set(line, name);
    }
    return lost;
  }
}
