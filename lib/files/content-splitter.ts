// Cuts a file or a stream by its content, and hashes the chunks as batches.
//
// Three things go on at once. A stream is copied into a buffer, or a file is read into it, and it is
// cut there on this thread. The back end hashes the chunks of earlier buffers, which it borrows since
// they are shared memory. The caller takes the results. A buffer is used again once the caller has
// come to its last batch, so a slow caller holds up the source.
//
// A buffer has a head and a body. New bytes go to the body, and the head takes the start of the chunk
// that the buffer before left open. Large bodies fill the lanes better and change threads less often,
// but only a long file or a fast stream gets them, since a server may have many slow ones.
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
import { unpackDigests } from '../hash/packed.js';
import type { Selection } from '../hash/selection.js';
import { consumeStream } from '../hash/source.js';
import type { WorkControl } from '../hash/work-options.js';
import type { InternalRules } from './hash-entries.js';

const NO_BUFFER = Buffer.alloc(0);
const MiB = 1 << 20;
/** How many full buffers may wait for their digests or for the caller, while the next is filled. */
const MAX_FULL_BUFFERS = 3;
/** How long a slow source's chunks wait for others to be hashed with. */
const GATHER_MS = 10;
/** A caller that takes this long over a batch may be waiting for another file, or be gone. */
const SLOW_CALLER_MS = 200;
/** How many chunks are handed over between two looks at the clock. */
const RUN = 64;

export interface ContentChunk<D = string> {
  offset: number;
  size: number;
  digest: D;
}

interface Sizes {
  average: number;
  max: number;
}

interface Batch {
  /** The offset in the source that the buffer's first byte would have. */
  base: number;
  boundaries: number[];
  /** Undefined if there are no chunks, or after a failure, which has gone to `stop`. */
  digests: Promise<Uint8Array | undefined> | undefined;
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

/** A power of two, so that calls can take over each other's buffers. */
function bodyFor(bytes: number, least: number): number {
  return Math.min(Math.max(2 ** Math.ceil(Math.log2(bytes)), least), 16 * MiB);
}

function takeBuffer(size: number): Buffer {
  const buffers = spares();
  const index = buffers.findLastIndex(({ length }) => length === size);
  if (index >= 0) return buffers.splice(index, 1)[0] as Buffer;
  // Electron's renderers have no shared memory. A batch then copies its input.
  return Buffer.from(new (globalThis.SharedArrayBuffer ?? ArrayBuffer)(size));
}

/** `set` and `copy` go word by word into shared memory, or even byte by byte. */
function copy(bytes: Uint8Array, buffer: Buffer, offset: number): void {
  if (bytes.length > 0) buffer.fill(bytes, offset, offset + bytes.length);
}

export class ContentSplitter {
  readonly #selection: Selection;
  readonly #averageSize: number;
  readonly #options: WorkControl & InternalRules;
  readonly #headSize: number;
  readonly #largestBody: number;
  readonly #stop: AbortController;
  readonly #stopped: AbortSignal;
  /** Oldest first. */
  readonly #batches: Batch[] = [];
  #buffer: Buffer = NO_BUFFER;
  #bodySize: number;
  /** False while the source has filled this buffer without a pause. */
  #isSlow = true;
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
    options: WorkControl & InternalRules,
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
      this.#onRoom?.();
    });
    this.#headSize = max;
    this.#bodySize = bodyFor(16 * average, MiB);
    this.#largestBody = bodyFor(64 * average, 4 * MiB);
  }

  /** Copies a slice at once. If that leaves no room for more, gives a promise to wait for. */
  write(bytes: Uint8Array): Promise<void> | undefined {
    throwIfAborted(this.#stopped);
    if (this.#filled + bytes.length > this.#buffer.length) {
      if (!this.#isSlow) this.#bodySize = Math.min(2 * this.#bodySize, this.#largestBody);
      this.#isSlow = false;
      this.#changeBuffer(takeBuffer(this.#headSize + this.#bodySize));
    }
    copy(bytes, this.#buffer, this.#filled);
    this.#filled += bytes.length;
    if (this.#filled - this.#searched >= SLICE_SIZE) this.#cut();
    this.#timer ??= setTimeout(() => this.#flush(), GATHER_MS);
    return this.#waitForRoom();
  }

  /** Settles once the file is closed. */
  async writeFile(path: string | Buffer): Promise<void> {
    const { regularOnly = false, noFollow = false } = this.#options;
    const rules = { regularOnly, noFollow };
    const request = { source: path, start: 0, end: Infinity };
    const file = await OpenFile.open(request, rules, this.#stopped).catch((error) => {
      throw hideContents(error, path);
    });
    this.#file = file;
    // With a byte to spare, one read also shows that a short file has ended.
    const bodySize = Math.min(bodyFor(file.stats.size + 1, MiB), this.#largestBody);
    const lent: Buffer[] = [];
    const lendBody = (): Buffer => {
      const buffer = takeBuffer(this.#headSize + bodySize);
      lent.push(buffer);
      return buffer.subarray(this.#headSize);
    };
    try {
      for await (const piece of readOpenFile(file, rules, this.#stopped, lendBody)) {
        throwIfAborted(this.#stopped);
        const buffer = lent.shift();
        if (buffer !== undefined) await this.#writeInPlace(buffer, piece.length);
        // A pipe or a device gives little at a time, so its pieces are gathered as a stream's are.
        else await consumeStream([piece], (bytes) => this.write(bytes), this.#stopped);
      }
    } finally {
      spares().push(...lent);
    }
  }

  end(): void {
    throwIfAborted(this.#stopped);
    this.#cut();
    if (this.#openChunk < this.#filled) this.#boundaries.push(this.#filled);
    this.#startBatch();
    this.#hasEnded = true;
    this.#onBatch?.();
  }

  /** The chunks in short runs, between which the event loop gets its turns. */
  async *runs(): AsyncGenerator<ContentChunk<unknown>[], void, undefined> {
    const { onProgress } = this.#options;
    const pacer = new Pacer();
    let bytes = 0;
    for (let chunks = await this.#take(); chunks !== undefined; chunks = await this.#take()) {
      const last = chunks.at(-1);
      if (last === undefined) continue;
      bytes = last.offset + last.size;
      onProgress?.({ bytes, files: 0 });
      const file = this.#file;
      const slowCaller = file && setTimeout(() => file.leaveBudget(), SLOW_CALLER_MS);
      try {
        for (let i = 0; i < chunks.length; i += RUN) {
          yield chunks.slice(i, i + RUN);
          if (pacer.isDue(SLICE_SIZE)) await pacer.pause(this.#stopped);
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
    for (const buffer of [this.#buffer, ...this.#batches.map(({ frees }) => frees)]) {
      if (buffer !== undefined && buffer !== NO_BUFFER) spares().push(buffer);
    }
  }

  get #openChunk(): number {
    return this.#boundaries.at(-1) as number;
  }

  /** The oldest batch's chunks once they are hashed, or undefined at the end. */
  async #take(): Promise<ContentChunk<unknown>[] | undefined> {
    while (this.#batches.length === 0 && !this.#hasEnded && !this.#stopped.aborted) {
      await new Promise<void>((resolve) => {
        this.#onBatch = resolve;
      });
    }
    const packed = await this.#batches[0]?.digests;
    throwIfAborted(this.#stopped);
    const batch = this.#batches.shift();
    if (batch === undefined) return undefined;
    const { base, boundaries, frees } = batch;
    if (frees !== undefined) {
      spares().push(frees);
      this.#fullBuffers--;
      this.#onRoom?.();
    }
    if (packed === undefined) return [];
    const { lengths, output } = this.#selection;
    return unpackDigests(packed, boundaries.length - 1, lengths[0] as number, output).map(
      (digest, i) => {
        const start = boundaries[i] as number;
        return { offset: base + start, size: (boundaries[i + 1] as number) - start, digest };
      },
    );
  }

  /** Takes a buffer whose body starts with the next `size` bytes of the source. */
  async #writeInPlace(buffer: Buffer, size: number): Promise<void> {
    this.#changeBuffer(buffer);
    const pacer = new Pacer();
    for (const end = this.#filled + size; this.#filled < end; ) {
      this.#filled = Math.min(this.#filled + SLICE_SIZE, end);
      this.#cut();
      if (pacer.isDue(SLICE_SIZE)) await pacer.pause(this.#stopped);
    }
    this.#startBatch();
    await this.#waitForRoom();
  }

  #waitForRoom(): Promise<void> | undefined {
    if (this.#fullBuffers <= MAX_FULL_BUFFERS || this.#stopped.aborted) return undefined;
    return new Promise((resolve) => {
      this.#onRoom = resolve;
    });
  }

  #cut(): void {
    if (this.#searched === this.#filled) return;
    const start = this.#openChunk;
    const data = this.#buffer.subarray(start, this.#filled);
    const cuts = (addon?.findCuts ?? findCuts)(data, this.#searched - start, this.#averageSize);
    for (const cut of cuts) this.#boundaries.push(start + cut);
    this.#searched = this.#filled;
  }

  #flush(): void {
    this.#isSlow = true;
    try {
      this.#cut();
      this.#startBatch();
    } catch (error) {
      this.#stop.abort(error);
    }
  }

  #changeBuffer(next: Buffer): void {
    this.#cut();
    const open = this.#buffer.subarray(this.#openChunk, this.#filled);
    const start = this.#headSize - open.length;
    copy(open, next, start);
    if (this.#buffer !== NO_BUFFER) {
      this.#startBatch(this.#buffer);
      this.#fullBuffers++;
    }
    this.#buffer = next;
    this.#base += this.#filled - this.#headSize;
    this.#filled = this.#searched = this.#headSize;
    this.#boundaries = [start];
  }

  #startBatch(frees?: Buffer): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const boundaries = this.#boundaries;
    if (boundaries.length === 1 && frees === undefined) return;
    this.#boundaries = [this.#openChunk];
    const digests = boundaries.length > 1 ? this.#hash(boundaries) : undefined;
    this.#batches.push({ base: this.#base, boundaries, digests, frees });
    this.#onBatch?.();
  }

  #hash(boundaries: number[]): Promise<Uint8Array | undefined> {
    return active
      .hashChunksAsync(
        this.#selection.algorithms[0] as Algorithm,
        this.#buffer.subarray(0, this.#filled),
        Float64Array.from(boundaries),
        this.#selection.lengths[0] as number,
        { threads: this.#options.threads, signal: this.#stopped, onBytes: undefined },
      )
      .catch((error) => void this.#stop.abort(error));
  }
}
