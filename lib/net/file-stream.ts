// Files, FIFOs and devices as streams. A call that blocks in libuv's pool cannot be cancelled, and
// keeps even `process.exit` waiting, so whatever may wait for a peer is opened without blocking.
import { constants, open as openDescriptor, readSync, type Stats } from 'node:fs';
import { type FileHandle, open, readFile, stat } from 'node:fs/promises';
import { Socket, type SocketConstructorOpts } from 'node:net';
import { Duplex } from 'node:stream';
import { isatty } from 'node:tty';
import { promisify } from 'node:util';
import { codeOf, invalidState } from '../core/errors.js';
import { hideContents } from '../core/given-path.js';
import { now } from '../core/timers.js';
import { ignore, pause } from './waiting.js';

const { O_RDONLY, O_WRONLY, O_RDWR, O_NONBLOCK, O_NOCTTY } = constants;
const ACCESS_MODE = O_RDONLY | O_WRONLY | O_RDWR;
const CHUNK_BYTES = 64 * 1024;
const MAX_RETRY_DELAY = 32;
// A reader that is about to come should see an end, even if nothing was written.
const LAST_WAIT_FOR_READER = 1000;
// Linux's device number of /dev/ptmx, which makes a new terminal each time it is opened.
const PTY_MASTER = 0x502;

// macOS does not report a FIFO's end to an event loop, and Bun and Deno have no socket for one.
const canWatchFifos =
  process.platform === 'linux' && !('bun' in process.versions || 'deno' in process.versions);

interface OpenFile {
  /** Null at the end. */
  read(): Promise<Buffer | null>;
  write(bytes: Buffer): Promise<void>;
  close(): Promise<void>;
}

/** Repeats `attempt`, ever more slowly, until it gives something. */
type Retry = <T>(attempt: () => Promise<T | undefined>) => Promise<T>;

function undefinedIf(code: string): (error: unknown) => undefined {
  return (error) => {
    if (codeOf(error) !== code) throw error;
  };
}

/** Reads and writes in the pool, at the file's own position. */
function pooledFile(file: FileHandle, stats: Stats, retry: Retry, awaitsWriter = false): OpenFile {
  let direction: 'read' | 'write' | undefined;
  let hasNoWriterYet = awaitsWriter;

  function checkDirection(wanted: 'read' | 'write'): void {
    direction ??= wanted;
    // Reading ahead moves the position, so a write would land in the middle of unread data.
    if (stats.isFile() && direction !== wanted) {
      throw invalidState('a connection cannot both read and write a regular file; open it twice');
    }
  }

  return {
    async read() {
      checkDirection('read');
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const { bytesRead } = await retry(async () => {
        const result = await file.read(chunk, 0, CHUNK_BYTES, null).catch(undefinedIf('EAGAIN'));
        hasNoWriterYet &&= result?.bytesRead === 0;
        return hasNoWriterYet ? undefined : result;
      });
      return bytesRead === 0 ? null : chunk.subarray(0, bytesRead);
    },
    async write(bytes) {
      checkDirection('write');
      for (let done = 0; done < bytes.length; ) {
        const result = await retry(() =>
          file.write(bytes, done, bytes.length - done, null).catch(undefinedIf('EAGAIN')),
        );
        done += result.bytesWritten;
      }
    },
    close: () => file.close(),
  };
}

/** Waits in the event loop, and owns `fd`. `copied` is the handle that it was opened again from. */
function watchedFifo(fd: number, flags: number, copied?: FileHandle): OpenFile {
  const [readable, writable] = [O_WRONLY, O_RDONLY].map((only) => (flags & ACCESS_MODE) !== only);
  const block = Buffer.allocUnsafeSlow(CHUNK_BYTES);
  let waiting: { resolve(size: number): void; reject(error: Error): void } | undefined;
  // Linux reports no end for a writer that left before `fd` was opened, but a read shows it.
  let mayMissEnd = copied !== undefined;
  // Pausing after each chunk leaves alone what nobody has asked for.
  const callback = (size: number): boolean => {
    waiting?.resolve(size);
    return false;
  };
  const options = { fd, readable, writable, onread: { buffer: block, callback } };
  const socket = new Socket({ ...options, allowHalfOpen: true } as SocketConstructorOpts).pause();
  socket.on('end', () => waiting?.resolve(0)).on('error', (error) => waiting?.reject(error));
  const closed = new Promise((resolve) => socket.once('close', resolve));

  function notOpenFor(activity: string): Error {
    const message = `EBADF: bad file descriptor, the FIFO is not open for ${activity}`;
    return Object.assign(new Error(message), { code: 'EBADF' });
  }

  async function fill(): Promise<number> {
    if (socket.readableEnded) return 0;
    if (!readable || socket.destroyed) throw notOpenFor('reading');
    try {
      if (mayMissEnd) return readSync(fd, block);
    } catch (error) {
      if (codeOf(error) !== 'EAGAIN') throw error;
      mayMissEnd = false;
    }
    return new Promise((resolve, reject) => {
      waiting = { resolve, reject };
      socket.resume();
    });
  }

  return {
    read: () => fill().then((size) => (size === 0 ? null : Buffer.from(block.subarray(0, size)))),
    write: (bytes) =>
      new Promise((resolve, reject) => {
        if (!writable) throw notOpenFor('writing');
        socket.write(bytes, (error) => (error ? reject(error) : resolve()));
      }),
    async close() {
      socket.destroy();
      await Promise.all([closed, copied?.close()]);
    },
  };
}

/** Undefined for flags that `open` refuses at once for a file that exists, or that must block. */
function nonBlocking(flags: unknown = 'r'): number | undefined {
  if (typeof flags === 'number') {
    // Deno throws EAGAIN after a partial write, without saying how much went out.
    const mustBlock = 'deno' in process.versions && (flags & ACCESS_MODE) !== O_RDONLY;
    return mustBlock ? undefined : flags | O_NONBLOCK | O_NOCTTY;
  }
  if (typeof flags !== 'string' || !/^(w|s?[ra]|[ra]s)\+?$/.test(flags)) return undefined;
  return nonBlocking(flags.includes('+') ? O_RDWR : flags.includes('r') ? O_RDONLY : O_WRONLY);
}

/** Undefined while a FIFO that is to be written has no reader. */
async function openPath(
  path: string | Buffer,
  given: string | undefined,
  retry: Retry,
): Promise<OpenFile | undefined> {
  const stats = process.platform === 'win32' ? undefined : await stat(path).catch(() => undefined);
  const flags = stats?.isFIFO() || stats?.isCharacterDevice() ? nonBlocking(given) : undefined;
  if (flags !== undefined && stats?.isFIFO()) {
    const opening = canWatchFifos
      ? promisify(openDescriptor)(path, flags).then((fd) => watchedFifo(fd, flags))
      : open(path, flags).then((file) => pooledFile(file, stats, retry, true));
    return opening.catch(undefinedIf('ENXIO'));
  }
  const file = await open(path, flags ?? given);
  return pooledFile(file, await file.stat(), retry);
}

/** Node cannot make a handle stop blocking, but Linux can open its FIFO or terminal again. */
async function adoptHandle(file: FileHandle, retry: Retry): Promise<OpenFile> {
  const stats = await file.stat();
  const isTerminal = stats.isCharacterDevice() && isatty(file.fd) && stats.rdev !== PTY_MASTER;
  if (!stats.isFIFO() && !isTerminal) return pooledFile(file, stats, retry);
  try {
    const info = await readFile(`/proc/self/fdinfo/${file.fd}`, 'latin1');
    const mode = Number.parseInt(/^flags:\s*(\d+)/m.exec(info)?.[1] ?? '', 8) & ACCESS_MODE;
    const [path, flags] = [`/proc/self/fd/${file.fd}`, nonBlocking(mode)];
    if (flags === undefined) return pooledFile(file, stats, retry);
    if (stats.isFIFO() && canWatchFifos) {
      return watchedFifo(await promisify(openDescriptor)(path, flags), flags, file);
    }
    const copy = pooledFile(await open(path, flags), stats, retry);
    return { ...copy, close: () => copy.close().finally(() => file.close()) };
  } catch {
    return pooledFile(file, stats, retry);
  }
}

export function fileStream(source: string | Buffer | FileHandle, flags?: string): Duplex {
  const destroyed = new AbortController();
  let giveUpOpeningAt = Number.POSITIVE_INFINITY;

  const retry: Retry = async (attempt) => {
    for (let delay = 1; ; delay = Math.min(2 * delay, MAX_RETRY_DELAY)) {
      const result = await attempt();
      if (result !== undefined) return result;
      await pause(delay, destroyed.signal);
    }
  };

  const opening: Promise<OpenFile | null> =
    typeof source === 'string' || Buffer.isBuffer(source)
      ? retry(async () => {
          const file = await openPath(source, flags, retry);
          return file ?? (now() < giveUpOpeningAt ? undefined : null);
        }).catch((error) => Promise.reject(hideContents(error, source)))
      : adoptHandle(source, retry);

  const stream = new Duplex({
    read() {
      opening
        .then((file) => file?.read() ?? null)
        .then(
          (chunk) => this.push(chunk),
          (error) => this.destroy(error),
        );
    },
    writev(chunks, done) {
      const bytes = Buffer.concat(chunks.map(({ chunk }) => chunk));
      opening.then((file) => file?.write(bytes)).then(() => done(), done);
    },
    final(done) {
      giveUpOpeningAt = now() + LAST_WAIT_FOR_READER;
      opening.then(() => done(), done);
    },
    destroy(error, done) {
      destroyed.abort();
      opening.then((file) => file?.close(), ignore).then(() => done(error), done);
    },
  });
  opening.catch((error) => stream.destroy(error));
  return stream;
}
