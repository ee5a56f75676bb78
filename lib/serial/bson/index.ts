import { type Format, type Framer, type Limits, optionNames } from '../format.js';
import { tooLarge } from '../limits.js';
import type { BsonOptions } from './options.js';
import { readBson } from './read.js';
import { writeBson } from './write.js';

export type { BsonOptions };

function documentFramer(limits: Limits): Framer {
  return (pending) => {
    if (pending.length < 4) return undefined;
    // A length that is too small makes a frame too, which the scan then refuses.
    const length = Math.max(pending.readInt32LE(), 4);
    if (length > limits.maxSize) throw tooLarge(limits);
    return length <= pending.length ? { length } : undefined;
  };
}

/** BSON, with int64 as number or `bigint`, binary as `Buffer`, and dates as `Date`. */
export const bson: Format<Record<string, unknown>, BsonOptions> = {
  name: 'BSON',
  kind: 'binary',
  decodeOptions: optionNames(['library']),
  read: readBson,
  write: writeBson,
  sequence: { framer: documentFramer },
};
