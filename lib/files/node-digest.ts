import { checkCallback, lenientOptions } from '../core/options.js';
import type { Path } from '../core/paths.js';
import { Digest as PortableDigest } from '../hash/digest.js';
import { decodeState } from '../hash/saved-state.js';
import type { WorkControl } from '../hash/work-options.js';
import { type ByteRange, RANGE_OPTIONS, readGivenFile } from './read-chunks.js';

export interface UpdateFileOptions extends ByteRange, Omit<WorkControl, 'threads'> {}

const UPDATE_FILE_OPTIONS = [...RANGE_OPTIONS, 'signal', 'onProgress'];

async function* withProgress(
  chunks: AsyncIterable<Uint8Array>,
  onProgress: WorkControl['onProgress'],
): AsyncGenerator<Uint8Array> {
  let bytes = 0;
  for await (const chunk of chunks) {
    yield chunk;
    bytes += chunk.length;
    onProgress?.({ bytes, files: 0 });
  }
  onProgress?.({ bytes, files: 1 });
}

/** A digest computed piece by piece. Any split of the input gives the same result. */
export class Digest extends PortableDigest {
  static override restore(saved: ArrayBufferView | ArrayBufferLike): Digest {
    const state = decodeState(saved);
    return new Digest(state.algorithm.name, { resumable: true }).resume(state);
  }

  override copy(): Digest {
    return this.copyAs(Digest);
  }

  /**
   * Takes in a file, or a range of it, in constant memory. Other methods throw until it settles.
   * If it fails, the digest is as it was before.
   */
  async updateFile(path: Path, options?: UpdateFileOptions): Promise<this> {
    const { start, end, signal, onProgress } = lenientOptions(options, UPDATE_FILE_OPTIONS);
    checkCallback('onProgress', onProgress);
    return this.absorb(withProgress(readGivenFile(path, { start, end, signal }), onProgress));
  }
}
