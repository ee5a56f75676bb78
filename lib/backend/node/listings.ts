import type { Dirent, Stats } from 'node:fs';
import type { EntryKind, Listing, ListRequest, ListResult } from '../file-backend.js';

// libuv has four threads, and the program needs some too.
const REQUESTS_AT_ONCE = 3;

function kindOf(type: Dirent | Stats): EntryKind {
  if (type.isFile()) return 'file';
  if (type.isDirectory()) return 'directory';
  if (type.isSymbolicLink()) return 'link';
  if (type.isFIFO()) return 'pipe';
  return type.isSocket() ? 'socket' : 'device';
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

async function listDirectory(path: string | Buffer): Promise<Listing> {
  const entries = (await readDirectory(path)).map((entry) => {
    const { name } = entry;
    const isAscii = typeof name === 'string' && !/[^ -~]/.test(name);
    const bytes = isAscii ? name : Buffer.from(name).toString('latin1');
    const kind = kindOf(entry);
    // A directory's name goes on with a slash, as the paths below it do.
    return { name, kind, order: kind === 'directory' ? `${bytes}/` : bytes };
  });
  entries.sort((a, b) => (a.order < b.order ? -1 : 1));
  return { names: entries.map(({ name }) => name), kinds: entries.map(({ kind }) => kind) };
}

function listOne({ path, isLink }: ListRequest): Promise<ListResult> {
  if (!isLink) return listDirectory(path).catch((error: Error) => error);
  const { stat } = process.getBuiltinModule('node:fs/promises');
  return stat(path).then(kindOf, () => 'file');
}

export function list(requests: readonly ListRequest[]): Promise<ListResult[]> {
  return Promise.all(requests.slice(0, REQUESTS_AT_ONCE).map(listOne));
}
