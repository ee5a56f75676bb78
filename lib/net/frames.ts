// The wire format is in docs/net.md: a tag, a length, the payload, and perhaps a CRC-32C of those.
import type { Input } from '../core/bytes.js';
import { crc32c } from '../hash/crc.js';
import { NetError, overLimit } from './errors.js';
import type { Taker } from './takers.js';
import { totalLength } from './writer.js';

// Version 1 in the high four bits, flags in the low four.
const PLAIN_TAG = 0x10;
const CRC_TAG = 0x11;
const HEADER_BYTES = 5;
const CRC_BYTES = 4;

function badFrame(address: string, problem: string): NetError {
  return new NetError('ERR_HASHWRIGHT_FRAME', address, problem);
}

function checkSize(address: string, size: number, maxBytes: number): void {
  if (size <= maxBytes) return;
  throw overLimit(
    address,
    `a frame of ${size} bytes is over the limit of ${maxBytes}; raise maxBytes on both sides`,
  );
}

/** The pieces of a frame around `payload`, which is not copied. */
export function encodeFrame(
  payload: Input[],
  maxBytes: number,
  withCrc: boolean,
  address: string,
): Input[] {
  const size = totalLength(payload);
  checkSize(address, size, maxBytes);
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header[0] = withCrc ? CRC_TAG : PLAIN_TAG;
  header.writeUInt32BE(size, 1);
  const pieces = [header, ...payload];
  if (!withCrc) return pieces;
  const trailer = Buffer.allocUnsafe(CRC_BYTES);
  trailer.writeUInt32BE(pieces.reduce((crc: number, piece) => crc32c(piece, crc), 0));
  pieces.push(trailer);
  return pieces;
}

export function oneFrame(maxBytes: number, requireCrc: boolean): Taker<Buffer> {
  return (queue, address) => {
    if (queue.length === 0) return undefined;
    const tag = queue.byteAt(0);
    if (tag !== PLAIN_TAG && tag !== CRC_TAG) {
      const found = `0x${tag.toString(16).padStart(2, '0')}`;
      throw badFrame(
        address,
        `a frame starts with 0x10 or 0x11, not ${found}; does the peer speak another protocol?`,
      );
    }
    if (requireCrc && tag !== CRC_TAG) {
      throw badFrame(address, 'a frame has no CRC; the peer must write it with crc: true');
    }
    if (queue.length < HEADER_BYTES) return undefined;
    const size = queue.uint32At(1);
    checkSize(address, size, maxBytes);
    const payloadEnd = HEADER_BYTES + size;
    const frameEnd = tag === CRC_TAG ? payloadEnd + CRC_BYTES : payloadEnd;
    if (queue.length < frameEnd) {
      queue.wanted = frameEnd;
      return undefined;
    }
    const covered = queue.peek(payloadEnd);
    if (tag === CRC_TAG && crc32c(covered) !== queue.uint32At(payloadEnd)) {
      throw badFrame(address, 'a frame fails its CRC-32C; it was damaged on the way, so reconnect');
    }
    queue.skip(frameEnd);
    return covered.subarray(HEADER_BYTES);
  };
}
