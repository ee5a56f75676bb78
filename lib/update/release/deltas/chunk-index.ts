// The index of a release's large files, by which a client finds the chunks that it has already.
// Its bytes follow from the files alone. So a renewal leaves it unchanged, and a client can make it
// again. Nothing in it is trusted: a wrong index leads to a file that fails its signed digest.
import { limitExceeded } from '../../../core/errors.js';
import { chunkSizeBounds, hashContentChunks } from '../../../files/content-chunks.js';
import { MiB } from '../../document.js';
import { type ReleaseFile, totalSize } from '../contents.js';
import { INDEX_NAME } from '../paths.js';

export const INDEX_MAGIC = 'HWCHUNKS';
const FORMAT_VERSION = 1;
const HEADER_SIZE = 16;
const FILE_HEADER_SIZE = 36;
/** A chunk's size, and the start of its SHA-256. */
const ENTRY_SIZE = 12;

export const MAX_INDEX_SIZE: number = 32 * MiB;
/** Smaller files are downloaded whole, since a few requests would cost as much. */
export const MIN_INDEXED_SIZE: number = 256 << 10;
const MIN_AVERAGE = 16 << 10;
const MAX_AVERAGE = 16 * MiB;
/** The average size doubles until about this many chunks cover the files. */
const USUAL_CHUNKS = 2 ** 18;

export interface Chunk {
  offset: number;
  size: number;
  /** Its entry as Latin-1 text. */
  key: string;
}

export interface ChunkIndex {
  averageSize: number;
  /** The entries of each file, by the file's SHA-256. */
  files: Map<string, Buffer>;
}

/** Cuts a file as the index does. */
export async function* cutFile(
  path: string,
  averageSize: number,
  signal: AbortSignal | undefined,
): AsyncGenerator<Chunk> {
  const options = {
    averageSize,
    signal,
    regularOnly: true,
    noFollow: true,
    output: 'buffer',
  } as const;
  const entry = Buffer.alloc(ENTRY_SIZE);
  for await (const { offset, size, digest } of hashContentChunks('sha256', path, options)) {
    digest.copy(entry, entry.writeUInt32BE(size));
    yield { offset, size, key: entry.toString('latin1') };
  }
}

export function* chunksOf(entries: Buffer): Generator<Chunk> {
  for (let at = 0, offset = 0; at < entries.length; at += ENTRY_SIZE) {
    const size = entries.readUInt32BE(at);
    yield { offset, size, key: entries.toString('latin1', at, at + ENTRY_SIZE) };
    offset += size;
  }
}

/** One of each large content, in the order of the digests. */
function chooseFiles(files: readonly ReleaseFile[]): ReleaseFile[] {
  const large = files.filter(({ path, size }) => size >= MIN_INDEXED_SIZE && path !== INDEX_NAME);
  const distinct = new Map(large.map((file) => [file.sha256, file]));
  return [...distinct.values()].sort((a, b) => (a.sha256 < b.sha256 ? -1 : 1));
}

export async function makeIndex(
  files: readonly ReleaseFile[],
  locate: (file: ReleaseFile) => string,
  signal: AbortSignal | undefined,
): Promise<Buffer> {
  const chosen = chooseFiles(files);
  const total = totalSize(chosen);
  let averageSize = MIN_AVERAGE;
  while (total > USUAL_CHUNKS * averageSize && averageSize < MAX_AVERAGE) averageSize *= 2;
  const header = Buffer.alloc(HEADER_SIZE);
  header.writeUInt32BE(
    averageSize,
    header.writeUInt32BE(FORMAT_VERSION, header.write(INDEX_MAGIC)),
  );
  const parts = [header];
  let size = HEADER_SIZE;
  for (const file of chosen) {
    const keys: string[] = [];
    size += FILE_HEADER_SIZE;
    for await (const { key } of cutFile(locate(file), averageSize, signal)) {
      keys.push(key);
      size += ENTRY_SIZE;
      if (size <= MAX_INDEX_SIZE) continue;
      throw limitExceeded(
        `the index of chunks would be over ${MAX_INDEX_SIZE / MiB} MiB; release without deltas`,
      );
    }
    const fileHeader = Buffer.alloc(FILE_HEADER_SIZE);
    fileHeader.writeUInt32BE(keys.length, fileHeader.write(file.sha256, 'hex'));
    parts.push(fileHeader, Buffer.from(keys.join(''), 'latin1'));
  }
  return Buffer.concat(parts);
}

/** The index, or what is wrong with it. Each file in it must be one of `files`, and add up. */
export function parseIndex(bytes: Buffer, files: readonly ReleaseFile[]): ChunkIndex | string {
  if (bytes.length < HEADER_SIZE || bytes.toString('latin1', 0, 8) !== INDEX_MAGIC) {
    return 'it is no index of chunks';
  }
  const version = bytes.readUInt32BE(8);
  if (version !== FORMAT_VERSION) return `it is in format ${version}, which is unknown here`;
  const averageSize = bytes.readUInt32BE(12);
  if (averageSize < MIN_AVERAGE || averageSize > MAX_AVERAGE)
    return 'its chunk size is not allowed';
  const { min, max } = chunkSizeBounds(averageSize);
  const sizes = new Map(files.map(({ sha256, size }) => [sha256, size]));
  const index: ChunkIndex = { averageSize, files: new Map() };
  for (let at = HEADER_SIZE; at < bytes.length; ) {
    const start = at + FILE_HEADER_SIZE;
    const end = start > bytes.length ? start : start + bytes.readUInt32BE(start - 4) * ENTRY_SIZE;
    if (end > bytes.length) return 'it is cut short';
    const sha256 = bytes.toString('hex', at, at + 32);
    let total = 0;
    for (at = start; at < end; at += ENTRY_SIZE) {
      const size = bytes.readUInt32BE(at);
      const least = at + ENTRY_SIZE < end ? min : 1;
      if (size < least || size > max) return 'a chunk has an impossible size';
      total += size;
    }
    if (total !== sizes.get(sha256)) return "it does not fit the release's files";
    index.files.set(sha256, bytes.subarray(start, end));
  }
  return index;
}
