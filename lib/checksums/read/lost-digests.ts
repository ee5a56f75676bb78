// `echo "$sum  $name"` with an empty $sum leaves a line that holds nothing but a name.
import type { ChecksumEntry } from '../entry.js';
import { identityOf, lastComponent } from '../names.js';

/** The gap that follows a digest, or the last few digits of one. */
const remainder = /^(?:( ?\*| {1,2}|\t)|[\da-f]+ )(?=[^\s*])/;
const prose = /^[^\p{L}\p{N}._/]|:\/\/|[:/]$|(?:^|\s)(?:checksums?|hash(?:es)?|digests?)\s/iu;

interface Suspect {
  name: string;
  gap: string | undefined;
}

interface Place {
  followsEntry: boolean;
  precedesEntry: boolean;
  isAboveAll: boolean;
}

const extensionOf = (name: string): string | undefined => /\.[a-z][a-z\d]{0,7}$/i.exec(name)?.[0];

/** Headings such as `linux/amd64` and `Node.js` look like names too, so a name is not enough. */
function isLost({ name, gap }: Suspect, place: Place, listedExtensions: Set<unknown>): boolean {
  if (gap === undefined && place.isAboveAll) return false;
  const extension = extensionOf(name);
  if (extension !== undefined && listedExtensions.has(extension)) return true;
  if (/\s/.test(name)) return false;
  if (gap?.length === 2) return extension !== undefined || place.followsEntry;
  return extension !== undefined && place.followsEntry && place.precedesEntry;
}

/** Finds the lines of text that are what is left of an entry, by their form and their neighbours. */
export class LostDigests {
  readonly #suspects = new Map<number, Suspect>();

  /** For an untrimmed line that would otherwise pass for a title. */
  consider(text: string, line: number): void {
    const [start = '', gap] = remainder.exec(text) ?? [];
    const name = text.slice(start.length).trimEnd();
    if (prose.test(name) || (start === '' && /\s/.test(name))) return;
    this.#suspects.set(line, { name, gap });
  }

  /** By line, the names that stand next to an entry, and that no entry covers. */
  among(entries: readonly ChecksumEntry[], listName: string): [line: number, name: string][] {
    const beside = this.#besideEntries(entries);
    if (beside.size === 0) return [];
    const extensions = new Set(entries.map(({ path }) => extensionOf(path)));
    const lost = [...beside].filter(([, [suspect, place]]) => isLost(suspect, place, extensions));
    if (lost.length === 0) return [];
    const covered = new Set(entries.map(identityOf)).add(lastComponent(listName));
    return lost
      .map(([line, [{ name }]]): [number, string] => [line, name])
      .filter(([, path]) => !covered.has(identityOf({ path })));
  }

  #besideEntries(entries: readonly ChecksumEntry[]): Map<number, [Suspect, Place]> {
    const beside = new Map<number, [Suspect, Place]>();
    for (const [i, entry] of this.#suspects.size > 0 ? entries.entries() : []) {
      for (const line of [entry.line - 1, entry.line + 1]) {
        const suspect = this.#suspects.get(line);
        if (suspect === undefined || beside.has(line)) continue;
        const followsEntry = line > entry.line;
        const precedesEntry = !followsEntry || entries[i + 1]?.line === line + 1;
        const isAboveAll = i === 0 && !followsEntry;
        beside.set(line, [suspect, { followsEntry, precedesEntry, isAboveAll }]);
      }
    }
    return beside;
  }
}
