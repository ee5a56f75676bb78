// FastCDC in JavaScript. The cuts are a stored format, which docs/content-chunks.md defines and
// native/algorithms/fastcdc/ follows too.

/** A fingerprint depends on this many bytes. */
const WINDOW = 32;

function mix(index: number): number {
  let word = Math.imul(index + 1, 0x9e3779b9);
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

const GEAR = Int32Array.from({ length: 256 }, (_, byte) => mix(byte & 15) + mix(16 + (byte >> 4)));

/** The first place in [from, to) where the bytes before have a fingerprint below `limit`, or `to`. */
function search(data: Uint8Array, from: number, to: number, limit: number): number {
  if (from >= to) return to;
  let fingerprint = 0;
  let at = from - WINDOW;
  for (; at < from - 1; at++) {
    fingerprint = ((fingerprint << 1) + (GEAR[data[at] as number] as number)) | 0;
  }
  for (const last = to - 1; at < last; at++) {
    fingerprint = ((fingerprint << 1) + (GEAR[data[at] as number] as number)) | 0;
    if (fingerprint >>> 0 < limit >>> 0) return at + 1;
  }
  return to;
}

/**
 * Where the chunks that are complete in `data` end. It starts with a chunk, which is known to be
 * longer than `searched`.
 */
export function findCuts(data: Uint8Array, searched: number, averageSize: number): number[] {
  const strict = Math.floor(2 ** 31 / averageSize);
  const loose = Math.floor(2 ** 33 / averageSize);
  const beyond = data.length + 1;
  const cuts: number[] = [];
  for (let start = 0; ; ) {
    const from = Math.max(start + (averageSize >> 2), searched + 1);
    const normal = Math.min(start + ((5 * averageSize) >> 3), beyond);
    const last = Math.min(start + 4 * averageSize, beyond);
    start = search(data, from, normal, strict);
    if (start === normal) start = search(data, Math.max(from, normal), last, loose);
    if (start === beyond) return cuts;
    cuts.push(start);
  }
}
