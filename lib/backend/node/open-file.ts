// Opens files through node:fs: within the budget, and without blocking a thread on a pipe or a lease.
import type { Stats } from 'node:fs';
import { onAbort, throwIfAborted } from '../../core/abort.js';
import { codeOf, unsupported } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { explainBusy } from '../../core/file-system.js';
import { namePath } from '../../core/paths.js';
import { clearTimeout, now, setTimeout } from '../../core/timers.js';
import { isWindows } from '../../core/windows-paths.js';
import type { FileRequest, FileRules } from '../file-backend.js';
import { descriptors, inPool, isStream, rankOf } from './budget.js';

// An `import` of node:fs would load its streams and promises as well, at every start.
const fs = process.getBuiltinModule('node:fs');

export const RETRY_MS = 10;
/** Linux breaks a lease after 45 seconds, so an open that is still refused has another cause. */
const MAX_LEASE_WAIT_MS = 120_000;

export function sleep(signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal);
    const timer = setTimeout(() => {
      stopWatching();
      resolve();
    }, RETRY_MS);
    const stopWatching = onAbort(signal, () => {
      stopWatching();
      clearTimeout(timer);
      reject(signal?.reason);
    });
  });
}

/** Unlike a system call that blocks, this ends when its worker is terminated. */
export function sleepSync(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

/** Deno replaces the bytes of a name that are not UTF-8, and so could open another file. */
export function exactPath(path: string | Buffer): string | Buffer {
  if (process.versions.deno === undefined || namePath(path).rawPath === undefined) return path;
  throw unsupported(`Deno cannot open ${quote(String(path), 4096)}, whose name is not UTF-8`);
}

function openFlags({ noFollow }: FileRules, wait = false): number {
  const { O_RDONLY, O_NOCTTY = 0, O_NOFOLLOW = 0, O_NONBLOCK = 0 } = fs.constants;
  return O_RDONLY | O_NOCTTY | (noFollow ? O_NOFOLLOW : 0) | (wait ? 0 : O_NONBLOCK);
}

/** An open that may not block fails with EAGAIN while a lease's holder is asked to give it up. */
class LeaseWait {
  #deadline: number | undefined;

  /** Throws `error`, unless the open is worth another try. */
  check(error: unknown): void {
    if (codeOf(error) !== 'EAGAIN') throw explainBusy(error);
    this.#deadline ??= now() + MAX_LEASE_WAIT_MS;
    if (now() > this.#deadline) throw error;
  }
}

/** How much a request is going to read, as far as that is known. */
export function expectedBytes({ start, end }: FileRequest, stats: Stats): number {
  return Math.max(0, Math.min(end, stats.isBlockDevice() ? Infinity : stats.size) - start);
}

/** A descriptor and its place in the budget. A caller's own descriptor counts too, for its buffers. */
export class OpenFile {
  readonly request: FileRequest;
  fd = -1;
  stats!: Stats;
  #isOurs = false;
  #rank: number | undefined;

  private constructor(request: FileRequest) {
    this.request = request;
  }

  /** `isFurther` says whether the request's job is still at work on an earlier one. */
  static async open(
    request: FileRequest,
    rules: FileRules,
    signal: AbortSignal | undefined,
    isFurther?: () => boolean,
  ): Promise<OpenFile> {
    const file = new OpenFile(request);
    const lease = new LeaseWait();
    for (let rank = 0; ; ) {
      try {
        await file.#open(rank, rules, signal);
      } catch (error) {
        await file.close();
        lease.check(error);
        await sleep(signal);
        continue;
      }
      if (isStream(file.stats)) {
        file.leaveBudget();
        return file;
      }
      const needed = rankOf(expectedBytes(request, file.stats), isFurther?.());
      if (needed <= rank) return file;
      if (descriptors().reading.tryRaise(rank, needed)) {
        file.#rank = needed;
        return file;
      }
      // It waits closed, or long files would hold the places that are kept for short ones.
      await file.close();
      rank = needed;
    }
  }

  /** Leaves the closing of the descriptor to whoever takes it. */
  disown(): number {
    this.#isOurs = false;
    return this.fd;
  }

  /** For a file that may stay open for good, and so must not keep others waiting. */
  leaveBudget(): void {
    if (this.#rank !== undefined) descriptors().reading.release(this.#rank);
    this.#rank = undefined;
  }

  async close(): Promise<void> {
    if (this.#isOurs) {
      const fd = this.disown();
      await inPool<void>((done) => fs.close(fd, () => done(null)));
    }
    this.leaveBudget();
  }

  async #open(rank: number, rules: FileRules, signal: AbortSignal | undefined): Promise<void> {
    const { source } = this.request;
    await descriptors().reading.acquire(rank, signal);
    this.#rank = rank;
    if (typeof source === 'number') this.fd = source;
    else {
      this.fd = await inPool((done) => fs.open(exactPath(source), openFlags(rules), done), signal);
      this.#isOurs = true;
    }
    this.stats = await inPool((done) => fs.fstat(this.fd, done), signal);
  }
}

/** Opens on this thread, since Node leaks the descriptor of an async open if its worker ends meanwhile. */
export async function openInPlace(
  path: string | Buffer,
  rules: FileRules,
  signal: AbortSignal | undefined,
): Promise<number> {
  for (const lease = new LeaseWait(); ; await sleep(signal)) {
    try {
      return fs.openSync(exactPath(path), openFlags(rules));
    } catch (error) {
      lease.check(error);
    }
  }
}

function isFifo(path: string | Buffer): boolean {
  // Windows has none, and a look at one of its own pipes would use that up.
  if (isWindows) return false;
  try {
    return fs.statSync(path).isFIFO();
  } catch {
    return false;
  }
}

/**
 * Only an open that blocks can wait for a named pipe's first writer: before it, a read gives the same
 * 0 as after the last. A worker then reads through a second descriptor, which does not block.
 */
function openPipeSync(path: string | Buffer, rules: FileRules): number {
  const blocking = fs.openSync(path, openFlags(rules, true));
  if (process.getBuiltinModule('node:worker_threads').isMainThread) return blocking;
  let [kept, dropped]: (number | undefined)[] = [blocking];
  try {
    dropped = fs.openSync(path, openFlags(rules));
    const [first, second] = [fs.fstatSync(blocking), fs.fstatSync(dropped)];
    if (first.dev === second.dev && first.ino === second.ino) [kept, dropped] = [dropped, kept];
  } catch {
    // The writer may have removed the pipe's name already.
  }
  if (dropped !== undefined) fs.closeSync(dropped);
  return kept as number;
}

function withStats(fd: number): [fd: number, stats: Stats] {
  try {
    return [fd, fs.fstatSync(fd)];
  } catch (error) {
    fs.closeSync(fd);
    throw error;
  }
}

/** `onWait` is called before each sleep, and may throw. */
export function openSync(
  given: string | Buffer,
  rules: FileRules,
  onWait: () => void,
): [fd: number, stats: Stats] {
  const path = exactPath(given);
  for (const lease = new LeaseWait(); ; sleepSync(RETRY_MS)) {
    if (!rules.regularOnly && isFifo(path)) return withStats(openPipeSync(path, rules));
    try {
      const [fd, stats] = withStats(fs.openSync(path, openFlags(rules)));
      if (rules.regularOnly || !stats.isFIFO()) return [fd, stats];
      // A pipe has taken the file's place, and may have no writer yet.
      try {
        return withStats(openPipeSync(path, rules));
      } finally {
        fs.closeSync(fd);
      }
    } catch (error) {
      lease.check(error);
    }
    onWait();
  }
}
