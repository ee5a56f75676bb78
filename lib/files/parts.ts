import { active } from '#backend';
import { bytesToText } from '#platform';
import { type Algorithm, type AlgorithmName, isCrc } from '../core/algorithms.js';
import { isBinary } from '../core/bytes.js';
import { combineCrcs } from '../core/crc-combine.js';
import { invalidValue, limitExceeded } from '../core/errors.js';
import { checkInteger } from '../core/options.js';
import type { Encoded, Output } from '../core/output.js';
import { type Path, toFilePath } from '../core/paths.js';
import { isUrl } from '../core/type-checks.js';
import { type Algorithms, type Digests, Selection } from '../hash/selection.js';
import type { StreamSource } from '../hash/source.js';
import {
  HASH_OPTIONS,
  type HashOptions,
  IO_OPTIONS,
  type IoOptions,
  readOptions,
} from '../hash/work-options.js';
import { INTERNAL_RULES, type InternalRules, toJobSpec } from './hash-entries.js';
import { hashPieces, type Piece } from './split-file.js';
import { hashStreamPieces } from './split-stream.js';

/** A hundred times what S3 allows. */
const MAX_PARTS = 1_000_000;

export interface PartOptions<O extends Output = Output>
  extends HashOptions<O>,
    IoOptions,
    InternalRules {
  /** In bytes. The last part may be shorter. */
  partSize: number;
  /** S3 writes MD5 in hex as the ETag, which is the default, and in Base64 as a checksum. */
  md5As?: 'etag' | 'checksum' | undefined;
}

const PART_OPTIONS = [...HASH_OPTIONS, ...IO_OPTIONS, 'partSize', 'md5As'];

export interface HashedPart<D = string> {
  /** From 1, as S3 counts. */
  number: number;
  offset: number;
  size: number;
  digest: D;
}

export interface HashedParts<D = string, C = string> {
  size: number;
  partSize: number;
  /** An empty file has one empty part. */
  parts: HashedPart<D>[];
  /**
   * What S3 reports after a multipart upload: the ETag (`hex-N`) for MD5 unless `md5As` says
   * otherwise, the full-object checksum for CRC-64/NVME, which has no other, and for the rest the
   * composite checksum (`base64-N`).
   */
  combined: C;
  /**
   * The whole file's digest as S3 writes it, in hex for an ETag and otherwise in Base64. Known for
   * a CRC, and for a file of one part, where it is what an upload in a single request reports.
   */
  fullObject?: Partial<C>;
}

type Combined<C> = Pick<HashedParts<unknown, C>, 'combined' | 'fullObject'>;

/** What S3 derives from the parts' digests in one algorithm. */
function combine(
  algorithm: Algorithm,
  length: number,
  parts: Pick<Piece, 'size' | 'digest'>[],
  isEtag: boolean,
): Combined<string> {
  const form = algorithm.name === 'md5' && isEtag ? 'hex' : 'base64';
  const digests = Buffer.concat(parts.map(({ digest }) => digest));
  const combined = `${active.hash(algorithm, digests, form, length)}-${parts.length}`;
  if (isCrc(algorithm)) {
    const fullObject = bytesToText(combineCrcs(algorithm, parts), form);
    return { combined: algorithm.name === 'crc64nvme' ? fullObject : combined, fullObject };
  }
  return parts.length === 1 ? { combined, fullObject: bytesToText(digests, form) } : { combined };
}

function combineAll(selection: Selection, pieces: Piece[], isEtag: boolean): Combined<unknown> {
  let end = 0;
  const values = selection.algorithms.map((algorithm, i) => {
    const length = selection.lengths[i] as number;
    end += length;
    const parts = pieces.map(({ size, digest }) => ({
      size,
      digest: digest.subarray(end - length, end),
    }));
    return combine(algorithm, length, parts, isEtag);
  });
  const combined = selection.present(values.map(({ combined }) => combined));
  if (typeof combined === 'string') return values[0] as Combined<string>;
  const known = Object.keys(combined as object).flatMap((name, i) => {
    const value = values[i]?.fullObject;
    return value === undefined ? [] : [[name, value]];
  });
  return { combined, fullObject: Object.fromEntries(known) };
}

export function isStream(source: Path | StreamSource): source is StreamSource {
  if (typeof source !== 'object' || source === null) return false;
  return !isBinary(source) && !isUrl(source);
}

/** With several algorithms, each value is an object with an entry for each name that has one. */
export function hashParts<const A extends readonly AlgorithmName[], O extends Output = 'hex'>(
  algorithms: A,
  source: Path | StreamSource,
  options: PartOptions<O>,
): Promise<Required<HashedParts<Digests<A, O>, Digests<A, 'hex'>>>>;
/** The digest of each part of a file or stream, and the values that an object store derives. */
export function hashParts<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  source: Path | StreamSource,
  options: PartOptions<O>,
): Promise<HashedParts<Encoded<O>>>;
export async function hashParts(
  algorithms: Algorithms,
  source: Path | StreamSource,
  options: PartOptions,
): Promise<HashedParts<unknown, unknown>> {
  const given = readOptions<PartOptions>(options, PART_OPTIONS, INTERNAL_RULES);
  const selection = new Selection(algorithms, given);
  const partSize = checkInteger('partSize', given.partSize, 1);
  const { md5As = 'etag' } = given;
  if (md5As !== 'etag' && md5As !== 'checksum') {
    throw invalidValue("md5As must be 'etag' or 'checksum'");
  }
  const checkCount = (size: number): number => {
    if (size <= partSize * MAX_PARTS) return partSize;
    throw limitExceeded(`${size} bytes make over ${MAX_PARTS} parts; use a larger part size`);
  };
  if (isStream(source) && given.ioDepth !== undefined) {
    throw invalidValue('ioDepth applies to a file, but source is a stream; leave it out');
  }
  const pieces = isStream(source)
    ? await hashStreamPieces(selection, source, partSize, checkCount, given)
    : await hashPieces(toJobSpec(selection, given), toFilePath(source), checkCount, given);
  return {
    size: pieces.reduce((total, { size }) => total + size, 0),
    partSize,
    parts: pieces.map(({ offset, size, digest }, i) => ({
      number: i + 1,
      offset,
      size,
      digest: selection.presentPacked(digest, 0),
    })),
    ...combineAll(selection, pieces, md5As === 'etag'),
  };
}
