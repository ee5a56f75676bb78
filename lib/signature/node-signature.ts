import { optionsObject } from '../core/options.js';
import { type Path, toFilePath } from '../core/paths.js';
import { type ByteRange, readChunks } from '../hash/read-chunks.js';
import { Signature as PortableSignature, type UpdateOptions } from './signature.js';

/** Takes a message in pieces, from files or from streams, then signs or verifies it once. */
export class Signature extends PortableSignature {
  /** Adds a file, or a range of it. Rejects if the file changes while it is read. */
  updateFile(path: Path, options?: UpdateOptions & ByteRange): Promise<this> {
    return this.absorb(() => {
      const { start, end, signal } = optionsObject(options);
      return readChunks(toFilePath(path), { start, end, signal });
    }, options);
  }
}
