// The timestamp extension, in its forms of 4, 8 and 12 bytes.
import { malformed } from '../errors.js';
import { Timestamp } from './extensions.js';

const MAX_DATE = 8.64e15;

export function readTimestamp(bytes: Buffer, start: number, length: number): Date | Timestamp {
  if (length === 4) return new Date(bytes.readUInt32BE(start) * 1000);
  if (length !== 8 && length !== 12) {
    throw malformed(`a timestamp has ${length} bytes instead of 4, 8 or 12`, { offset: start });
  }
  const first = bytes.readUInt32BE(start);
  const nanoseconds = length === 8 ? first >>> 2 : first;
  if (nanoseconds >= 1e9) {
    throw malformed('a timestamp has a second or more of nanoseconds', { offset: start });
  }
  const seconds =
    length === 8
      ? (first & 3) * 2 ** 32 + bytes.readUInt32BE(start + 4)
      : bytes.readBigInt64BE(start + 4);
  const time = Number(seconds) * 1000 + nanoseconds / 1e6;
  const fitsDate = nanoseconds % 1e6 === 0 && Math.abs(time) <= MAX_DATE;
  return fitsDate ? new Date(time) : new Timestamp(seconds, nanoseconds);
}

export function timestampBytes(seconds: number | bigint, nanoseconds: number): Buffer {
  if (typeof seconds === 'bigint' || seconds < 0 || seconds >= 2 ** 34) {
    const bytes = Buffer.allocUnsafe(12);
    bytes.writeBigInt64BE(BigInt(seconds), bytes.writeUInt32BE(nanoseconds));
    return bytes;
  }
  const high = nanoseconds * 4 + Math.floor(seconds / 2 ** 32);
  const bytes = Buffer.allocUnsafe(high === 0 ? 4 : 8);
  bytes.writeUInt32BE(seconds % 2 ** 32, high === 0 ? 0 : bytes.writeUInt32BE(high));
  return bytes;
}

export function dateBytes(time: number): Buffer {
  const milliseconds = ((time % 1000) + 1000) % 1000;
  return timestampBytes((time - milliseconds) / 1000, milliseconds * 1e6);
}
