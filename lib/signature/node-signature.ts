import { optionsObject } from '../core/options.js';
import type { Path } from '../core/paths.js';
import { type ByteRange, RANGE_OPTIONS, readGivenFile } from '../files/read-chunks.js';
import { Signature as PortableSignature, UPDATE_OPTIONS, type UpdateOptions } from './signature.js';

const UPDATE_FILE_OPTIONS = [...UPDATE_OPTIONS, ...RANGE_OPTIONS];

/** Takes a message in pieces, from files or from streams, then signs or verifies it once. */
export class Signature extends PortableSignature {
  /** Adds a file, or a range of it. Rejects if the file changes while it is read. */
  updateFile(path: Path, options?: UpdateOptions & ByteRange): Promise<this> {
    const open = (): AsyncIterable<Buffer> => {
      const { start, end, signal } = optionsObject(options);
      return readGivenFile(path, { start, end, signal });
    };
    return this.absorb(open, options, UPDATE_FILE_OPTIONS);
  }
}
