// FIPS 180-4, section 6.1.
import { addWord, readBigEndian } from '../../core/words.js';

const w = new Int32Array(80);

const rotl = (x: number, n: number): number => (x << n) | (x >>> (32 - n));

export function sha1Blocks(state: Int32Array, blocks: Uint8Array): void {
  for (let offset = 0; offset < blocks.length; offset += 64) {
    for (let i = 0; i < 16; i++) w[i] = readBigEndian(blocks, offset + 4 * i);
    let a = state[0] as number;
    let b = state[1] as number;
    let c = state[2] as number;
    let d = state[3] as number;
    let e = state[4] as number;
    for (let i = 0; i < 80; i++) {
      if (i >= 16) {
        const older = (w[i - 14] as number) ^ (w[i - 16] as number);
        w[i] = rotl((w[i - 3] as number) ^ (w[i - 8] as number) ^ older, 1);
      }
      let mixed: number;
      if (i < 20) mixed = ((d ^ (b & (c ^ d))) + 0x5a827999) | 0;
      else if (i < 40) mixed = ((b ^ c ^ d) + 0x6ed9eba1) | 0;
      else if (i < 60) mixed = (((b & c) | (d & (b | c))) + (0x8f1bbcdc | 0)) | 0;
      else mixed = ((b ^ c ^ d) + (0xca62c1d6 | 0)) | 0;
      const next = (e + (w[i] as number) + mixed + rotl(a, 5)) | 0;
      e = d;
      d = c;
      c = rotl(b, 30);
      b = a;
      a = next;
    }
    addWord(state, 0, a);
    addWord(state, 1, b);
    addWord(state, 2, c);
    addWord(state, 3, d);
    addWord(state, 4, e);
  }
  w.fill(0);
}
