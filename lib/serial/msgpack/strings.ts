// Short strings are most of a document, and a call into Node for each would be most of the time.
import { readStringAt } from '../text.js';

const SHORT = 40;

/** For each length, an array to spread into `fromCharCode`. */
const codesOfLength = Array.from({ length: SHORT + 1 }, (_, length) =>
  new Array<number>(length).fill(0),
);

export function readString(bytes: Buffer, start: number, length: number): string {
  if (length > SHORT) return readStringAt(bytes, start, start + length);
  const codes = codesOfLength[length] as number[];
  for (let i = 0; i < length; i++) {
    const byte = bytes[start + i] as number;
    if (byte > 127) return readStringAt(bytes, start, start + length);
    codes[i] = byte;
  }
  return String.fromCharCode(...codes);
}

const KEY_SLOTS = 4096;
const recentKeys = new Array<string>(KEY_SLOTS).fill('');

/** The same for equal bytes. */
export function keySlot(bytes: Buffer, start: number, length: number): number {
  let hash = length;
  for (let i = 0; i < length; i++) hash = (Math.imul(hash, 31) + (bytes[start + i] as number)) | 0;
  return hash & (KEY_SLOTS - 1);
}

/** Keys recur, and V8 finds a property sooner by a string that it has seen as a key before. */
export function readKey(bytes: Buffer, start: number, length: number, slot: number): string {
  const recent = recentKeys[slot] as string;
  if (recent.length === length) {
    let i = 0;
    while (i < length && recent.charCodeAt(i) === bytes[start + i]) i++;
    if (i === length) return recent;
  }
  const key = readString(bytes, start, length);
  // Only ASCII has the same codes as bytes.
  if (key.length === length) recentKeys[slot] = key;
  return key;
}
