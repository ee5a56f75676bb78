// RFC 1321.
import { addWord, parseWords, readLittleEndian } from '../../core/words.js';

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
const w = new Int32Array(16);

// Local, so that the compiler turns each call into one instruction.
const rotl = (x: number, n: number): number => (x << n) | (x >>> (32 - n));
const term = (step: number, word: number): number =>
  ((K[step] as number) + (w[word & 15] as number)) | 0;

export function md5Blocks(state: Int32Array, blocks: Uint8Array): void {
  for (let offset = 0; offset < blocks.length; offset += 64) {
    for (let i = 0; i < 16; i++) w[i] = readLittleEndian(blocks, offset + 4 * i);
    let a = state[0] as number;
    let b = state[1] as number;
    let c = state[2] as number;
    let d = state[3] as number;
    for (let i = 0; i < 16; i += 4) {
      a = (b + rotl(a + term(i, i) + (d ^ (b & (c ^ d))), 7)) | 0;
      d = (a + rotl(d + term(i + 1, i + 1) + (c ^ (a & (b ^ c))), 12)) | 0;
      c = (d + rotl(c + term(i + 2, i + 2) + (b ^ (d & (a ^ b))), 17)) | 0;
      b = (c + rotl(b + term(i + 3, i + 3) + (a ^ (c & (d ^ a))), 22)) | 0;
    }
    for (let i = 16; i < 32; i += 4) {
      a = (b + rotl(a + term(i, 5 * i + 1) + (c ^ (d & (b ^ c))), 5)) | 0;
      d = (a + rotl(d + term(i + 1, 5 * i + 6) + (b ^ (c & (a ^ b))), 9)) | 0;
      c = (d + rotl(c + term(i + 2, 5 * i + 11) + (a ^ (b & (d ^ a))), 14)) | 0;
      b = (c + rotl(b + term(i + 3, 5 * i) + (d ^ (a & (c ^ d))), 20)) | 0;
    }
    for (let i = 32; i < 48; i += 4) {
      a = (b + rotl(a + term(i, 3 * i + 5) + (b ^ (c ^ d)), 4)) | 0;
      d = (a + rotl(d + term(i + 1, 3 * i + 8) + (a ^ (b ^ c)), 11)) | 0;
      c = (d + rotl(c + term(i + 2, 3 * i + 11) + (d ^ (a ^ b)), 16)) | 0;
      b = (c + rotl(b + term(i + 3, 3 * i + 14) + (c ^ (d ^ a)), 23)) | 0;
    }
    for (let i = 48; i < 64; i += 4) {
      a = (b + rotl(a + term(i, 7 * i) + (c ^ (b | ~d)), 6)) | 0;
      d = (a + rotl(d + term(i + 1, 7 * i + 7) + (b ^ (a | ~c)), 10)) | 0;
      c = (d + rotl(c + term(i + 2, 7 * i + 14) + (a ^ (d | ~b)), 15)) | 0;
      b = (c + rotl(b + term(i + 3, 7 * i + 5) + (d ^ (c | ~a)), 21)) | 0;
    }
    addWord(state, 0, a);
    addWord(state, 1, b);
    addWord(state, 2, c);
    addWord(state, 3, d);
  }
  w.fill(0);
}
