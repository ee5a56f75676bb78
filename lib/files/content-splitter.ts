// Cuts a file or a stream by its content, and hashes the chunks as batches.
//
// Three things go on at once. The source is copied into a buffer and cut there, on this thread. The
// back end hashes the chunks of earlier buffers, which it borrows since they are shared memory. The
// caller takes the results. A buffer is used again once the caller has come to its last batch, so a
// slow caller holds up the source.
import { active } from '#backend';
import { findCuts } from '../backend/generic/fastcdc.js';
import { OpenFile } from '../backend/node/open-file.js';
import { readOpenFile } from '../backend/node/read-file.js';
import { addon } from '../backend/select.js';
import { onAbort, throwIfAborted } from '../core/abort.js';
import type { Algorithm } from '../core/algorithms.js';
import { hideContents } from '../core/given-path.js';
import { Pacer, SLICE_SIZE } from '../core/pacer.js';
import { clearTimeout, setTimeout, type Timer } from '../core/timers.js';
import type { Selection } from '../hash/selection.js';
import { consumeStream } from '../hash/source.js';
import type { ContentChunk, ContentChunkOptions } from './content-chunks.js';

const MiB = 1 << 20;
/** Enough to fill the lanes of a few threads. */
const CHUNKS_PER_BUFFER = 64;
/** How many full buffers may wait for their digests or for the caller, while the next is filled. */
const MAX_FULL_BUFFERS = 2;
/** How long a slow source's chunks wait for others to be hashed with. */
const GATHER_MS = 10;
/** A caller that takes this long over a batch may be waiting for another file, or be gone. */
const SLOW_CALLER_MS = 200;
/** What it costs to yield a chunk, counted as bytes. */
const YIELD_COST = 1024;

interface Sizes {
  average: number;
  max: number;
}

interface Batch {
  /** The offset in the source at which the buffer starts. */
  base: number;
  boundaries: Float64Array;
  /** Undefined after a failure, which has gone to `stop`. */
  digests: Promise<Uint8Array | undefined>;
  /** The buffer, if this is its last batch. */
  frees: Buffer | undefined;
}

/** The collector is in no hurry over shared memory, so the next call takes over the last one's. */
let spareBuffers: WeakRef<Buffer[]> | undefined;

function spares(): Buffer[] {
  const buffers = spareBuffers?.deref() ?? [];
  spareBuffers = new WeakRef(buffers);
  return buffers;
}

function takeBuffer(size: number): Buffer {
  const buffers = spares();
  const index = buffers.findLastIndex(({ length }) => length === size);
  if (index >= 0) return buffers.splice(index, 1)[0] as Buffer;
  // Electron's renderers have no shared memory. A batch then copies its input.
  return Buffer.from(new (globalThis.SharedArrayBuffer ?? ArrayBuffer)(size));
}

export class ContentSplitter {
  readonly #selection: Selection;
  readonly #averageSize: number;
  readonly #options: ContentChunkOptions;
  readonly #bufferSize: number;
  readonly #stop: AbortController;
  readonly #stopped: AbortSignal;
  /** Oldest first. */
  readonly #batches: Batch[] = [];
  #buffer: Buffer | undefined;
  #base = 0;
  #filled = 0;
  #searched = 0;
  /** Of the chunks in the buffer that are in no batch yet. The last is where the open chunk starts. */
  #boundaries = [0];
  #fullBuffers = 0;
  #hasEnded = false;
  #file: OpenFile | undefined;
  #timer: Timer | undefined;
  #onBatch: (() => void) | undefined;
  #onRoom: (() => void) | undefined;

  /** `stop` takes the first failure, whoever meets it, and is also fired at the end. */
  constructor(
    selection: Selection,
    { average, max }: Sizes,
    options: ContentChunkOptions,
    stop: AbortController,
  ) {
    this.#selection = selection;
    this.#averageSize = average;
    this.#options = options;
    this.#stop = stop;
    this.#stopped = stop.signal;
    onAbort(stop.signal, () => {
      clearTimeout(this.#timer);
      this.#onBatch?.();
    });
    this.#bufferSize = max + Math.min(Math.max(CHUNKS_PER_BUFFER * average, MiB), 16 * MiB);
  }

  /** Copies a slice at once. If that leaves no room for more, gives a promise to wait for. */
  write(bytes: Uint8Array): Promise<void> | undefined {
    throwIfAborted(this.#stopped);
    if (bytes.length === 0) return undefined;
    if (this.#filled + bytes.length > this.#bufferSize) this.#changeBuffer();
    this.#buffer ??= takeBuffer(this.#bufferSize);
    // `set` and `copy` go word by word into shared memory, or even byte by byte.
    this.#buffer.fill(bytes, this.#filled, this.#filled + bytes.length);
    this.#filled += bytes.length;
    if (this.#filled - this.#searched >= SLICE_SIZE) this.#cut();
    this.#timer ??= setTimeout(() => this.#flush(), GATHER_MS);
    if (this.#fullBuffers <= MAX_FULL_BUFFERS) return undefined;
    return new Promise((resolve) => {
      this.#onRoom = resolve;
    });
  }

  /** Settles once the file is closed. */
  async writeFile(path: string | Buffer): Promise<void> {
    const { regularOnly = false, noFollow = false } = this.#options;
    const rules = { regularOnly, noFollow };
    const request = { source: path, start: 0, end: Infinity };
    this.#file = await OpenFile.open(request, rules, this.#stopped).catch((error) => {
      throw hideContents(error, path);
    });
    const pieces = readOpenFile(this.#file, rules, this.#stopped);
    try {
      await consumeStream(pieces, (bytes) => this.write(bytes), this.#stopped);
    } finally {
      await pieces.return(undefined);
      // A generator that never started has closed nothing.
      await this.#file.close();
    }
  }

  end(): void {
    throwIfAborted(this.#stopped);
    this.#cut();
    if (this.#openChunk < this.#filled) this.#boundaries.push(this.#filled);
    this.#startBatch(undefined);
    this.#hasEnded = true;
    this.#onBatch?.();
  }

  async *chunks(): AsyncGenerator<ContentChunk<unknown>, void, undefined> {
    const { onProgress } = this.#options;
    const length = this.#selection.lengths[0] as number;
    const pacer = new Pacer();
    let bytes = 0;
    for (let taken = await this.#take(); taken !== undefined; taken = await this.#take()) {
      const [{ base, boundaries }, digests] = taken;
      bytes = base + (boundaries.at(-1) as number);
      onProgress?.({ bytes, files: 0 });
      const file = this.#file;
      const slowCaller = file && setTimeout(() => file.leaveBudget(), SLOW_CALLER_MS);
      try {
        for (let i = 0; i < boundaries.length - 1; i++) {
          if (pacer.isDue(YIELD_COST)) await pacer.pause(this.#stopped);
          throwIfAborted(this.#stopped);
          const start = boundaries[i] as number;
          const size = (boundaries[i + 1] as number) - start;
          const digest = this.#selection.presentPacked(digests, i * length);
          yield { offset: base + start, size, digest };
        }
      } finally {
        clearTimeout(slowCaller);
      }
    }
    onProgress?.({ bytes, files: 1 });
  }

  /** After `stop`. Resolves once the back end has let go of the buffers. */
  async release(): Promise<void> {
    await Promise.all(this.#batches.map(({ digests }) => digests));
    const buffers = [this.#buffer, ...this.#batches.map(({ frees }) => frees)];
    spares().push(...buffers.filter((buffer) => buffer !== undefined));
  }

  get #openChunk(): number {
    return this.#boundaries.at(-1) as number;
  }

  /** The oldest batch once it is hashed, or undefined at the end. */
  async #take(): Promise<[Batch, Uint8Array] | undefined> {
    while (this.#batches.length === 0 && !this.#hasEnded && !this.#stopped.aborted) {
      await new Promise<void>((resolve) => {
        this.#onBatch = resolve;
      });
    }
    const digests = await this.#batches[0]?.digests;
    throwIfAborted(this.#stopped);
    const batch = this.#batches.shift();
    if (batch?.frees !== undefined) {
      spares().push(batch.frees);
      this.#fullBuffers--;
      this.#onRoom?.();
    }
    return batch && [batch, digests as Uint8Array];
  }

  #cut(): void {
    if (this.#buffer === undefined) return;
    const start = this.#openChunk;
    const data = this.#buffer.subarray(start, this.#filled);
    const cuts = (addon?.findCuts ?? findCuts)(data, this.#searched - start, this.#averageSize);
    for (const cut of cuts) this.#boundaries.push(start + cut);
    this.#searched = this.#filled;
  }

  #flush(): void {
    try {
      this.#cut();
      this.#startBatch(undefined);
    } catch (error) {
      this.#stop.abort(error);
    }
  }

  /** The open chunk moves to the start of the next buffer. */
  #changeBuffer(): void {
    this.#cut();
    const full = this.#buffer as Buffer;
    const next = takeBuffer(this.#bufferSize);
    const start = this.#openChunk;
    const open = full.subarray(start, this.#filled);
    if (open.length > 0) next.fill(open, 0, open.length);
    this.#startBatch(full);
    this.#fullBuffers++;
    this.#buffer = next;
    this.#base += start;
    this.#filled = this.#searched = open.length;
    this.#boundaries = [0];
  }

  #startBatch(frees: Buffer | undefined): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#boundaries.length === 1 && frees === undefined) return;
    const boundaries = Float64Array.from(this.#boundaries);
    this.#boundaries = [this.#openChunk];
    const digests = active
      .hashChunksAsync(
        this.#selection.algorithms[0] as Algorithm,
        (this.#buffer as Buffer).subarray(0, this.#filled),
        boundaries,
        this.#selection.lengths[0] as number,
        { threads: this.#options.threads, signal: this.#stopped, onBytes: undefined },
      )
      .catch((error) => void this.#stop.abort(error));
    this.#batches.push({ base: this.#base, boundaries, digests, frees });
    this.#onBatch?.();
  }
}
