// The peer of `hashContentChunks`: the same cuts from the fastest JavaScript loop that we could write,
// and `crypto.hash` for each chunk.
import { hash } from 'node:crypto';
import { open } from 'node:fs/promises';
import type { ContentChunk } from 'hashwright';
import { MiB } from './inputs.js';

function mix(index: number): number {
  let word = Math.imul(index + 1, 0x9e3779b9);
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

// With the top bit flipped in the table and the limits, a signed comparison does for an unsigned one.
const SIGN = 1 << 31;
const GEAR = Int32Array.from({ length: 256 }, (_, b) => (mix(b & 15) + mix(16 + (b >> 4))) ^ SIGN);

function search(data: Uint8Array, from: number, to: number, signedLimit: number): number {
  if (from >= to) return to;
  const gear = GEAR;
  const limit = signedLimit | 0;
  const last = (to - 1) | 0;
  let h = 0;
  let i = (from - 32) | 0;
  for (; i < from - 1; i++) h = ((h << 1) + (gear[data[i] as number] as number)) | 0;
  for (const end = (last - 4) | 0; i <= end; i = (i + 4) | 0) {
    h = ((h << 1) + (gear[data[i] as number] as number)) | 0;
    if (h < limit) return i + 1;
    h = ((h << 1) + (gear[data[(i + 1) | 0] as number] as number)) | 0;
    if (h < limit) return i + 2;
    h = ((h << 1) + (gear[data[(i + 2) | 0] as number] as number)) | 0;
    if (h < limit) return i + 3;
    h = ((h << 1) + (gear[data[(i + 3) | 0] as number] as number)) | 0;
    if (h < limit) return i + 4;
  }
  for (; i < last; i++) {
    h = ((h << 1) + (gear[data[i] as number] as number)) | 0;
    if (h < limit) return i + 1;
  }
  return to;
}

/** Adds the chunks that are sure to be complete in `data`, and gives how many bytes they take. */
function addChunks(chunks: ContentChunk[], data: Buffer, average: number, isEnd: boolean): number {
  const strict = Math.floor(2 ** 31 / average) ^ SIGN;
  const loose = Math.floor(2 ** 33 / average) ^ SIGN;
  const previous = chunks.at(-1);
  const base = previous === undefined ? 0 : previous.offset + previous.size;
  let start = 0;
  while (data.length - start >= (isEnd ? 1 : 4 * average)) {
    const last = Math.min(start + 4 * average, data.length);
    const normal = Math.min(start + ((5 * average) >> 3), last);
    let end = search(data, start + (average >> 2), normal, strict);
    if (end === normal) end = search(data, normal, last, loose);
    const digest = hash('sha256', data.subarray(start, end));
    chunks.push({ offset: base + start, size: end - start, digest });
    start = end;
  }
  return start;
}

const READ = 4 * MiB;

/** Each read runs on another thread while the one before is cut, and only what is left over is copied. */
export async function gearLoopOnFile(path: string, average: number): Promise<ContentChunk[]> {
  const chunks: ContentChunk[] = [];
  const room = 4 * average;
  let [buffer, next] = [Buffer.allocUnsafeSlow(room + READ), Buffer.allocUnsafeSlow(room + READ)];
  const file = await open(path);
  let reading = file.read(buffer, room, READ);
  for (let left = 0, isEnd = false; !isEnd; [buffer, next] = [next, buffer]) {
    const { bytesRead } = await reading;
    isEnd = bytesRead === 0;
    if (!isEnd) reading = file.read(next, room, READ);
    const data = buffer.subarray(room - left, room + bytesRead);
    const rest = data.subarray(addChunks(chunks, data, average, isEnd));
    left = rest.copy(next, room - rest.length);
  }
  await file.close();
  return chunks;
}

/** The pieces are gathered in a buffer that stays in the CPU's cache. */
export async function gearLoopOnStream(
  pieces: AsyncIterable<Buffer>,
  average: number,
): Promise<ContentChunk[]> {
  const chunks: ContentChunk[] = [];
  const buffer = Buffer.allocUnsafeSlow(4 * average + MiB);
  let filled = 0;
  for await (const piece of pieces) {
    if (filled + piece.length > buffer.length) {
      const taken = addChunks(chunks, buffer.subarray(0, filled), average, false);
      filled = buffer.copy(buffer, 0, taken, filled);
    }
    filled += piece.copy(buffer, filled);
  }
  addChunks(chunks, buffer.subarray(0, filled), average, true);
  return chunks;
}
