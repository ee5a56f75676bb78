// What a list's own name says about the files that it means. No signature covers that name, so this
// is for `check` alone, and only a guess: a file with the listed name still wins.
import { isError } from '../../core/type-checks.js';
import type { Base } from '../../files/base-directory.js';
import { type ChecksumEntry, identityOf, lastComponent } from '../entry.js';
import { targetOfList } from '../read/algorithm-hints.js';

const fs = process.getBuiltinModule('node:fs');

/** Nothing outside the root, or on another machine, is looked at. */
function isThere(base: Base, name: string): boolean {
  if (base.isOnOtherShare(name)) return false;
  const path = base.locate(name);
  try {
    return !isError(path) && fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch {
    // Reading it will say what is wrong.
    return true;
  }
}

/** `/build/out/app.zip` in `app.zip.sha256` means the file beside the list. */
function* buildPaths(
  entries: readonly ChecksumEntry[],
  base: Base,
  target: string,
): Generator<[ChecksumEntry, string]> {
  const name = lastComponent(target);
  const fitting = entries.filter(({ path }) => path.endsWith(name) && lastComponent(path) === name);
  const path = fitting[0]?.path;
  if (path === undefined || new Set(fitting.map(identityOf)).size > 1) return;
  if (identityOf({ path }) === name || isThere(base, path) || !isThere(base, target)) return;
  for (const entry of fitting) yield [entry, target];
}

const percentEscape = /%(?:25|0a|0d)/gi;

/** RFC 8493 escapes `%`, CR and LF. Many tools leave `%` as it is, which only the files can show. */
function* bagNames(
  entries: readonly ChecksumEntry[],
  base: Base,
): Generator<[ChecksumEntry, string]> {
  const escaped = entries.filter(
    ({ path, rawPath }) => !rawPath && path.search(percentEscape) >= 0,
  );
  const escapesPercent = escaped.some(
    ({ path }) =>
      path.includes('%25') &&
      !isThere(base, path) &&
      isThere(base, path.replace(percentEscape, decodeURIComponent)),
  );
  for (const entry of escaped) {
    const name = entry.path.replace(
      escapesPercent ? percentEscape : /%0[ad]/gi,
      decodeURIComponent,
    );
    if (escapesPercent || (!isThere(base, entry.path) && isThere(base, name))) yield [entry, name];
  }
}

/** The entries that mean a file of another name, each with that name. */
export function guessFromListName(
  entries: readonly ChecksumEntry[],
  base: Base,
  listName: string,
): Iterable<[ChecksumEntry, string]> {
  if (/^(?:tag)?manifest-[\w-]+\.txt$/.test(lastComponent(listName)))
    return bagNames(entries, base);
  const target = targetOfList(base.isRoot ? lastComponent(listName) : listName);
  return target === undefined ? [] : buildPaths(entries, base, target);
}
