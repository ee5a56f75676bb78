import { constants, type FileHandle, open } from 'node:fs/promises';
import { active } from '#backend';
import type { StreamHasher } from '../../../backend/backend.js';
import { throwIfAborted } from '../../../core/abort.js';
import { resolveAlgorithm } from '../../../core/algorithms.js';
import { PRIVATE_MODE, setMode } from '../../../core/atomic-file.js';
import { retryWhileInUse } from '../../../core/file-system.js';
import { readChunks } from '../../../files/read-chunks.js';
import { MiB } from '../../document.js';
import type { ReleaseFile } from '../contents.js';

const SHA256 = { algorithms: [resolveAlgorithm('sha256')], lengths: [32] };
/** How far the network may run ahead of the disk. */
const MAX_UNWRITTEN = 2 * MiB;

/** As much of a file as can be read, since what is lacking is downloaded instead. */
async function* readLeniently(path: string, start: number, end: number): AsyncGenerator<Buffer> {
  try {
    yield* readChunks(path, { start, end, regularOnly: true, noFollow: true });
  } catch {
    return;
  }
}

/** A private file on its way to being `wanted`. Every byte in it has passed through its digest. */
export class PartialFile {
  readonly wanted: ReleaseFile;
  readonly #file: FileHandle;
  readonly #onGrowth: (bytes: number) => void;
  #hasher: StreamHasher = active.createStream(SHA256);
  #digest: ReturnType<StreamHasher['end']> | undefined;
  #size = 0;
  #written = 0;
  #queue: Uint8Array[] = [];
  /** Stays rejected once a write has failed. */
  #writing: Promise<void> | undefined;

  private constructor(file: FileHandle, wanted: ReleaseFile, onGrowth: (bytes: number) => void) {
    this.#file = file;
    this.wanted = wanted;
    this.#onGrowth = onGrowth;
  }

  /** `onGrowth` is told of every change in size, which is negative when the file starts over. */
  static async open(
    path: string,
    wanted: ReleaseFile,
    onGrowth: (bytes: number) => void,
  ): Promise<PartialFile> {
    const flags = constants.O_RDWR | constants.O_CREAT | (constants.O_NOFOLLOW ?? 0);
    const file = await retryWhileInUse(() => open(path, flags, PRIVATE_MODE));
    return new PartialFile(file, wanted, onGrowth);
  }

  get size(): number {
    return this.#size;
  }

  /** Whether it is whole, and has the signed digest. */
  async isVerified(): Promise<boolean> {
    if (this.#size !== this.wanted.size) return false;
    this.#digest ??= this.#hasher.end();
    return Buffer.from(await this.#digest).toString('hex') === this.wanted.sha256;
  }

  /** Takes up what an earlier run left in the file, by hashing it again. */
  async resume(signal: AbortSignal | undefined): Promise<void> {
    await setMode(this.#file, PRIVATE_MODE);
    if ((await this.#file.stat()).size > this.wanted.size) return this.clear();
    for await (const chunk of readChunks(this.#file.fd, { signal })) {
      await this.#hasher.write(chunk);
      this.#grow(chunk.length);
    }
    this.#written = this.#size;
  }

  /** Keeps `chunk` until it is written, which `flush` waits for. */
  async append(chunk: Uint8Array): Promise<void> {
    if (chunk.length === 0) return;
    await this.#hasher.write(chunk);
    this.#grow(chunk.length);
    this.#queue.push(chunk);
    if (this.#writing === undefined) {
      this.#writing = this.#writeQueue();
      this.#writing.catch(() => {});
    }
    if (this.#size - this.#written > MAX_UNWRITTEN) await this.flush();
  }

  /** Appends a stretch of a local file, or as much of it as can be read. */
  async appendFile(
    path: string,
    offset: number,
    size: number,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    for await (const chunk of readLeniently(path, offset, offset + size)) {
      throwIfAborted(signal);
      await this.append(chunk);
      // The reader uses the chunk's memory again.
      await this.flush();
    }
  }

  async flush(): Promise<void> {
    await this.#writing;
  }

  async clear(): Promise<void> {
    await this.flush();
    await this.#file.truncate(0);
    const dropped = this.#size;
    this.#hasher.dispose();
    this.#hasher = active.createStream(SHA256);
    this.#digest = undefined;
    this.#size = 0;
    this.#written = 0;
    this.#onGrowth(-dropped);
  }

  /** Gives the verified file its mode, as far as `allowedMode` goes, and syncs it. */
  async finish(allowedMode: number): Promise<void> {
    await this.flush();
    await setMode(this.#file, (this.wanted.executable ? 0o755 : 0o644) & allowedMode);
    await this.#file.sync();
  }

  /** What has arrived is still written, for the next run to resume from. */
  async close(): Promise<void> {
    this.#hasher.dispose();
    await this.flush().catch(() => {});
    await this.#file.close();
  }

  #grow(bytes: number): void {
    this.#size += bytes;
    this.#onGrowth(bytes);
  }

  /** All that arrives during one write goes out in the next. */
  async #writeQueue(): Promise<void> {
    while (this.#queue.length > 0) {
      const chunks = this.#queue;
      const end = this.#size;
      this.#queue = [];
      const { bytesWritten } = await this.#file.writev(chunks, this.#written);
      this.#written += bytesWritten;
      // A disk that fills up takes a part without an error, which only the next write reports.
      if (this.#written < end) this.#queue.unshift(Buffer.concat(chunks).subarray(bytesWritten));
    }
    this.#writing = undefined;
  }
}
