// The `into` option, with which digests go to the caller's memory.
import { asBytes, type Bytes } from '#platform';
import type { HmacContext } from '../backend/backend.js';
import { isBinary, viewBytes } from '../core/bytes.js';
import { HashwrightError, invalidValue } from '../core/errors.js';
import { lenientOptions } from '../core/options.js';
import { OUTPUT_OPTIONS } from '../core/output.js';
import { isUint8Array } from '../core/type-checks.js';

export interface IntoOptions {
  /** Receives the digest at its start, instead of a new buffer. The result is a view of it. */
  into: ArrayBufferView | ArrayBufferLike;
  output?: 'buffer' | undefined;
  /** In bytes. The size of `into` never decides it. */
  outputLength?: number | undefined;
}

const INTO_OPTIONS = [...OUTPUT_OPTIONS, 'into'];

/** The first `size` bytes of `into`. Call it last, since a caller's getter could detach them. */
export function viewInto(into: unknown, size: number, needs = 'the digest needs'): Bytes {
  // As in `toInput`, a first byte shows that the array has its memory.
  const room = isUint8Array(into) && into[0] !== undefined ? into : viewBytes(into, 'into');
  if (room.length < size) throw invalidValue(`into has ${room.length} bytes, but ${needs} ${size}`);
  return asBytes(room.length === size ? room : room.subarray(0, size));
}

/** The `into` in the argument of `digest`, if it has one. Its other names are then checked too. */
export function readInto(choice: object | null): unknown {
  const into = (choice as Partial<IntoOptions> | null)?.into;
  if (into === undefined) {
    if (choice?.constructor === Object || !isBinary(choice)) return undefined;
    // Java's `digest(bytes)` hashes them, so writing there could destroy the caller's data.
    throw new HashwrightError(
      'ERR_HASHWRIGHT_INVALID_TYPE',
      'bytes stand in place of the options; write digest({ into }) to receive the digest in them, ' +
        'or update(bytes) to hash them',
    );
  }
  const { output } = lenientOptions(choice as IntoOptions, INTO_OPTIONS);
  if (output !== undefined && output !== 'buffer') {
    throw invalidValue("into receives the digest's bytes, so output must be 'buffer' or left out");
  }
  return into;
}

/** Finishes a context in `into`, which has the digest's size. */
export function finishInto(context: HmacContext, into: Bytes): Bytes {
  const digest = context.digest('buffer', into) as Bytes;
  if (digest !== into) {
    into.set(digest);
    // It may be a key, and the caller can wipe only their own copy.
    digest.fill(0);
  }
  return into;
}
