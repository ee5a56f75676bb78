import type { FileRequest } from '../backend/file-backend.js';
import { readFile } from '../backend/node/read-file.js';
import { hideContents } from '../core/given-path.js';
import { checkInteger, checkSignal } from '../core/options.js';
import { type Path, toFilePath } from '../core/paths.js';

export interface ByteRange {
  /** The first byte to read. */
  start?: number | undefined;
  /** The byte after the last, as in `slice`. Reading stops at the end of the file in any case. */
  end?: number | undefined;
}

export const RANGE_OPTIONS: readonly string[] = ['start', 'end'];

export function toRequest(
  source: Path | number,
  { start = 0, end = Infinity }: ByteRange,
): FileRequest {
  checkInteger('start', start, 0);
  if (end !== Infinity) checkInteger('end', end, start);
  return { source: typeof source === 'number' ? source : toFilePath(source), start, end };
}

export interface ReadOptions extends ByteRange {
  signal?: AbortSignal | undefined;
  regularOnly?: boolean | undefined;
  noFollow?: boolean | undefined;
}

/**
 * A file's bytes in constant memory, read ahead. A chunk is valid only until the next is asked for
 * or the loop is left. Fails at the end if the file changed meanwhile. A number is a descriptor, which
 * stays open. The loop holds a place in the descriptor budget, so it must not wait for another file.
 */
export function readChunks(
  source: Path | number,
  options: ReadOptions = {},
): AsyncGenerator<Buffer> {
  const { regularOnly = false, noFollow = false } = options;
  return readFile(
    toRequest(source, options),
    { regularOnly, noFollow },
    checkSignal(options.signal),
  );
}

/** `readChunks` for a public method, whose caller may have passed contents in place of the path. */
export function readGivenFile(path: Path, options: ReadOptions): AsyncGenerator<Buffer> {
  const file = toFilePath(path);
  const chunks = readChunks(file, options);
  return (async function* () {
    try {
      yield* chunks;
    } catch (error) {
      throw hideContents(error, file);
    }
  })();
}
