import { asBytes } from '#platform';
import { viewBytes } from '../../core/bytes.js';
import { invalidValue } from '../../core/errors.js';
import { checkInteger } from '../../core/options.js';
import { malformed } from '../errors.js';
import { narrow } from '../numbers.js';

/** @internal */
export const TIMESTAMP_TYPE = -1;

/** An application's own type: a number from -128 to 127, and bytes. */
export class Extension {
  readonly type: number;
  readonly data: Buffer;

  constructor(type: number, data: Uint8Array) {
    this.type = checkInteger('type', type, -128, 127);
    if (type === TIMESTAMP_TYPE) throw invalidValue('type -1 is for a Date or a Timestamp');
    this.data = asBytes(viewBytes(data, 'data'));
    Object.freeze(this);
  }
}

/** A time that a `Date` cannot hold: finer than a millisecond, or too far from 1970. */
export class Timestamp {
  /** Since 1970; a bigint only where a number is not safe. */
  readonly seconds: number | bigint;
  readonly nanoseconds: number;

  constructor(seconds: number | bigint, nanoseconds = 0) {
    if (typeof seconds !== 'bigint') checkInteger('seconds', seconds, Number.MIN_SAFE_INTEGER);
    else if (BigInt.asIntN(64, seconds) !== seconds)
      throw invalidValue('seconds must fit an int64');
    this.seconds = narrow(BigInt(seconds));
    this.nanoseconds = checkInteger('nanoseconds', nanoseconds, 0, 999_999_999);
    Object.freeze(this);
  }
}

// The timestamp extension, in its forms of 4, 8 and 12 bytes.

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
