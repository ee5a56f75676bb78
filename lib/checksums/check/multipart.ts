import { stat } from 'node:fs/promises';
import { notAFile, systemError } from '../../backend/file-errors.js';
import type { FileName } from '../../core/paths.js';
import { hashParts } from '../../files/parts.js';
import type { WorkControl } from '../../hash/work-options.js';
import type { ChecksumEntry } from '../entry.js';
import { readDigestText } from '../read/digest-text.js';
import { describePartSize, likelyPartSizes, partCount } from './part-sizes.js';
import type { EntryOutcome } from './verdict.js';

export interface MultipartOptions extends WorkControl {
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
  if (path instanceof Error) return Promise.resolve({ error: path });
  return tryPartSizes(entry, path, options).catch((error: Error) => {
    options.signal?.throwIfAborted();
    return { error };
  });
}
