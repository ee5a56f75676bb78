// RFC 1321.
import { addWord, parseWords, viewWords } from '../../core/block-hasher.js';

const K = parseWords(`
  d76aa478 e8c7b756 242070db c1bdceee f57c0faf 4787c62a a8304613 fd469501
  698098d8 8b44f7af ffff5bb1 895cd7be 6b901122 fd987193 a679438e 49b40821
  f61e2562 c040b340 265e5a51 e9b6c7aa d62f105d 02441453 d8a1e681 e7d3fbc8
  21e1cde6 c33707d6 f4d50d87 455a14ed a9e3e905 fcefa3f8 676f02d9 8d2a4c8a
  fffa3942 8771f681 6d9d6122 fde5380c a4beea44 4bdecfa9 f6bb4b60 bebfbc70
  289b7ec6 eaa127fa d4ef3085 04881d05 d9d4d039 e6db99e5 1fa27cf8 c4ac5665
  f4292244 432aff97 ab9423a7 fc93a039 655b59c3 8f0ccc92 ffeff47d 85845dd1
  6fa87e4f fe2ce6e0 a3014314 4e0811a1 f7537e82 bd3af235 2ad7d2bb eb86d391
`);

// Rotations are written out, since engines stop inlining helpers long before 16 steps.
export function md5Blocks(state: Int32Array, blocks: Uint8Array): void {
  const view = viewWords(blocks);
  const k = K;
  for (let offset = 0; offset < blocks.length; offset += 64) {
    let a = state[0] as number;
    let b = state[1] as number;
    let c = state[2] as number;
    let d = state[3] as number;
    for (let i = 0; i < 16; i += 4) {
      a = (a + view.getInt32(offset + 4 * i, true)) | 0;
      a = (a + (k[i] as number) + (d ^ (b & (c ^ d)))) | 0;
      a = (b + ((a << 7) | (a >>> 25))) | 0;
      d = (d + view.getInt32(offset + 4 * (i + 1), true)) | 0;
      d = (d + (k[i + 1] as number) + (c ^ (a & (b ^ c)))) | 0;
      d = (a + ((d << 12) | (d >>> 20))) | 0;
      c = (c + view.getInt32(offset + 4 * (i + 2), true)) | 0;
      c = (c + (k[i + 2] as number) + (b ^ (d & (a ^ b)))) | 0;
      c = (d + ((c << 17) | (c >>> 15))) | 0;
      b = (b + view.getInt32(offset + 4 * (i + 3), true)) | 0;
      b = (b + (k[i + 3] as number) + (a ^ (c & (d ^ a)))) | 0;
      b = (c + ((b << 22) | (b >>> 10))) | 0;
    }
    for (let i = 16; i < 32; i += 4) {
      a = (a + view.getInt32(offset + 4 * ((5 * i + 1) & 15), true)) | 0;
      a = (a + (k[i] as number) + (c ^ (d & (b ^ c)))) | 0;
      a = (b + ((a << 5) | (a >>> 27))) | 0;
      d = (d + view.getInt32(offset + 4 * ((5 * i + 6) & 15), true)) | 0;
      d = (d + (k[i + 1] as number) + (b ^ (c & (a ^ b)))) | 0;
      d = (a + ((d << 9) | (d >>> 23))) | 0;
      c = (c + view.getInt32(offset + 4 * ((5 * i + 11) & 15), true)) | 0;
      c = (c + (k[i + 2] as number) + (a ^ (b & (d ^ a)))) | 0;
      c = (d + ((c << 14) | (c >>> 18))) | 0;
      b = (b + view.getInt32(offset + 4 * ((5 * i) & 15), true)) | 0;
      b = (b + (k[i + 3] as number) + (d ^ (a & (c ^ d)))) | 0;
      b = (c + ((b << 20) | (b >>> 12))) | 0;
    }
    for (let i = 32; i < 48; i += 4) {
      a = (a + view.getInt32(offset + 4 * ((3 * i + 5) & 15), true)) | 0;
      a = (a + (k[i] as number) + (b ^ (c ^ d))) | 0;
      a = (b + ((a << 4) | (a >>> 28))) | 0;
      d = (d + view.getInt32(offset + 4 * ((3 * i + 8) & 15), true)) | 0;
      d = (d + (k[i + 1] as number) + (a ^ (b ^ c))) | 0;
      d = (a + ((d << 11) | (d >>> 21))) | 0;
      c = (c + view.getInt32(offset + 4 * ((3 * i + 11) & 15), true)) | 0;
      c = (c + (k[i + 2] as number) + (d ^ (a ^ b))) | 0;
      c = (d + ((c << 16) | (c >>> 16))) | 0;
      b = (b + view.getInt32(offset + 4 * ((3 * i + 14) & 15), true)) | 0;
      b = (b + (k[i + 3] as number) + (c ^ (d ^ a))) | 0;
      b = (c + ((b << 23) | (b >>> 9))) | 0;
    }
    for (let i = 48; i < 64; i += 4) {
      a = (a + view.getInt32(offset + 4 * ((7 * i) & 15), true)) | 0;
      a = (a + (k[i] as number) + (c ^ (b | ~d))) | 0;
      a = (b + ((a << 6) | (a >>> 26))) | 0;
      d = (d + view.getInt32(offset + 4 * ((7 * i + 7) & 15), true)) | 0;
      d = (d + (k[i + 1] as number) + (b ^ (a | ~c))) | 0;
      d = (a + ((d << 10) | (d >>> 22))) | 0;
      c = (c + view.getInt32(offset + 4 * ((7 * i + 14) & 15), true)) | 0;
      c = (c + (k[i + 2] as number) + (a ^ (d | ~b))) | 0;
      c = (d + ((c << 15) | (c >>> 17))) | 0;
      b = (b + view.getInt32(offset + 4 * ((7 * i + 5) & 15), true)) | 0;
      b = (b + (k[i + 3] as number) + (d ^ (c | ~a))) | 0;
      b = (c + ((b << 21) | (b >>> 11))) | 0;
    }
    addWord(state, 0, a);
    addWord(state, 1, b);
    addWord(state, 2, c);
    addWord(state, 3, d);
  }
}
