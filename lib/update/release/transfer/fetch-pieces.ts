// Puts a file together from stretches of local files and ranges from the server.
import { onAbort, throwIfAborted } from '../../../core/abort.js';
import { HashwrightError } from '../../../core/errors.js';
import { MiB } from '../../document.js';
import { releaseError } from '../errors.js';
import { receive } from './fetch-file.js';
import type { PartialFile } from './partial-file.js';
import { continuesAt, isEncoded, type Reply, statusError } from './reply.js';
import { request } from './request.js';
import { asksToWait, TransientError, withRetries } from './retry.js';
import type { Source } from './source.js';

/** The file is written in order, so ranges that are fetched ahead wait in memory. */
const RANGES_AHEAD = 4;
const MAX_RANGE_AHEAD = MiB;

/** The bytes of the wanted file from `start` up to `end`. Without `local`, the server has them. */
export interface Piece {
  start: number;
  end: number;
  local?: { path: string; offset: number } | undefined;
}

/** Gives the range to `take`, or a reply that has the whole file to `takeWhole`. */
function fetchRange(
  source: Source,
  path: string,
  { start, end }: Piece,
  take: (chunk: Uint8Array) => unknown,
  takeWhole?: (reply: Reply) => Promise<void>,
): Promise<void> {
  let position = start;
  const use = async (reply: Reply): Promise<void> => {
    if (reply.status === 200 && takeWhole !== undefined) return takeWhole(reply);
    if (!continuesAt(reply, position)) {
      if (reply.status >= 400) throw statusError(reply);
      throw releaseError('DOWNLOAD_FAILED', `${reply.label} did not send the range asked for`);
    }
    for await (const chunk of reply.body) {
      const wanted = chunk.subarray(0, end - position);
      await take(wanted);
      position += wanted.length;
      // A reply that fits is read to its end, so that its connection can be used again.
      if (wanted.length < chunk.length) return;
    }
    if (position < end) throw new TransientError('DOWNLOAD_FAILED', `${reply.label} ended early`);
  };
  const attempt = async (): Promise<void> => {
    if (position < end) await request(source, path, { range: `bytes=${position}-${end - 1}` }, use);
  };
  return withRetries(source, attempt, () => position);
}

/** False if the server sent the whole file instead. */
async function appendPieces(
  source: Source,
  partial: PartialFile,
  pieces: readonly Piece[],
  onRange: () => void,
): Promise<boolean> {
  const { path } = partial.wanted;
  const small = pieces.filter(({ start, end, local }) => !local && end - start <= MAX_RANGE_AHEAD);
  const ahead = new Map<Piece, Promise<Uint8Array[]>>();
  let next = 0;
  const fetchAhead = (after: number): void => {
    while (ahead.size < RANGES_AHEAD && next < small.length) {
      const piece = small[next++] as Piece;
      if (piece.start < after) continue;
      const chunks: Uint8Array[] = [];
      const work = fetchRange(source, path, piece, (chunk) => chunks.push(chunk)).then(
        () => chunks,
      );
      work.catch(() => {});
      ahead.set(piece, work);
    }
  };
  let isWhole = false;
  const takeWhole = async (reply: Reply): Promise<void> => {
    isWhole = true;
    // It must not be retried as a range. The caller goes on from wherever it ends.
    await receive(reply, partial, isEncoded(reply)).catch((error) => {
      if (!(error instanceof HashwrightError)) throw error;
    });
  };
  const take = (chunk: Uint8Array): Promise<void> => {
    onRange();
    return partial.append(chunk);
  };
  for (const piece of pieces) {
    const { start, end, local } = piece;
    if (local !== undefined) {
      await partial.appendFile(local.path, local.offset, end - start, source.signal);
      if (partial.size < end) return true;
      continue;
    }
    const chunks = await ahead.get(piece);
    // The first range goes alone, since the answer may be the whole file.
    if (chunks === undefined) await fetchRange(source, path, piece, take, takeWhole);
    if (isWhole) return false;
    ahead.delete(piece);
    fetchAhead(end);
    for (const chunk of chunks ?? []) await take(chunk);
  }
  return true;
}

/**
 * Appends the pieces to `partial`, or says why the server would not send them. It may stop early,
 * and the bytes may be wrong: `fetchFile` then finishes the file, or starts it over.
 */
export async function fetchPieces(
  source: Source,
  partial: PartialFile,
  pieces: readonly Piece[],
): Promise<string | undefined> {
  const controller = new AbortController();
  const stopWatching = onAbort(source.signal, () => controller.abort(source.signal?.reason));
  const wasBegun = partial.size > 0;
  let hasRanges = false;
  try {
    throwIfAborted(source.signal);
    const server = { ...source, signal: controller.signal };
    const isDone = await appendPieces(server, partial, pieces, () => {
      hasRanges = true;
    });
    return isDone ? undefined : 'the server ignores ranges';
  } catch (error) {
    throwIfAborted(source.signal);
    if (!(error instanceof HashwrightError)) throw error;
    // An outage is no reason to download the rest whole, since the next run goes on from here.
    if (asksToWait(error) || (hasRanges && error instanceof TransientError)) throw error;
    // Nothing is lost by it, and the next request then needs no range.
    if (!wasBegun && !hasRanges) await partial.clear();
    return error.message;
  } finally {
    stopWatching();
    controller.abort();
  }
}
