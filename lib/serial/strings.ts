// Short strings are most of a document, and a call into Node for each would be most of the time.
import { readStringAt } from './text.js';

const SHORT = 40;

/** For each length, an array to spread into `fromCharCode`. */
const codesOfLength = Array.from({ length: SHORT + 1 }, (_, length) =>
  new Array<number>(length).fill(0),
);

const units = new Uint16Array(SHORT);

/** Reads valid characters of up to three bytes, and leaves any other string to Node. */
function readShortUtf8(bytes: Buffer, start: number, end: number): string {
  let count = 0;
  for (let at = start; at < end; ) {
    let code = bytes[at++] as number;
    if (code > 127) {
      const stop = at + (code < 0xe0 ? 1 : 2);
      const least = code < 0xe0 ? 0x80 : 0x800;
      let isValid = code >= 0xc0 && code < 0xf0 && stop <= end;
      for (code &= 0x1f; isValid && at < stop; at++) {
        const byte = bytes[at] as number;
        isValid = byte >> 6 === 2;
        code = (code << 6) | (byte & 0x3f);
      }
      if (!isValid || code < least || code >> 11 === 0x1b) return readStringAt(bytes, start, end);
    }
    units[count++] = code;
  }
  const codes = codesOfLength[count] as number[];
  for (let i = 0; i < count; i++) codes[i] = units[i] as number;
  return String.fromCharCode(...codes);
}

export function readString(bytes: Buffer, start: number, length: number): string {
  if (length > SHORT) return readStringAt(bytes, start, start + length);
  const codes = codesOfLength[length] as number[];
  for (let i = 0; i < length; i++) {
    const byte = bytes[start + i] as number;
    if (byte > 127) return readShortUtf8(bytes, start, start + length);
    codes[i] = byte;
  }
  return String.fromCharCode(...codes);
}

/** Returns false, having copied a part, if the text is not all ASCII. */
export function copyAscii(text: string, bytes: Buffer, start: number): boolean {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 127) return false;
    bytes[start + i] = code;
  }
  return true;
}

/** Of well-formed text, in which each half of a surrogate pair stands for two bytes. */
export function utf8Length(text: string): number {
  let length = text.length;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 127) length += code < 0x800 || code >> 11 === 0x1b ? 1 : 2;
  }
  return length;
}

/** Copies well-formed text, and returns where it ends. */
export function copyUtf8(text: string, bytes: Buffer, start: number): number {
  let at = start;
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code < 0x80) bytes[at++] = code;
    else if (code >> 11 === 0x1b) return start + bytes.write(text, start);
    else {
      if (code < 0x800) bytes[at++] = 0xc0 | (code >> 6);
      else {
        bytes[at++] = 0xe0 | (code >> 12);
        bytes[at++] = 0x80 | ((code >> 6) & 0x3f);
      }
      bytes[at++] = 0x80 | (code & 0x3f);
    }
  }
  return at;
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
