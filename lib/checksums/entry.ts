import type { CanonicalName } from '../core/algorithms.js';
import type { NamedPath } from '../core/paths.js';
import { withSlashes } from '../core/windows-paths.js';

/** One digest of one file. `path` is someone else's text: it may be absolute, or hold `..`. */
export interface ChecksumEntry extends NamedPath {
  algorithm: CanonicalName;
  /** Lower-case hex, however the list wrote it. */
  digest: string;
  /** Counted from 1. */
  line: number;
  /** Whether only the digest's length told the algorithm. */
  guessed: boolean;
  /** In bytes, where the list states it. */
  size?: number;
  /** The path on the Windows machine that wrote the list. `path` is its last component. */
  foreignPath?: string;
  /** Other readings of a line that does not mark where the name starts and ends. */
  alternatives?: string[];
  /** The N of an object store's `digest-N`: `digest` then covers the digests of N parts. */
  parts?: number;
  partSize?: number;
}

export interface ChecksumList {
  entries: ChecksumEntry[];
  /** Set if the entries come from inside a signed message. The signature was not verified. */
  signed: 'openpgp' | 'signify' | undefined;
  /** `Name: value` lines such as a Debian Release file's `valid-until`, by lower-case name. */
  fields: Record<string, string>;
  /** Titles and other text that is neither an entry nor a comment. */
  ignoredLines: number[];
  /** Digests of algorithms that we lack, if there are any. Each of their files has an entry too. */
  passedOver?: (NamedPath & { tag: string; line: number })[];
}

export interface ParseOptions {
  /** Overrides what the list says. */
  algorithm?: string | undefined;
  /** The list's file name, which may tell the algorithm and the target of a bare digest. */
  name?: string | undefined;
}

/** A path with a drive letter, or a UNC path. */
export function isWindowsAbsolute(name: string): boolean {
  return /^(?:[a-z]:[\\/]|\\\\)/i.test(name);
}

export function lastComponent(name: string): string {
  return name.slice(Math.max(name.lastIndexOf('/'), name.lastIndexOf('\\')) + 1);
}

/** The name under which a browser would save this address. */
export function nameInUrl(url: string): string {
  const path = url.split(/[?#]/, 1).join();
  const name = path.slice(path.lastIndexOf('/') + 1);
  try {
    const decoded = decodeURIComponent(name);
    return /[/\\]/.test(decoded) ? name : decoded;
  } catch {
    return name;
  }
}

/** A key that is equal for `./a//b` and `a/b`, and differs for names with different bytes. */
export function identityOf({ path, rawPath }: NamedPath): string {
  let name = withSlashes(rawPath ? rawPath.toString('latin1') : path);
  if (name.startsWith('./') && name[2] !== '/') name = name.slice(2);
  if (name.includes('./') || name.includes('//')) {
    const parts = name.split('/').filter((part, i) => part !== '.' && (part !== '' || i === 0));
    name = parts.join('/');
  }
  return rawPath ? `\0${name}` : name;
}

/** The folders with which every name begins. The first is empty if the names are absolute. */
export function sharedFolders<T>(items: Iterable<T>, nameOf: (item: T) => string): string[] {
  let shared: string | undefined;
  for (const item of items) {
    const name = nameOf(item);
    // Two folders whose names are not UTF-8 may look alike.
    shared ??= name.slice(0, name.split('\ufffd', 1).join().lastIndexOf('/') + 1);
    while (!name.startsWith(shared))
      shared = shared.slice(0, shared.slice(0, -1).lastIndexOf('/') + 1);
    if (shared === '') break;
  }
  return (shared ?? '').split('/').slice(0, -1);
}
