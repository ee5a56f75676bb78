// The stored form of a resumable digest. docs/digests.md specifies it byte by byte.
import { allocate, type Bytes, encodeUtf8 } from '#platform';
import { type Algorithm, findAlgorithm } from '../core/algorithms.js';
import type { BlockState } from '../core/block-hasher.js';
import { viewBytes } from '../core/bytes.js';
import { HashwrightError, unsupported } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { crc32c } from './crc.js';
import { stateWordsOf } from './resumable.js';

export interface SavedState extends BlockState {
  algorithm: Algorithm;
  /** The first half of a surrogate pair that ended the last string, or empty. */
  held: string;
}

const MAGIC = 0x48574453; // HWDS
const VERSION = 1;
const VERSION_AT = 4;
const NAME_LENGTH_AT = 5;
const NAME_AT = 6;
const CHECKSUM_SIZE = 4;
const MAX_SIZE = 4096;

/** Where the fields after the name start. */
function layout(
  nameLength: number,
  wordCount: number,
): Record<'lengthAt' | 'heldAt' | 'wordsAt' | 'pendingAt', number> {
  const lengthAt = NAME_AT + nameLength;
  const wordsAt = lengthAt + 10;
  return { lengthAt, heldAt: lengthAt + 8, wordsAt, pendingAt: wordsAt + 4 * wordCount };
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encodeState({ algorithm, length, held, words, pending }: SavedState): Bytes {
  const { lengthAt, heldAt, wordsAt, pendingAt } = layout(algorithm.name.length, words.length);
  const checksumAt = pendingAt + pending.length;
  const bytes = allocate(checksumAt + CHECKSUM_SIZE);
  const view = viewOf(bytes);
  view.setUint32(0, MAGIC);
  view.setUint8(VERSION_AT, VERSION);
  view.setUint8(NAME_LENGTH_AT, algorithm.name.length);
  bytes.set(encodeUtf8(algorithm.name), NAME_AT);
  view.setBigUint64(lengthAt, BigInt(length));
  view.setUint16(heldAt, held === '' ? 0 : held.charCodeAt(0));
  for (const [i, word] of words.entries()) view.setInt32(wordsAt + 4 * i, word);
  bytes.set(pending, pendingAt);
  view.setUint32(checksumAt, crc32c(bytes.subarray(0, checksumAt)));
  return bytes;
}

function badState(problem: string): HashwrightError {
  return new HashwrightError(
    'ERR_HASHWRIGHT_BAD_SAVED_STATE',
    `the saved state ${problem}; pass the bytes from save() unchanged, or hash from the start`,
  );
}

/** Checks what every version has in common, and returns a copy of all but the checksum. */
function openEnvelope(bytes: Uint8Array): Uint8Array {
  if (bytes.length === 0) throw badState('is empty');
  const plausible = bytes.length >= NAME_AT + CHECKSUM_SIZE && bytes.length <= MAX_SIZE;
  if (!plausible || viewOf(bytes).getUint32(0) !== MAGIC) {
    throw badState('is not the state of a Digest');
  }
  const body = new Uint8Array(bytes.subarray(0, -CHECKSUM_SIZE));
  if (crc32c(body) !== viewOf(bytes).getUint32(body.length))
    throw badState('is damaged or cut off');
  return body;
}

export function decodeState(saved: unknown): SavedState {
  const body = openEnvelope(viewBytes(saved, 'the saved state', 'the bytes that save() gave'));
  const view = viewOf(body);
  const version = view.getUint8(VERSION_AT);
  if (version !== VERSION) {
    throw unsupported(
      `the saved state has version ${version}, but this release reads ${VERSION}; update hashwright`,
    );
  }
  const nameLength = view.getUint8(NAME_LENGTH_AT);
  const name = String.fromCharCode(...body.subarray(NAME_AT, NAME_AT + nameLength));
  const algorithm = findAlgorithm(name);
  const wordCount = algorithm?.name === name ? stateWordsOf(algorithm) : undefined;
  if (algorithm === undefined || wordCount === undefined) {
    throw unsupported(`the saved state is of ${quote(name, 32)}, which this release cannot resume`);
  }

  const { lengthAt, heldAt, wordsAt, pendingAt } = layout(nameLength, wordCount);
  if (body.length < pendingAt) throw badState('is too short for its algorithm');
  const length = Number(view.getBigUint64(lengthAt));
  if (!Number.isSafeInteger(length) || body.length !== pendingAt + (length % algorithm.blockSize)) {
    throw badState('has a byte count that does not fit its size');
  }
  const half = view.getUint16(heldAt);
  if (half !== 0 && (half & 0xfc00) !== 0xd800) throw badState('holds an invalid half character');
  return {
    algorithm,
    length,
    held: half === 0 ? '' : String.fromCharCode(half),
    words: Int32Array.from({ length: wordCount }, (_, i) => view.getInt32(wordsAt + 4 * i)),
    pending: body.subarray(pendingAt),
  };
}
