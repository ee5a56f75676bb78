// Finds which chunks of a wanted file the releases on disk have, by cutting their files.
import { throwIfAborted } from '../../../core/abort.js';
import type { ReleaseFile } from '../contents.js';
import { INDEX_NAME } from '../paths.js';
import type { Piece } from '../transfer/fetch-pieces.js';
import { type ChunkIndex, chunksOf, cutFile, MIN_INDEXED_SIZE } from './chunk-index.js';

/** Two ranges become one if no more than this lies between them. */
const MAX_GAP = 32 << 10;
/** How many bytes of other files are worth reading in the hope of saving the download of one. */
const READS_PER_SAVING = 50;

/** A file of a release on disk, as its manifest lists it. It may have changed since. */
export interface LocalFile extends ReleaseFile {
  location: string;
}

type Place = NonNullable<Piece['local']>;

function addPiece(pieces: Piece[], piece: Piece): void {
  const last = pieces.at(-1);
  const isNext =
    last?.local?.path === piece.local?.path &&
    (!last?.local || last.local.offset + last.end - last.start === piece.local?.offset);
  if (last !== undefined && isNext) last.end = piece.end;
  else pieces.push(piece);
}

/** Downloads a short stretch that we have, if that saves a request. */
function mergeRanges(pieces: readonly Piece[]): Piece[] {
  const merged: Piece[] = [];
  let lastRange = -1;
  for (const piece of pieces) {
    const range = merged[lastRange];
    if (piece.local === undefined && range !== undefined && piece.start - range.end <= MAX_GAP) {
      range.end = piece.end;
      merged.length = lastRange + 1;
    } else {
      merged.push(piece);
      if (piece.local === undefined) lastRange = merged.length - 1;
    }
  }
  return merged;
}

export class DeltaPlanner {
  readonly #index: ChunkIndex;
  readonly #byPath = new Map<string, LocalFile[]>();
  /** Those to try for a file that was renamed, the most likely last. */
  readonly #others: LocalFile[];
  readonly #done = new Set<LocalFile>();
  /** Only the index's own chunks are keys, which bounds its size. */
  #places: Map<string, Place | undefined> | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  /** `local` has the files of the newest release first. */
  constructor(index: ChunkIndex, local: readonly LocalFile[]) {
    this.#index = index;
    // A file may have grown past the limit since.
    const usable = local.filter(
      ({ path, size }) => path !== INDEX_NAME && size >= MIN_INDEXED_SIZE / 4,
    );
    for (const file of usable)
      this.#byPath.set(file.path, [...(this.#byPath.get(file.path) ?? []), file]);
    const isStillThere = ({ sha256 }: LocalFile): number => Number(index.files.has(sha256));
    const distinct = new Map(usable.toReversed().map((file) => [file.sha256, file]));
    this.#others = [...distinct.values()].sort(
      (a, b) => isStillThere(b) - isStillThere(a) || b.size - a.size,
    );
  }

  /** The pieces of `file` from `start` on. Undefined if none of them is on disk. */
  plan(file: ReleaseFile, start: number, signal: AbortSignal): Promise<Piece[] | undefined> {
    const entries = this.#index.files.get(file.sha256);
    if (entries === undefined) return Promise.resolve(undefined);
    // In turn, so that each sees all that the others have found.
    const work = this.#turn.then(async () => {
      const pieces = await this.#search(file, entries, start, signal);
      return pieces.some(({ local }) => local) ? pieces : undefined;
    });
    this.#turn = work.catch(() => {});
    return work;
  }

  async #search(
    file: ReleaseFile,
    entries: Buffer,
    start: number,
    signal: AbortSignal,
  ): Promise<Piece[]> {
    // By key, since a chunk that occurs twice is found only once.
    const wanted = new Map<string, number>();
    let missing = 0;
    for (const { offset, size, key } of chunksOf(entries)) {
      if (offset + size <= start || this.#places?.get(key) !== undefined) continue;
      wanted.set(key, (wanted.get(key) ?? 0) + size);
      missing += size;
    }
    const namesakes = (this.#byPath.get(file.path) ?? []).filter((each) => !this.#done.has(each));
    for (let spent = 0; missing > 0; ) {
      const namesake = namesakes.shift();
      const next = namesake ?? this.#others.at(-1);
      if (next === undefined) break;
      const isDone = this.#done.has(next);
      const isWorthIt =
        (spent === 0 && namesake) || spent + next.size <= READS_PER_SAVING * missing;
      if (namesake === undefined && !isDone && !isWorthIt) break;
      if (namesake === undefined) this.#others.pop();
      if (isDone || !isWorthIt) continue;
      spent += next.size;
      for (const key of await this.#cut(next, signal)) missing -= wanted.get(key) ?? 0;
    }
    return this.#piecesOf(entries, start);
  }

  #piecesOf(entries: Buffer, from: number): Piece[] {
    const pieces: Piece[] = [];
    for (const { offset, size, key } of chunksOf(entries)) {
      const [start, end] = [Math.max(offset, from), offset + size];
      if (start >= end) continue;
      const place = this.#places?.get(key);
      const local = place && { path: place.path, offset: place.offset + start - offset };
      addPiece(pieces, { start, end, local });
    }
    return mergeRanges(pieces);
  }

  /** Gives the keys of those of the index's chunks that no other file had. */
  async #cut(file: LocalFile, signal: AbortSignal): Promise<string[]> {
    this.#done.add(file);
    if (this.#places === undefined) {
      this.#places = new Map();
      for (const entries of this.#index.files.values()) {
        for (const { key } of chunksOf(entries)) this.#places.set(key, undefined);
      }
    }
    const places = this.#places;
    const found: string[] = [];
    try {
      for await (const { offset, key } of cutFile(file.location, this.#index.averageSize, signal)) {
        if (!places.has(key) || places.get(key) !== undefined) continue;
        places.set(key, { path: file.location, offset });
        found.push(key);
      }
    } catch {
      // What cannot be read is downloaded.
      throwIfAborted(signal);
    }
    return found;
  }
}
