import type { Dirent, Stats } from 'node:fs';
import { checkCallback } from '../core/options.js';
import { type NamedPath, namePath } from '../core/paths.js';
import { Runs } from './runs.js';

export interface SkippedEntry extends NamedPath {
  kind: 'pipe' | 'socket' | 'device' | 'link to a directory';
}

export interface WalkOptions {
  /** Leaves out a file, or a directory with all below it. `path` is relative, with `/`. */
  exclude?: ((path: string, isDirectory: boolean) => boolean) | undefined;
  /** Told of what is passed over because it is no regular file. */
  onSkip?: ((entry: SkippedEntry) => void) | undefined;
}

/** A file to hash or, with `error`, a directory that could not be listed. */
export interface TreeEntry {
  path: string | Buffer;
  error?: Error;
}

interface Child {
  path: string | Buffer;
  relative: string;
  /** The name's bytes as Latin-1, with a slash after a directory: whole paths sort the same way. */
  order: string;
  type: Dirent | Stats;
  isDirectory: boolean;
  listing?: Promise<Child[] | Error>;
}

/** Directories that are listed before their turn, so that the hashing threads don't wait. */
const LOOK_AHEAD = 2;
const MAX_RUN = 1024;

function join(directory: string | Buffer, name: string | Buffer): string | Buffer {
  const separator = process.platform === 'win32' ? '\\' : '/';
  const last =
    typeof directory === 'string' ? directory.at(-1) : directory.toString('latin1').at(-1);
  const between = last === '/' || last === separator ? '' : separator;
  if (typeof directory === 'string' && typeof name === 'string') return directory + between + name;
  return Buffer.concat([Buffer.from(directory), Buffer.from(between), Buffer.from(name)]);
}

async function readDirectory(path: string | Buffer): Promise<Dirent[]> {
  const { readdir } = process.getBuiltinModule('node:fs/promises');
  if (typeof path === 'string') {
    const entries = await readdir(path, { withFileTypes: true });
    if (!entries.some(({ name }) => name.includes('\ufffd'))) return entries;
  }
  // Some name is not UTF-8, so all are read as bytes.
  const options = { withFileTypes: true, encoding: 'buffer' as BufferEncoding } as const;
  return readdir(Buffer.from(path), options);
}

/** A directory's children, last first. */
async function list(path: string | Buffer, prefix: string): Promise<Child[] | Error> {
  try {
    const children = (await readDirectory(path)).map((type): Child => {
      const name = type.name as string | Buffer;
      const isAscii = typeof name === 'string' && !/[^ -~]/.test(name);
      const bytes = isAscii ? name : Buffer.from(name).toString('latin1');
      const isDirectory = type.isDirectory();
      const order = isDirectory ? `${bytes}/` : bytes;
      return { path: join(path, name), relative: prefix + name, order, type, isDirectory };
    });
    return children.sort((a, b) => (a.order < b.order ? 1 : -1));
  } catch (error) {
    return error as Error;
  }
}

function skipKind(type: Dirent | Stats): SkippedEntry['kind'] {
  if (type.isDirectory()) return 'link to a directory';
  if (type.isFIFO()) return 'pipe';
  return type.isSocket() ? 'socket' : 'device';
}

/** Takes the regular files that are next in turn. */
function takeFiles(pending: Child[]): TreeEntry[] {
  const files: TreeEntry[] = [];
  while (files.length < MAX_RUN && pending.at(-1)?.type.isFile()) {
    files.push({ path: (pending.pop() as Child).path });
  }
  return files;
}

async function* walk(
  root: string | Buffer,
  { exclude, onSkip }: WalkOptions,
): AsyncGenerator<TreeEntry[]> {
  const { stat } = process.getBuiltinModule('node:fs/promises');
  const pending: Child[] = [];
  const directories: Child[] = [];
  const listed = (child: Child): Promise<Child[] | Error> => {
    child.listing ??= list(child.path, `${child.relative}/`);
    return child.listing;
  };
  const enter = (children: Child[]): void => {
    for (const child of children) {
      if (exclude?.(child.relative, child.isDirectory)) continue;
      pending.push(child);
      if (child.isDirectory) directories.push(child);
    }
    for (const directory of directories.slice(-LOOK_AHEAD)) void listed(directory);
  };

  const top = await list(root, '');
  if (Array.isArray(top)) enter(top);
  else yield [{ path: root, error: top }];
  for (;;) {
    const files = takeFiles(pending);
    if (files.length > 0) {
      yield files;
      continue;
    }
    const child = pending.pop();
    if (child === undefined) return;
    const { path } = child;
    if (child.isDirectory) {
      directories.pop();
      const children = await listed(child);
      if (Array.isArray(children)) enter(children);
      else yield [{ path, error: children }];
      continue;
    }
    // A broken link is passed on, and fails with its cause when it is opened.
    const type = child.type.isSymbolicLink() ? await stat(path).catch(() => undefined) : child.type;
    if (type === undefined || type.isFile()) yield [{ path }];
    else onSkip?.({ ...namePath(path), kind: skipKind(type) });
  }
}

/** The regular files under a directory, and links to such, in the byte order of their paths. */
export function walkTree(root: string | Buffer, options: WalkOptions = {}): Runs<TreeEntry> {
  checkCallback('exclude', options.exclude);
  checkCallback('onSkip', options.onSkip);
  return new Runs(walk(root, options));
}
