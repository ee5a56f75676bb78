import { active } from '#backend';
import { bytesToText } from '#platform';
import { type AlgorithmName, isCrc, resolveAlgorithm } from '../core/algorithms.js';
import { combineCrcs } from '../core/crc-combine.js';
import { limitExceeded } from '../core/errors.js';
import { checkInteger } from '../core/options.js';
import type { Encoded, Output } from '../core/output.js';
import { type Path, toFilePath } from '../core/paths.js';
import { Selection } from '../hash/selection.js';
import { HASH_OPTIONS, type HashOptions, readOptions } from '../hash/work-options.js';
import { INTERNAL_RULES, type InternalRules, toJobSpec } from './hash-files.js';
import { hashPieces } from './split-file.js';

/** A hundred times what S3 allows. */
const MAX_PARTS = 1_000_000;

export interface PartOptions<O extends Output = Output> extends HashOptions<O>, InternalRules {
  /** In bytes. The last part may be shorter. */
  partSize: number;
}

const PART_OPTIONS = [...HASH_OPTIONS, 'partSize'];

export interface HashedPart<D = string> {
  /** From 1, as S3 counts. */
  number: number;
  offset: number;
  size: number;
  digest: D;
}

export interface HashedParts<D = string> {
  size: number;
  partSize: number;
  /** An empty file has one empty part. */
  parts: HashedPart<D>[];
  /**
   * What S3 reports after a multipart upload: the ETag (`hex-N`) for MD5, the full-object checksum
   * for CRC-64/NVME, which has no other, and otherwise the composite checksum (`base64-N`).
   */
  combined: string;
  /**
   * The whole file's digest as S3 writes it, in hex for MD5 and otherwise in Base64. Known for a
   * CRC, and for a file of one part, where it is what an upload in a single request reports.
   */
  fullObject?: string;
}

/** The digest of each part of a file, and the values that an object store derives from them. */
export async function hashParts<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  path: Path,
  options: PartOptions<O>,
): Promise<HashedParts<Encoded<O>>> {
  const resolved = resolveAlgorithm(algorithm);
  const given = readOptions<PartOptions<O>>(options, PART_OPTIONS, INTERNAL_RULES);
  const partSize = checkInteger('partSize', given.partSize, 1);
  const selection = new Selection(resolved.name, given);
  const checkCount = (size: number): number => {
    if (size <= partSize * MAX_PARTS) return partSize;
    throw limitExceeded(`${size} bytes make over ${MAX_PARTS} parts; use a larger part size`);
  };
  const pieces = await hashPieces(toJobSpec(selection, given), toFilePath(path), checkCount, given);

  const form = resolved.name === 'md5' ? 'hex' : 'base64';
  const digests = Buffer.concat(pieces.map(({ digest }) => digest));
  const composite = active.hash(resolved, digests, form, selection.lengths[0] ?? 0);
  const result: HashedParts<Encoded<O>> = {
    size: pieces.reduce((total, { size }) => total + size, 0),
    partSize,
    parts: pieces.map(({ offset, size, digest }, i) => ({
      number: i + 1,
      offset,
      size,
      digest: selection.presentPacked(digest, 0) as Encoded<O>,
    })),
    combined: `${composite}-${pieces.length}`,
  };
  if (isCrc(resolved)) {
    result.fullObject = bytesToText(combineCrcs(resolved, pieces), form);
    if (resolved.name === 'crc64nvme') result.combined = result.fullObject;
  } else if (pieces.length === 1) result.fullObject = bytesToText(digests, form);
  return result;
}
