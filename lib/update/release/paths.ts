// Which paths a manifest may list: none that leads outside, and no two that could be one file.
import { limitExceeded } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { isForbiddenOnWindows, isWindows } from '../../core/windows-paths.js';
import { releaseError } from './errors.js';

export const MANIFEST_NAME = 'hashwright-release.json';
export const SIGNATURES_NAME = 'hashwright-release.sig';
/** Unlike those two, it is listed in the manifest. */
export const INDEX_NAME = 'hashwright-release.chunks';

/** Files, links and folders together. */
export const MAX_ENTRIES = 250_000;
const MAX_PATH_SIZE = 1024;
const MAX_NAME_SIZE = 255;

// U+FFFD is what a name that is not UTF-8 reads as, so it could stand for another file.
const UNSAFE_CHARACTER = /[\\\p{Cc}\p{Cs}\ufffd]/u;

/** Equal for names that some file system takes as the same. */
function fold(name: string): string {
  if (!/[^ -~]/.test(name)) return name.toLowerCase();
  const visible = name.replace(/\p{Default_Ignorable_Code_Point}/gu, '').normalize('NFD');
  // Lowering alone leaves ß apart from ss, and final sigma from sigma.
  return visible.toLowerCase().toUpperCase().toLowerCase().normalize('NFD');
}

export function findUnsafeText(text: string): string | undefined {
  if (!UNSAFE_CHARACTER.test(text)) return undefined;
  return 'has a backslash, a control character or bytes that are not UTF-8';
}

export function mayBeForWindows(platform: string | undefined): boolean {
  return isWindows || /^win/i.test(platform ?? '');
}

function unsafePath(path: string, problem: string): Error {
  return releaseError('UNSAFE_PATH', `a release cannot hold ${quote(path)}: ${problem}; rename it`);
}

function splitPath(path: string, forWindows: boolean): string[] {
  if (Buffer.byteLength(path) > MAX_PATH_SIZE) {
    throw unsafePath(path, `the path is over ${MAX_PATH_SIZE} bytes long`);
  }
  const problem = findUnsafeText(path);
  if (problem !== undefined) throw unsafePath(path, `it ${problem}`);
  if (/^[A-Za-z]:/.test(path)) throw unsafePath(path, 'it starts like a drive letter');
  const names = path.split('/');
  for (const name of names) {
    if (/^\.{0,2}$/.test(fold(name))) {
      throw unsafePath(path, "it must be relative, with no part that is empty, '.' or '..'");
    }
    if (Buffer.byteLength(name) > MAX_NAME_SIZE) {
      throw unsafePath(path, `a name in it is over ${MAX_NAME_SIZE} bytes long`);
    }
    if (forWindows && isForbiddenOnWindows(name)) {
      throw unsafePath(path, `Windows forbids the name ${quote(name)}`);
    }
  }
  return names;
}

export function tooManyEntries(): Error {
  return limitExceeded(
    `a release may hold at most ${MAX_ENTRIES} files and folders; put some into an archive`,
  );
}

interface Entry {
  id: number;
  name: string;
  isFile: boolean;
  /** The path that first used it. */
  path: string;
}

/** Links count as files, so that nothing can lie below one. */
export function checkPaths(paths: readonly string[], platform: string | undefined): void {
  const forWindows = mayBeForWindows(platform);
  const reserved = [MANIFEST_NAME, SIGNATURES_NAME];
  // By the parent's number and the folded name, so that deep paths cost no more than their length.
  const entries = new Map<string, Entry>();
  for (const path of [...reserved, ...paths]) {
    const names = splitPath(path, forWindows);
    let parent = 0;
    for (const [depth, name] of names.entries()) {
      const isFile = depth === names.length - 1;
      const key = `${parent}/${fold(name)}`;
      const taken = entries.get(key);
      if (taken !== undefined && (isFile || taken.isFile || taken.name !== name)) {
        throw unsafePath(path, `on some or all systems it collides with ${quote(taken.path)}`);
      }
      parent = taken?.id ?? entries.size + 1;
      if (taken === undefined) entries.set(key, { id: parent, name, isFile, path });
    }
    if (entries.size > MAX_ENTRIES + reserved.length) throw tooManyEntries();
  }
}
