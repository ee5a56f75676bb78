// Feeds requests to a file job and hands its outcomes back in order, a bounded distance ahead.
import type { FileJob, FileJobSpec, FileOutcome, FileRequest } from '../backend/file-backend.js';
import { fileBackend } from '../backend/select-files.js';
import { onAbort } from '../core/abort.js';
import { Pacer } from '../core/pacer.js';
import type { WorkControl } from '../hash/work-options.js';
import { Runs } from './runs.js';

/** How far the work may run ahead of its consumer, in files. */
const WINDOW = 1024;
const BATCH = 128;
const PROGRESS_MS = 100;
/** The pacer counts bytes of work, and each result counts as this many. */
const RESULT_COST = 1024;

export interface Item {
  request: FileRequest;
  /** Set beforehand for a file that failed before it could be requested. */
  outcome: FileOutcome | undefined;
}

interface Feed<T, I extends Item = Item> {
  source: Iterable<T> | AsyncIterable<T>;
  toItem(value: T): I;
}

class Pipeline<T> {
  readonly job: FileJob;
  /** Items in input order, from `head` to `tail`, in a ring. */
  readonly #ring: (Item | undefined)[] = [];
  /** The items that were sent to the job, in a ring indexed by their request numbers. */
  readonly #requested: (Item | undefined)[] = [];
  #head = 0;
  #tail = 0;
  /** Items before this have been handed out, but count against the window until the next `take`. */
  #taken = 0;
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
      if (this.#ring[this.#taken % WINDOW]?.outcome !== undefined) this.#wake();
    });
    void this.#feed(feed);
  }

  /** The next items that are finished, which may be none yet. Null after the last. */
  take(): Item[] | null {
    this.#head = this.#taken;
    if (this.#tail - this.#head <= WINDOW - BATCH) this.#resumeFeeder();
    if (this.#head === this.#tail && this.#ending !== undefined) {
      if ('error' in this.#ending) throw this.#ending.error;
      return null;
    }
    const run: Item[] = [];
    while (this.#taken < this.#tail && run.length < BATCH) {
      const item = this.#ring[this.#taken % WINDOW] as Item;
      if (item.outcome === undefined) break;
      run.push(item);
      this.#taken++;
    }
    return run;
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
    this.#resumeFeeder();
    this.#wake();
    return this.#closing;
  }

  #resumeFeeder(): void {
    this.#wakeFeeder?.();
    this.#wakeFeeder = undefined;
  }

  #wake(): void {
    this.#wakeConsumer?.();
    this.#wakeConsumer = undefined;
  }

  #room(): Promise<void> {
    return new Promise((resolve) => {
      this.#wakeFeeder = resolve;
    });
  }

  async #feedAll(values: Iterable<T>, toItem: Feed<T>['toItem']): Promise<void> {
    for (const value of values) {
      if (!this.#closing && this.#push(toItem(value))) await this.#room();
      if (this.#closing) break;
    }
  }

  async #feed({ source, toItem }: Feed<T>): Promise<void> {
    let ending = {};
    try {
      if (source instanceof Runs) {
        for await (const run of source.runs) {
          await this.#feedAll(run, toItem);
          if (this.#closing) break;
          this.#sendSoon();
        }
      } else if (Symbol.asyncIterator in source) {
        for await (const value of source) {
          if (!this.#closing && this.#push(toItem(value))) await this.#room();
          if (this.#closing) break;
          this.#sendSoon();
        }
      } else await this.#feedAll(source, toItem);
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

  /** Sends a partial batch at the next turn of the event loop, in case the source stalls. */
  #sendSoon(): void {
    this.#sendTimer ??= setImmediate(() => this.#send());
  }

  #send(): void {
    clearImmediate(this.#sendTimer);
    this.#sendTimer = undefined;
    if (this.#unsent.length > 0 && !this.#closing) this.job.add(this.#unsent);
    this.#unsent = [];
  }
}

/** Hashes what `feed` gives, and yields `present` of each outcome in input order, in runs. */
export async function* runPipeline<T, I extends Item, R>(
  spec: FileJobSpec,
  feed: Feed<T, I>,
  { signal, onProgress }: WorkControl,
  present: (item: I, outcome: FileOutcome) => R,
): AsyncGenerator<R[], void, undefined> {
  signal?.throwIfAborted();
  const pipeline = new Pipeline(spec, feed);
  const report = (): void =>
    onProgress?.({ bytes: pipeline.job.bytesHashed(), files: pipeline.filesDone });
  const pacer = new Pacer();
  let reportAt = 0;
  const stopWatching = onAbort(signal, () => void pipeline.close());
  try {
    for (;;) {
      if (onProgress !== undefined && performance.now() >= reportAt) {
        if (reportAt !== 0) report();
        reportAt = performance.now() + PROGRESS_MS;
      }
      signal?.throwIfAborted();
      const run = pipeline.take();
      if (run === null) break;
      if (run.length === 0) await pipeline.changed(onProgress && PROGRESS_MS);
      else yield run.map((item) => present(item as I, item.outcome as FileOutcome));
      // Node calls the addon's callbacks back to back for as long as more come. A consumer that
      // ran inside one, and so asked for more, would never let the event loop turn.
      if (run.length === 0 || pacer.isDue(run.length * RESULT_COST)) await pacer.pause(signal);
    }
    report();
  } finally {
    stopWatching();
    await pipeline.close();
  }
}

export function hashRequests(
  spec: FileJobSpec,
  source: Iterable<FileRequest>,
  control: WorkControl,
): Runs<FileOutcome> {
  const toItem = (request: FileRequest): Item => ({ request, outcome: undefined });
  return new Runs(runPipeline(spec, { source, toItem }, control, (_, outcome) => outcome));
}
