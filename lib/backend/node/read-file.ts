// Reads a file through node:fs under the same rules as the addon's engine.
import type { Stats } from 'node:fs';
import { onAbort, throwIfAborted } from '../../core/abort.js';
import { codeOf } from '../../core/errors.js';
import { explainBusy } from '../../core/file-system.js';
import type { FileRequest, FileRules } from '../file-backend.js';
import { fileChanged, notAFile, startPastEnd, systemError } from '../file-errors.js';
import { borrowBuffer, inPool, isPipe, isStream, returnBuffer } from './budget.js';
import { expectedBytes, OpenFile, openSync, RETRY_MS, sleep, sleepSync } from './open-file.js';

const fs = process.getBuiltinModule('node:fs');

/** What to expect of a pipe or a device. Small, since the budget does not count their buffers. */
const STREAM_BYTES = 200 * 1024;
const LONG_READ = 256 * 1024;
const FIRST_RETRY_MS = 0.02;

/** On Windows, older Nodes fail a read once the pipe's writer has left. */
const isEndOfPipe = (error: unknown): boolean => codeOf(error) === 'EOF';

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
  #hasEnded = false;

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

  get isDone(): boolean {
    return this.#hasEnded || this.#offset >= this.#request.end;
  }

  borrowBuffer(): Buffer {
    const stats = this.#before;
    return borrowBuffer(isStream(stats) ? STREAM_BYTES : expectedBytes(this.#request, stats));
  }

  wanted(capacity: number): number {
    return Math.min(capacity, this.#request.end - this.#offset);
  }

  advance(buffer: Buffer, count: number): Buffer {
    const isShort = count < this.wanted(buffer.length);
    this.#offset += count;
    // Files in /proc claim a size of 0.
    const size = this.#before.isFile() && this.#before.size > 0 ? this.#before.size : Infinity;
    // A file that grows as fast as it is read would never end.
    if (this.#offset > size) throw fileChanged(this.#request.source);
    this.#hasEnded = count === 0 || (isShort && this.#offset === size);
    return buffer.subarray(0, count);
  }

  finish(after: Stats): void {
    checkUnchanged(this.#request.source, this.#before, after);
  }
}

/** A read of a pipe would hold one of libuv's threads, and could not be cancelled. Takes `fd` over. */
async function* readPipe(fd: number, cursor: Cursor, signal?: AbortSignal): AsyncGenerator<Buffer> {
  const pipe = new (process.getBuiltinModule('node:net').Socket)({ fd, writable: false });
  const stopWatching = onAbort(signal, () => pipe.destroy());
  try {
    throwIfAborted(signal);
    for await (const chunk of pipe as AsyncIterable<Buffer>) {
      yield cursor.advance(chunk, cursor.wanted(chunk.length));
      if (cursor.isDone) break;
    }
  } finally {
    stopWatching();
    pipe.destroy();
    throwIfAborted(signal);
  }
}

/** Until a named pipe has a writer, a read gives 0, which `awaitsWriter` keeps from being the end. */
async function readInto(
  fd: number,
  buffer: Buffer,
  cursor: Cursor,
  signal?: AbortSignal,
  awaitsWriter = false,
): Promise<Buffer> {
  const wanted = cursor.wanted(buffer.length);
  for (let mayEnd = !awaitsWriter; ; await sleep(signal)) {
    try {
      const count = await inPool<number>(
        (done) => fs.read(fd, buffer, 0, wanted, cursor.position, done),
        signal,
        wanted >= LONG_READ,
      );
      if (count > 0 || mayEnd) return cursor.advance(buffer, count);
    } catch (error) {
      if (isEndOfPipe(error)) return cursor.advance(buffer, 0);
      if (codeOf(error) !== 'EAGAIN') throw error;
      mayEnd = true;
    }
  }
}

/**
 * Reads `file`, and closes it. Each chunk is valid until the next is asked for or the loop is left;
 * the one after it is read meanwhile. With `nextBuffer`, each read of a regular file goes to the start
 * of a buffer that it gives, and that stays the caller's.
 */
export async function* readOpenFile(
  file: OpenFile,
  rules: FileRules,
  signal?: AbortSignal,
  nextBuffer?: () => Buffer,
): AsyncGenerator<Buffer> {
  const { request, fd, stats } = file;
  const buffers: Buffer[] = [];
  let ahead: Promise<Buffer> | undefined;
  try {
    const cursor = new Cursor(request, rules, stats);
    const isNamedPipe = isPipe(stats) && typeof request.source !== 'number' && request.start === 0;
    // Bun and Deno cannot make a socket of a pipe's descriptor, so there it is polled.
    if (isNamedPipe && !process.versions.bun && !process.versions.deno) {
      return yield* readPipe(file.disown(), cursor, signal);
    }
    const readNext = (turn: number, awaitsWriter = false): Promise<Buffer> | undefined => {
      if (cursor.isDone) return undefined;
      if (nextBuffer && stats.isFile()) return readInto(fd, nextBuffer(), cursor, signal);
      buffers[turn] ??= cursor.borrowBuffer();
      return readInto(fd, buffers[turn], cursor, signal, awaitsWriter);
    };
    ahead = readNext(0, isNamedPipe);
    for (let turn = 1; ahead !== undefined; turn ^= 1) {
      const chunk = await ahead;
      ahead = readNext(turn);
      ahead?.catch(() => {});
      if (chunk.length > 0) yield chunk;
    }
    cursor.finish(await inPool<Stats>((done) => fs.fstat(fd, done), signal));
  } finally {
    await ahead?.catch(() => {});
    for (const buffer of buffers) returnBuffer(buffer);
    await file.close();
  }
}

export async function* readFile(
  request: FileRequest,
  rules: FileRules,
  signal?: AbortSignal,
): AsyncGenerator<Buffer> {
  yield* readOpenFile(await OpenFile.open(request, rules, signal), rules, signal);
}

function readIntoSync(fd: number, buffer: Buffer, cursor: Cursor, onWait: () => void): Buffer {
  for (let delay = FIRST_RETRY_MS; ; delay = Math.min(2 * delay, RETRY_MS)) {
    try {
      const count = fs.readSync(fd, buffer, 0, cursor.wanted(buffer.length), cursor.position);
      return cursor.advance(buffer, count);
    } catch (error) {
      if (isEndOfPipe(error)) return cursor.advance(buffer, 0);
      if (codeOf(error) !== 'EAGAIN') throw explainBusy(error);
    }
    if (delay === RETRY_MS) onWait();
    sleepSync(delay);
  }
}

/** `onWait` is called now and then while the file gives nothing, and may throw. */
export function* readFileSync(
  request: FileRequest,
  rules: FileRules,
  onWait: () => void,
): Generator<Buffer> {
  const { source } = request;
  const [fd, stats] =
    typeof source === 'number' ? [source, fs.fstatSync(source)] : openSync(source, rules, onWait);
  let buffer: Buffer | undefined;
  try {
    const cursor = new Cursor(request, rules, stats);
    buffer = cursor.borrowBuffer();
    while (!cursor.isDone) {
      const chunk = readIntoSync(fd, buffer, cursor, onWait);
      if (chunk.length > 0) yield chunk;
    }
    cursor.finish(fs.fstatSync(fd));
  } finally {
    if (buffer !== undefined) returnBuffer(buffer);
    if (typeof source !== 'number') fs.closeSync(fd);
  }
}
