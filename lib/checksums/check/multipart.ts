import { stat } from 'node:fs/promises';
import { notAFile, systemError } from '../../backend/file-errors.js';
import { throwIfAborted } from '../../core/abort.js';
import type { ParameterOptions } from '../../core/parameters.js';
import type { FileName } from '../../core/paths.js';
import { isError } from '../../core/type-checks.js';
import { hashParts } from '../../files/parts.js';
import type { IoOptions, WorkControl } from '../../hash/work-options.js';
import type { ChecksumEntry } from '../entry.js';
import { USUAL_PART_SIZE } from '../format-line.js';
import { readDigestText } from '../read/digest-text.js';
import type { EntryOutcome } from './verdict.js';

const MiB = 1024 * 1024;
const MAX_S3_PARTS = 10_000;

/** Defaults of common clients, and round settings; the likeliest first. */
const commonSizes = [
  USUAL_PART_SIZE,
  ...[5, 16, 15].map((count) => count * MiB),
  17_179_870, // The S3 console.
  ...[6, 10, 20, 25, 32, 50, 64, 100, 128, 256, 512, 1024, 2048, 4096, 5120].map(
    (count) => count * MiB,
  ),
  528 * MiB, // mc pipe.
  100_000_000,
];

function partCount(size: number, partSize: number): number {
  return Math.max(1, Math.ceil(size / partSize));
}

/** The part sizes worth trying for a file of `size` bytes that was sent in `parts` parts. */
export function likelyPartSizes(size: number, parts: number): number[] {
  const sizes = [
    ...commonSizes,
    // Clients grow their parts to stay within S3's count, some of them to whole MiB.
    ...(size / MAX_S3_PARTS > 5 * MiB ? [Math.ceil(size / MAX_S3_PARTS)] : []),
    Math.max(1, Math.ceil(size / parts / MiB)) * MiB,
  ];
  const fitting = [...new Set(sizes)].filter((partSize) => partCount(size, partSize) === parts);
  // With one part, every size gives the same value.
  return parts === 1 ? fitting.slice(0, 1) : fitting;
}

function describePartSize(size: number): string {
  return size % MiB === 0 ? `${size / MiB} MiB` : `${size} bytes`;
}

export interface MultipartOptions extends WorkControl, IoOptions, ParameterOptions {
  /** Overrides the entry's own. */
  partSize: number | undefined;
  noFollow: boolean;
}

async function tryPartSizes(
  entry: ChecksumEntry,
  path: FileName,
  options: MultipartOptions,
): Promise<EntryOutcome> {
  const { algorithm, parts = 1 } = entry;
  const stats = await stat(path);
  if (!stats.isFile())
    throw stats.isDirectory() ? systemError('EISDIR', 'read', path) : notAFile(path);
  const { size } = stats;
  const stated = options.partSize ?? entry.partSize;
  if (stated !== undefined && partCount(size, stated) !== parts) {
    const detail = `in parts of ${describePartSize(stated)} the file has ${partCount(size, stated)}, but the checksum is of ${parts}`;
    return { size, digest: undefined, detail };
  }
  const sizes = stated === undefined ? likelyPartSizes(size, parts) : [stated];
  for (const partSize of sizes) {
    const hashed = await hashParts(algorithm, path, { ...options, partSize, regularOnly: true });
    const combined = readDigestText(hashed.combined);
    const digest = combined?.parts === parts ? combined.hex : undefined;
    if (stated !== undefined) return { size: hashed.size, digest, partSize };
    if (digest !== entry.digest) continue;
    const detail = parts === 1 ? undefined : `matched with parts of ${describePartSize(partSize)}`;
    return { size: hashed.size, digest, partSize, detail };
  }
  const tried =
    sizes.length > 0
      ? `tried parts of ${sizes.map(describePartSize).join(', ')}`
      : `no common part size cuts ${size} bytes into ${parts} parts`;
  return {
    size,
    digest: undefined,
    detail: `${tried}; if the upload used another size, give --part-size`,
  };
}

/** Checks an object store's `digest-N`, at the stated part size or at each likely one. */
export function readMultipart(
  entry: ChecksumEntry,
  path: FileName | Error,
  options: MultipartOptions,
): Promise<EntryOutcome> {
  if (isError(path)) return Promise.resolve({ error: path });
  return tryPartSizes(entry, path, options).catch((error: Error) => {
    throwIfAborted(options.signal);
    return { error };
  });
}
