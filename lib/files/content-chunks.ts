// `hashContentChunks` checks its arguments and starts its source here. content-splitter.ts does the
// rest, and loads on first use.
import { onAbort, throwIfAborted } from '../core/abort.js';
import { type AlgorithmName, resolveAlgorithm } from '../core/algorithms.js';
import { checkInteger } from '../core/options.js';
import type { Encoded, Output } from '../core/output.js';
import { type Path, toFilePath } from '../core/paths.js';
import { Selection } from '../hash/selection.js';
import { consumeStream, type StreamSource } from '../hash/source.js';
import { HASH_OPTIONS, type HashOptions, readOptions } from '../hash/work-options.js';
import type { ContentChunk, ContentSplitter } from './content-splitter.js';
import { INTERNAL_RULES, type InternalRules } from './hash-entries.js';
import { isStream } from './parts.js';

export type { ContentChunk };

const DEFAULT_AVERAGE = 64 << 10;
const MIN_AVERAGE = 256;
const MAX_AVERAGE = 16 << 20;
/** The digests of thousands of chunks are held at once. */
const MAX_OUTPUT_LENGTH = 1024;

export interface ContentChunkOptions<O extends Output = Output>
  extends HashOptions<O>,
    InternalRules {
  /**
   * In bytes, from 256 to 16 MiB, and 64 KiB by default. A chunk has from a quarter of this to four
   * times as much, but the last may be shorter.
   */
  averageSize?: number | undefined;
}

const CHUNK_OPTIONS = [...HASH_OPTIONS, 'averageSize'];

/** Only a source's last chunk can be shorter than `min`. */
export function chunkSizeBounds(averageSize: number): { min: number; max: number } {
  return { min: Math.floor(averageSize / 4), max: 4 * averageSize };
}

async function* splitContent(
  selection: Selection,
  source: string | Buffer | StreamSource,
  averageSize: number,
  options: ContentChunkOptions,
): AsyncGenerator<ContentChunk<unknown>, void, undefined> {
  const { signal } = options;
  const stop = new AbortController();
  if (signal?.aborted) stop.abort(signal.reason);
  const stopWatching = onAbort(signal, () => stop.abort(signal?.reason));
  const sizes = { average: averageSize, ...chunkSizeBounds(averageSize) };
  let splitter: ContentSplitter | undefined;
  const loading = import('./content-splitter.js').then((loaded) => {
    splitter = new loaded.ContentSplitter(selection, sizes, options, stop);
    return splitter;
  });
  const write = (bytes: Uint8Array): Promise<void> | undefined => {
    if (splitter !== undefined) return splitter.write(bytes);
    const copy = new Uint8Array(bytes);
    return loading.then((loaded) => loaded.write(copy));
  };
  // A stream cannot wait for the import: its error would go unheard, and a child's output be dropped.
  const written = isStream(source)
    ? consumeStream(source, write, stop.signal)
    : loading.then((loaded) => loaded.writeFile(source));
  const ended = written.then(async () => (await loading).end()).catch((error) => stop.abort(error));
  try {
    for await (const run of (await loading).runs()) {
      for (const chunk of run) {
        throwIfAborted(stop.signal);
        yield chunk;
      }
    }
  } finally {
    stopWatching();
    stop.abort();
    await ended;
    await splitter?.release();
  }
}

/**
 * Cuts a file or a stream at places that its content decides, and yields each chunk's digest. An
 * edit changes only the chunks near it. The cuts are the same in every version and on every back end.
 */
export function hashContentChunks<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  source: Path | StreamSource,
  options?: `${O}` | ContentChunkOptions<O>,
): AsyncGenerator<ContentChunk<Encoded<O>>, void, undefined> {
  const given = readOptions<ContentChunkOptions<O>>(options, CHUNK_OPTIONS, INTERNAL_RULES);
  // A selection alone would take an array too.
  resolveAlgorithm(algorithm);
  const selection = new Selection(algorithm, given, true);
  checkInteger('outputLength', selection.lengths[0], 0, MAX_OUTPUT_LENGTH);
  const { averageSize = DEFAULT_AVERAGE } = given;
  checkInteger('averageSize', averageSize, MIN_AVERAGE, MAX_AVERAGE);
  const input = isStream(source) ? source : toFilePath(source);
  const chunks = splitContent(selection, input, averageSize, given);
  return chunks as AsyncGenerator<ContentChunk<Encoded<O>>, void, undefined>;
}
