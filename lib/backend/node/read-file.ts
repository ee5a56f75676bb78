// Reads a file through node:fs under the same rules as the addon's engine.
import type { Stats } from 'node:fs';
import { codeOf, unsupported } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { namePath } from '../../core/paths.js';
import type { FileRequest, FileRules } from '../file-backend.js';
import { fileChanged, notAFile, startPastEnd, systemError } from '../file-errors.js';

// An `import` of node:fs would load its streams and promises as well, at every start.
const fs = process.getBuiltinModule('node:fs');

const MIN_BUFFER = 16 * 1024;
const MAX_BUFFER = 1024 * 1024;
// Each read is a hand-off to libuv's pool and back, which a long file has very many of.
const LONG_FILE = 64 * 1024 * 1024;
const LONG_FILE_BUFFER = 4 * 1024 * 1024;
const RETRY_MS = 10;

function call<T>(start: (done: (error: Error | null, value: T) => void) => void): Promise<T> {
  return new Promise((resolve, reject) => {
    start((error, value) => (error ? reject(error) : resolve(value)));
  });
}

/** Deno replaces the bytes of a name that are not UTF-8, and so could open another file. */
export function exactPath(path: string | Buffer): string | Buffer {
  if (process.versions.deno === undefined || namePath(path).rawPath === undefined) return path;
  throw unsupported(`Deno cannot open ${quote(String(path), 4096)}, whose name is not UTF-8`);
}

export function openFlags({ noFollow }: FileRules, wait: boolean): number {
  const { O_RDONLY, O_NOCTTY = 0, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = fs.constants;
  return O_RDONLY | O_NOCTTY | (noFollow ? O_NOFOLLOW : 0) | (wait ? 0 : O_NONBLOCK);
}

/** Throws if a regular file was written to between two looks. The addon has the same rule. */
export function checkUnchanged(source: FileRequest['source'], before: Stats, after: Stats): void {
  const isSame = after.size === before.size && after.mtimeMs === before.mtimeMs;
  if (after.isFile() && !isSame) throw fileChanged(source);
}

/** Where reading stands in one open file. */
class Cursor {
  readonly #request: FileRequest;
  readonly #before: Stats;
  #offset: number;

  constructor(request: FileRequest, rules: FileRules, before: Stats) {
    if (before.isDirectory()) throw systemError('EISDIR', 'read', request.source);
    if (!before.isFile() && rules.regularOnly) throw notAFile(request.source);
    if (before.isFile() && request.start > before.size) throw startPastEnd(request);
    this.#request = request;
    this.#before = before;
    this.#offset = request.start;
  }

  /** Null reads on from the last read, which is all that a pipe can do. */
  get position(): number | null {
    return this.#before.isFile() || this.#request.start > 0 ? this.#offset : null;
  }

  newBuffer(): Buffer {
    const expected = this.#before.isFile() ? this.#before.size : MAX_BUFFER;
    if (expected >= LONG_FILE) return Buffer.allocUnsafeSlow(LONG_FILE_BUFFER);
    return Buffer.allocUnsafeSlow(Math.min(Math.max(expected, MIN_BUFFER), MAX_BUFFER));
  }

  wanted(capacity: number): number {
    return Math.min(capacity, this.#request.end - this.#offset);
  }

  advance(buffer: Buffer, count: number): Buffer {
    this.#offset += count;
    // A file that grows as fast as it is read would never end. Those in /proc claim a size of 0.
    if (this.#before.isFile() && this.#before.size > 0 && this.#offset > this.#before.size) {
      throw fileChanged(this.#request.source);
    }
    return buffer.subarray(0, count);
  }

  finish(after: Stats): void {
    checkUnchanged(this.#request.source, this.#before, after);
  }
}

/** A read of a pipe would hold one of libuv's threads, and could not be cancelled. Takes `fd` over. */
async function* readPipe(fd: number, cursor: Cursor, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const pipe = new (process.getBuiltinModule('node:net').Socket)({ fd, writable: false });
  const abort = (): unknown => pipe.destroy();
  signal?.addEventListener('abort', abort);
  try {
    signal?.throwIfAborted();
    for await (const chunk of pipe as AsyncIterable<Buffer>) {
      yield cursor.advance(chunk, cursor.wanted(chunk.length));
      if (cursor.wanted(1) === 0) break;
    }
  } finally {
    signal?.removeEventListener('abort', abort);
    pipe.destroy();
    signal?.throwIfAborted();
  }
}

async function readInto(
  fd: number,
  buffer: Buffer,
  cursor: Cursor,
  signal?: AbortSignal,
): Promise<Buffer> {
  for (;;) {
    signal?.throwIfAborted();
    const wanted = cursor.wanted(buffer.length);
    if (wanted === 0) return buffer.subarray(0, 0);
    try {
      const count = await call<number>((done) =>
        fs.read(fd, buffer, 0, wanted, cursor.position, done),
      );
      return cursor.advance(buffer, count);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

/** Each chunk is valid until the next is asked for; the one after it is read meanwhile. */
export async function* readFile(
  request: FileRequest,
  rules: FileRules,
  signal?: AbortSignal,
): AsyncGenerator<Buffer> {
  const { source } = request;
  let owned = typeof source !== 'number';
  const fd =
    typeof source === 'number'
      ? source
      : await call<number>((done) => fs.open(exactPath(source), openFlags(rules, false), done));
  let ahead: Promise<Buffer> | undefined;
  try {
    const before = await call<Stats>((done) => fs.fstat(fd, done));
    const cursor = new Cursor(request, rules, before);
    if (before.isFIFO() && owned && request.start === 0) {
      owned = false;
      return yield* readPipe(fd, cursor, signal);
    }
    let [filling, spare] = [cursor.newBuffer(), cursor.newBuffer()];
    let chunk = await readInto(fd, filling, cursor, signal);
    while (chunk.length > 0) {
      [filling, spare] = [spare, filling];
      ahead = readInto(fd, filling, cursor, signal);
      ahead.catch(() => {});
      yield chunk;
      chunk = await ahead;
    }
    cursor.finish(await call<Stats>((done) => fs.fstat(fd, done)));
  } finally {
    await ahead?.catch(() => {});
    if (owned) await new Promise((resolve) => fs.close(fd, resolve));
  }
}

export function* readFileSync(request: FileRequest, rules: FileRules): Generator<Buffer> {
  const { source } = request;
  const fd =
    typeof source === 'number'
      ? source
      : fs.openSync(exactPath(source), openFlags(rules, !rules.regularOnly));
  try {
    const cursor = new Cursor(request, rules, fs.fstatSync(fd));
    const buffer = cursor.newBuffer();
    for (;;) {
      const count = fs.readSync(fd, buffer, 0, cursor.wanted(buffer.length), cursor.position);
      if (count === 0) break;
      yield cursor.advance(buffer, count);
    }
    cursor.finish(fs.fstatSync(fd));
  } finally {
    if (typeof source !== 'number') fs.closeSync(fd);
  }
}
