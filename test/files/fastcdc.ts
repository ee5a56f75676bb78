// The cuts as docs/content-chunks.md words them, with no thought for speed or for lib/.
import { createHash } from 'node:crypto';

const WORD = 2n ** 32n;

function mix(i) {
  let x = (BigInt(i + 1) * 0x9e3779b9n) % WORD;
  x = ((x ^ (x >> 16n)) * 0x85ebca6bn) % WORD;
  x = ((x ^ (x >> 13n)) * 0xc2b2ae35n) % WORD;
  return x ^ (x >> 16n);
}

const gear = Array.from({ length: 256 }, (_, byte) =>
  Number((mix(byte % 16) + mix(16 + Math.floor(byte / 16))) % WORD),
);

/** The size of each chunk. */
export function referenceSizes(data, average) {
  const sizes = [];
  let size = 0;
  let fingerprint = 0;
  for (const byte of data) {
    size++;
    fingerprint = (2 * fingerprint + gear[byte]) % 2 ** 32;
    if (size < Math.floor(average / 4)) continue;
    const limit = Math.floor((size < Math.floor((5 * average) / 8) ? 2 ** 31 : 2 ** 33) / average);
    if (fingerprint >= limit && size < 4 * average) continue;
    sizes.push(size);
    size = 0;
    fingerprint = 0;
  }
  return size > 0 ? [...sizes, size] : sizes;
}

/** Bytes that look random, and are the same on every run. */
export const noise = (size, seed = 'hashwright') =>
  createHash('shake128', { outputLength: size }).update(String(seed)).digest();
