// Feeds requests to a file job and hands its outcomes back in order, a bounded distance ahead.
import type { FileJob, FileJobSpec, FileOutcome, FileRequest } from '../backend/files.js';
import { fileBackend } from '../backend/select-files.js';
import type { WorkControl } from './work-options.js';

/** How far the work may run ahead of its consumer, in files. */
const WINDOW = 1024;
const BATCH = 128;
const PROGRESS_MS = 100;

export interface Item {
  request: FileRequest;
  /** Set beforehand for a file that failed before it could be requested. */
  outcome: FileOutcome | undefined;
}

interface Feed<T> {
  source: Iterable<T> | AsyncIterable<T>;
  toItem(value: T): Item;
}

class Pipeline<T> {
  readonly job: FileJob;
  /** Items in input order, from `head` to `tail`, in a ring. */
  readonly #ring: (Item | undefined)[] = [];
  /** Items by the job's number for them, in a ring too. */
  readonly #requested: (Item | undefined)[] = [];
  #head = 0;
  #tail = 0;
  #requests = 0;
  #unsent: FileRequest[] = [];
  #sendTimer: NodeJS.Immediate | undefined;
  #wakeConsumer: (() => void) | undefined;
  #wakeFeeder: (() => void) | undefined;
  #closing: Promise<void> | undefined;
  #ending: { error?: unknown } | undefined;
  filesDone = 0;

  constructor(spec: FileJobSpec, feed: Feed<T>) {
    this.job = fileBackend.openJob(spec, (index, outcome) => {
      (this.#requested[index % WINDOW] as Item).outcome = outcome;
      this.filesDone++;
      if (this.#ring[this.#head % WINDOW]?.outcome !== undefined) this.#wake();
    });
    void this.#feed(feed);
  }

  /** The next item if it is finished, null after the last, and undefined if it must be waited for. */
  take(): Item | null | undefined {
    if (this.#head === this.#tail) {
      if (this.#ending !== undefined && 'error' in this.#ending) throw this.#ending.error;
      return this.#ending && null;
    }
    const item = this.#ring[this.#head % WINDOW];
    if (item?.outcome === undefined) return undefined;
    this.#head++;
    if (this.#tail - this.#head === WINDOW - BATCH) this.#wakeFeeder?.();
    return item;
  }

  /** Resolves when `take` is worth another try, or after `timeout` milliseconds. */
  async changed(timeout: number | undefined): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wakeConsumer = resolve;
      if (timeout !== undefined) timer = setTimeout(resolve, timeout);
    });
    clearTimeout(timer);
  }

  close(): Promise<void> {
    this.#closing ??= this.job.close();
    this.#wakeFeeder?.();
    this.#wake();
    return this.#closing;
  }

  #wake(): void {
    this.#wakeConsumer?.();
    this.#wakeConsumer = undefined;
  }

  async #feed({ source, toItem }: Feed<T>): Promise<void> {
    const room = (): Promise<void> =>
      new Promise((resolve) => {
        this.#wakeFeeder = resolve;
      });
    let ending = {};
    try {
      if (Symbol.asyncIterator in source) {
        for await (const value of source) {
          if (!this.#closing && this.#push(toItem(value))) await room();
          if (this.#closing) break;
          // The source may now stall for long, and what it gave should not wait for that.
          this.#sendTimer ??= setImmediate(() => this.#send());
        }
      } else {
        for (const value of source) {
          if (this.#push(toItem(value))) await room();
          if (this.#closing) break;
        }
      }
    } catch (error) {
      ending = { error };
    }
    this.#send();
    this.#ending = ending;
    this.#wake();
  }

  /** Returns whether the window is now full. */
  #push(item: Item): boolean {
    this.#ring[this.#tail++ % WINDOW] = item;
    if (item.outcome === undefined) {
      this.#requested[this.#requests++ % WINDOW] = item;
      this.#unsent.push(item.request);
    } else this.#wake();
    const full = this.#tail - this.#head === WINDOW;
    if (full || this.#unsent.length === BATCH) this.#send();
    return full;
  }

  #send(): void {
    clearImmediate(this.#sendTimer);
    this.#sendTimer = undefined;
    if (this.#unsent.length > 0 && !this.#closing) this.job.add(this.#unsent);
    this.#unsent = [];
  }
}

/** Hashes what `feed` gives, and yields `present` of each outcome in input order. */
export async function* runPipeline<T, R>(
  spec: FileJobSpec,
  feed: Feed<T>,
  { signal, onProgress }: WorkControl,
  present: (request: FileRequest, outcome: FileOutcome) => R,
): AsyncGenerator<R, void, undefined> {
  signal?.throwIfAborted();
  const pipeline = new Pipeline(spec, feed);
  const abort = (): void => void pipeline.close();
  const report = (): void =>
    onProgress?.({ bytes: pipeline.job.bytesHashed(), files: pipeline.filesDone });
  let reportAt = 0;
  signal?.addEventListener('abort', abort);
  try {
    for (;;) {
      if (onProgress !== undefined && performance.now() >= reportAt) {
        if (reportAt !== 0) report();
        reportAt = performance.now() + PROGRESS_MS;
      }
      signal?.throwIfAborted();
      const item = pipeline.take();
      if (item === null) break;
      if (item === undefined) await pipeline.changed(onProgress && PROGRESS_MS);
      else yield present(item.request, item.outcome as FileOutcome);
    }
    report();
  } finally {
    signal?.removeEventListener('abort', abort);
    await pipeline.close();
  }
}

export function hashRequests(
  spec: FileJobSpec,
  source: Iterable<FileRequest>,
  control: WorkControl,
): AsyncGenerator<FileOutcome, void, undefined> {
  const toItem = (request: FileRequest): Item => ({ request, outcome: undefined });
  return runPipeline(spec, { source, toItem }, control, (_, outcome) => outcome);
}
