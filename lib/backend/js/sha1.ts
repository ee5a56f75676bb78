// FIPS 180-4, section 6.1.
import { addWord, viewWords } from '../../core/block-hasher.js';

const schedule = new Int32Array(80);

export function sha1Blocks(state: Int32Array, blocks: Uint8Array): void {
  const view = viewWords(blocks);
  const w = schedule;
  for (let offset = 0; offset < blocks.length; offset += 64) {
    for (let i = 0; i < 16; i++) w[i] = view.getInt32(offset + 4 * i);
    for (let i = 16; i < 80; i++) {
      const x =
        (w[i - 3] as number) ^ (w[i - 8] as number) ^ (w[i - 14] as number) ^ (w[i - 16] as number);
      w[i] = (x << 1) | (x >>> 31);
    }
    let a = state[0] as number;
    let b = state[1] as number;
    let c = state[2] as number;
    let d = state[3] as number;
    let e = state[4] as number;
    // Each round renames the five variables instead of moving them.
    for (let i = 0; i < 20; i += 5) {
      const k = 0x5a827999;
      e = (e + k + (w[i] as number) + (d ^ (b & (c ^ d))) + ((a << 5) | (a >>> 27))) | 0;
      b = (b << 30) | (b >>> 2);
      d = (d + k + (w[i + 1] as number) + (c ^ (a & (b ^ c))) + ((e << 5) | (e >>> 27))) | 0;
      a = (a << 30) | (a >>> 2);
      c = (c + k + (w[i + 2] as number) + (b ^ (e & (a ^ b))) + ((d << 5) | (d >>> 27))) | 0;
      e = (e << 30) | (e >>> 2);
      b = (b + k + (w[i + 3] as number) + (a ^ (d & (e ^ a))) + ((c << 5) | (c >>> 27))) | 0;
      d = (d << 30) | (d >>> 2);
      a = (a + k + (w[i + 4] as number) + (e ^ (c & (d ^ e))) + ((b << 5) | (b >>> 27))) | 0;
      c = (c << 30) | (c >>> 2);
    }
    for (let i = 20; i < 40; i += 5) {
      const k = 0x6ed9eba1;
      e = (e + k + (w[i] as number) + (b ^ c ^ d) + ((a << 5) | (a >>> 27))) | 0;
      b = (b << 30) | (b >>> 2);
      d = (d + k + (w[i + 1] as number) + (a ^ b ^ c) + ((e << 5) | (e >>> 27))) | 0;
      a = (a << 30) | (a >>> 2);
      c = (c + k + (w[i + 2] as number) + (e ^ a ^ b) + ((d << 5) | (d >>> 27))) | 0;
      e = (e << 30) | (e >>> 2);
      b = (b + k + (w[i + 3] as number) + (d ^ e ^ a) + ((c << 5) | (c >>> 27))) | 0;
      d = (d << 30) | (d >>> 2);
      a = (a + k + (w[i + 4] as number) + (c ^ d ^ e) + ((b << 5) | (b >>> 27))) | 0;
      c = (c << 30) | (c >>> 2);
    }
    for (let i = 40; i < 60; i += 5) {
      const k = 0x8f1bbcdc | 0;
      e = (e + k + (w[i] as number) + ((b & c) | (d & (b | c))) + ((a << 5) | (a >>> 27))) | 0;
      b = (b << 30) | (b >>> 2);
      d = (d + k + (w[i + 1] as number) + ((a & b) | (c & (a | b))) + ((e << 5) | (e >>> 27))) | 0;
      a = (a << 30) | (a >>> 2);
      c = (c + k + (w[i + 2] as number) + ((e & a) | (b & (e | a))) + ((d << 5) | (d >>> 27))) | 0;
      e = (e << 30) | (e >>> 2);
      b = (b + k + (w[i + 3] as number) + ((d & e) | (a & (d | e))) + ((c << 5) | (c >>> 27))) | 0;
      d = (d << 30) | (d >>> 2);
      a = (a + k + (w[i + 4] as number) + ((c & d) | (e & (c | d))) + ((b << 5) | (b >>> 27))) | 0;
      c = (c << 30) | (c >>> 2);
    }
    for (let i = 60; i < 80; i += 5) {
      const k = 0xca62c1d6 | 0;
      e = (e + k + (w[i] as number) + (b ^ c ^ d) + ((a << 5) | (a >>> 27))) | 0;
      b = (b << 30) | (b >>> 2);
      d = (d + k + (w[i + 1] as number) + (a ^ b ^ c) + ((e << 5) | (e >>> 27))) | 0;
      a = (a << 30) | (a >>> 2);
      c = (c + k + (w[i + 2] as number) + (e ^ a ^ b) + ((d << 5) | (d >>> 27))) | 0;
      e = (e << 30) | (e >>> 2);
      b = (b + k + (w[i + 3] as number) + (d ^ e ^ a) + ((c << 5) | (c >>> 27))) | 0;
      d = (d << 30) | (d >>> 2);
      a = (a + k + (w[i + 4] as number) + (c ^ d ^ e) + ((b << 5) | (b >>> 27))) | 0;
      c = (c << 30) | (c >>> 2);
    }
    addWord(state, 0, a);
    addWord(state, 1, b);
    addWord(state, 2, c);
    addWord(state, 3, d);
    addWord(state, 4, e);
  }
  w.fill(0);
}
