import { asBytes } from '#platform';
import { viewBytes } from '../../core/bytes.js';
import { invalidValue } from '../../core/errors.js';
import { checkInteger } from '../../core/options.js';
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
