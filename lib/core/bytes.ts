import { allocate, type Bytes, encodeUtf8 } from '#platform';
import { HashwrightError, invalidType } from './errors.js';
import { isAnyBuffer, isUint8Array } from './type-checks.js';

/** Strings are taken as UTF-8. */
export type Data = string | ArrayBufferView | ArrayBufferLike;

/** Checked data. Strings stay strings, since a back end may read them without a copy. */
export type Input = string | Uint8Array;

export function isBinary(value: unknown): value is ArrayBufferView | ArrayBufferLike {
  return ArrayBuffer.isView(value) || isAnyBuffer(value);
}

/** A view of the same memory. A detached buffer throws, where it would otherwise read as empty. */
export function viewBytes(data: unknown, name: string, expected = 'bytes'): Uint8Array {
  if (!isBinary(data)) throw invalidType(name, expected, data);
  try {
    if (!ArrayBuffer.isView(data)) return new Uint8Array(data);
    // `at` throws for a view that its resizable buffer has shrunk away from.
    if (data.byteLength === 0 && 'at' in data) (data as Uint8Array).at(0);
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  } catch (cause) {
    throw new HashwrightError(
      'ERR_HASHWRIGHT_DETACHED',
      `${name} has lost its memory: its ArrayBuffer was transferred or shrunk`,
      { cause },
    );
  }
}

export function toInput(data: unknown, name = 'data'): Input {
  if (typeof data === 'string') return data;
  // Not `length`, for which optimized code in Node 20 and 22 can miss that the buffer is detached.
  if (isUint8Array(data) && data[0] !== undefined) return data;
  return viewBytes(data, name, 'a string, a Buffer, a typed array or an ArrayBuffer');
}

export function toBytes(data: unknown, name = 'data'): Uint8Array {
  const input = toInput(data, name);
  return typeof input === 'string' ? encodeUtf8(input) : input;
}

/** The parts joined, in memory of their own. */
export function concatBytes(parts: readonly Uint8Array[]): Bytes {
  const joined = allocate(parts.reduce((size, part) => size + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}
