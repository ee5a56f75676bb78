import type { FileJobSpec, FileRequest } from '../backend/file-backend.js';
import { nativeHas } from '../backend/select.js';
import { defaultThreads } from '../backend/threads.js';
import { combineCrcs } from '../core/crc-combine.js';
import type { WorkControl } from '../hash/work-options.js';
import { hashPieces } from './split-file.js';

const MIN_PIECE = 4 * 1024 * 1024;
const MAX_PIECES = 256;

/** A large file's CRC from pieces read on all cores; undefined where splitting gains nothing. */
export async function splitCrc(
  spec: FileJobSpec,
  { source, start, end }: FileRequest,
  control: WorkControl,
): Promise<Uint8Array | undefined> {
  const [algorithm, other] = spec.algorithms;
  if (algorithm?.crcPolynomial === undefined || other !== undefined || !nativeHas(algorithm))
    return undefined;
  const isWholeFile = typeof source !== 'number' && start === 0 && end === Infinity;
  if (!isWholeFile || (spec.threads ?? defaultThreads()) === 1) return undefined;
  // A failure is left for the ordinary path to report.
  const stats = await process
    .getBuiltinModule('node:fs/promises')
    .stat(source)
    .catch(() => undefined);
  if (!stats?.isFile() || stats.size < 2 * MIN_PIECE) return undefined;
  const pieceSize = (size: number): number =>
    (Math.floor(size / MAX_PIECES / MIN_PIECE) + 1) * MIN_PIECE;
  return combineCrcs(algorithm, await hashPieces(spec, source, pieceSize, control));
}
