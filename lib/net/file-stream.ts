import type { FileHandle } from 'node:fs/promises';
import { Duplex } from 'node:stream';
import { invalidState } from '../core/errors.js';

const CHUNK_BYTES = 64 * 1024;

/** Reads or writes at the file's own position, so that FIFOs and devices work too. */
export function fileStream(opening: FileHandle | Promise<FileHandle>): Duplex {
  let file: FileHandle | undefined;
  let isRegular = false;
  let direction: 'read' | 'write' | undefined;

  function fileFor(wanted: 'read' | 'write'): FileHandle {
    direction ??= wanted;
    // Reading ahead moves the position, so a write would land in the middle of unread data.
    if (isRegular && direction !== wanted) {
      throw invalidState('a connection cannot both read and write a regular file; open it twice');
    }
    return file as FileHandle;
  }

  async function prepare(): Promise<void> {
    file = await opening;
    isRegular = (await file.stat()).isFile();
  }

  async function readChunk(): Promise<Buffer | null> {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const { bytesRead } = await fileFor('read').read(chunk, 0, CHUNK_BYTES, null);
    return bytesRead === 0 ? null : chunk.subarray(0, bytesRead);
  }

  async function writeChunks(chunks: { chunk: Buffer }[]): Promise<void> {
    await fileFor('write').writeFile(Buffer.concat(chunks.map(({ chunk }) => chunk)));
  }

  return new Duplex({
    construct(done) {
      prepare().then(() => done(), done);
    },
    read() {
      readChunk().then(
        (chunk) => this.push(chunk),
        (error) => this.destroy(error),
      );
    },
    writev(chunks, done) {
      writeChunks(chunks).then(() => done(), done);
    },
    destroy(error, done) {
      Promise.resolve(file?.close()).then(() => done(error), done);
    },
  });
}
