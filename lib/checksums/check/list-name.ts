// What a list's own name says about the files that it means. No signature covers that name, so this
// is for `check` alone, and only a guess: a file with the listed name still wins.
import { quote } from '../../core/escape.js';
import { isError } from '../../core/type-checks.js';
import type { Base } from '../../files/base-directory.js';
import { type ChecksumEntry, identityOf, isWindowsAbsolute, lastComponent } from '../entry.js';
import { ambiguousName } from '../errors.js';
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
  // A folder that is here has lost the file, but `/tmp` or `/build` may be here by chance.
  const isAbsolute = /^[/\\]/.test(path) || isWindowsAbsolute(path);
  const folder = path.slice(0, -name.length - 1);
  if (!isAbsolute && [folder, folder.replaceAll('\\', '/')].some((at) => isThere(base, at))) return;
  for (const entry of fitting) yield [entry, target];
}

const percentEscape = /%(?:25|0a|0d)/gi;

/** RFC 8493 escapes `%`, CR and LF. Many tools leave `%` as it is, which only the files can show. */
function* bagNames(
  entries: readonly ChecksumEntry[],
  base: Base,
): Generator<[ChecksumEntry, string | Error]> {
  const escaped = entries.filter(
    ({ path, rawPath }) => !rawPath && path.search(percentEscape) >= 0,
  );
  const escapesPercent = escaped.some(
    ({ path }) =>
      path.includes('%25') &&
      !isThere(base, path) &&
      isThere(base, path.replace(percentEscape, decodeURIComponent)),
  );
  const decode = (path: string): string =>
    path.replace(escapesPercent ? percentEscape : /%0[ad]/gi, decodeURIComponent);
  const meant = new Set(escaped.map(({ path }) => identityOf({ path: decode(path) })));
  for (const entry of escaped) {
    const name = decode(entry.path);
    if (!isThere(base, entry.path)) {
      if (escapesPercent || isThere(base, name)) yield [entry, name];
    } else if (escapesPercent) {
      // The file with the listed name would go unchecked, unless another entry means it.
      const message = `line ${entry.line}: the name may mean ${quote(entry.path)} or ${quote(name)}, since other names in the bag are escaped; remove or rename the file that is not meant`;
      yield [entry, meant.has(identityOf(entry)) ? name : ambiguousName(message)];
    }
  }
}

/** The entries that mean a file of another name, each with that name or why it is in doubt. */
export function guessFromListName(
  entries: readonly ChecksumEntry[],
  base: Base,
  listName: string,
): Iterable<[ChecksumEntry, string | Error]> {
  if (/^(?:tag)?manifest-[\w-]+\.txt$/.test(lastComponent(listName)))
    return bagNames(entries, base);
  const target = targetOfList(base.isRoot ? lastComponent(listName) : listName);
  return target === undefined ? [] : buildPaths(entries, base, target);
}
