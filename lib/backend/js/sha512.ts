// FIPS 180-4, section 6.4. Each 64-bit word is a pair of 32-bit ones, the high half first.
import { addWord, parseWords, viewWords } from '../../core/block-hasher.js';

const K = parseWords(`
  428a2f98 d728ae22 71374491 23ef65cd b5c0fbcf ec4d3b2f e9b5dba5 8189dbbc
  3956c25b f348b538 59f111f1 b605d019 923f82a4 af194f9b ab1c5ed5 da6d8118
  d807aa98 a3030242 12835b01 45706fbe 243185be 4ee4b28c 550c7dc3 d5ffb4e2
  72be5d74 f27b896f 80deb1fe 3b1696b1 9bdc06a7 25c71235 c19bf174 cf692694
  e49b69c1 9ef14ad2 efbe4786 384f25e3 0fc19dc6 8b8cd5b5 240ca1cc 77ac9c65
  2de92c6f 592b0275 4a7484aa 6ea6e483 5cb0a9dc bd41fbd4 76f988da 831153b5
  983e5152 ee66dfab a831c66d 2db43210 b00327c8 98fb213f bf597fc7 beef0ee4
  c6e00bf3 3da88fc2 d5a79147 930aa725 06ca6351 e003826f 14292967 0a0e6e70
  27b70a85 46d22ffc 2e1b2138 5c26c926 4d2c6dfc 5ac42aed 53380d13 9d95b3df
  650a7354 8baf63de 766a0abb 3c77b2a8 81c2c92e 47edaee6 92722c85 1482353b
  a2bfe8a1 4cf10364 a81a664b bc423001 c24b8b70 d0f89791 c76c51a3 0654be30
  d192e819 d6ef5218 d6990624 5565a910 f40e3585 5771202a 106aa070 32bbd1b8
  19a4c116 b8d2d0c8 1e376c08 5141ab53 2748774c df8eeb99 34b0bcb5 e19b48a8
  391c0cb3 c5c95a63 4ed8aa4a e3418acb 5b9cca4f 7763e373 682e6ff3 d6b2b8a3
  748f82ee 5defb2fc 78a5636f 43172f60 84c87814 a1f0ab72 8cc70208 1a6439ec
  90befffa 23631e28 a4506ceb de82bde9 bef9a3f7 b2c67915 c67178f2 e372532b
  ca273ece ea26619c d186b8c7 21c0c207 eada7dd6 cde0eb1e f57d4f7f ee6ed178
  06f067aa 72176fba 0a637dc5 a2c898a6 113f9804 bef90dae 1b710b35 131c471b
  28db77f5 23047d84 32caab7b 40c72493 3c9ebe0a 15c9bebc 431d67c4 9c100d4c
  4cc5d4be cb3e42b6 597f299c fc657e2a 5fcb6fab 3ad6faec 6c44198c 4a475817
`);
const schedule = new Int32Array(160);

/**
 * The carry out of a sum of up to 7 low halves, without leaving 32-bit integers. `tops` is the sum
 * of their top 28 bits, which falls short of the true sum's by less than 7; `low` is the wrapped sum.
 */
function overflow(tops: number, low: number): number {
  return (tops + 7 - (low >>> 4)) >>> 28;
}

function addPair(words: Int32Array, index: number, high: number, low: number): void {
  const before = words[index + 1] as number;
  const sum = (before + low) | 0;
  words[index + 1] = sum;
  addWord(words, index, (high + overflow((before >>> 4) + (low >>> 4), sum)) | 0);
}

function expand(w: Int32Array, view: DataView, offset: number): void {
  for (let i = 0; i < 32; i++) w[i] = view.getInt32(offset + 4 * i);
  for (let i = 32; i < 160; i += 2) {
    const xh = w[i - 30] as number;
    const xl = w[i - 29] as number;
    const yh = w[i - 4] as number;
    const yl = w[i - 3] as number;
    const s0h = (xh >>> 1) ^ (xl << 31) ^ (xh >>> 8) ^ (xl << 24) ^ (xh >>> 7);
    const s0l = (xl >>> 1) ^ (xh << 31) ^ (xl >>> 8) ^ (xh << 24) ^ (xl >>> 7) ^ (xh << 25);
    const s1h = (yh >>> 19) ^ (yl << 13) ^ (yl >>> 29) ^ (yh << 3) ^ (yh >>> 6);
    const s1l = (yl >>> 19) ^ (yh << 13) ^ (yh >>> 29) ^ (yl << 3) ^ (yl >>> 6) ^ (yh << 26);
    const pl = w[i - 13] as number;
    const ql = w[i - 31] as number;
    const low = (s0l + s1l + pl + ql) | 0;
    const over = overflow((s0l >>> 4) + (s1l >>> 4) + (pl >>> 4) + (ql >>> 4), low);
    w[i] = (s0h + s1h + (w[i - 14] as number) + (w[i - 32] as number) + over) | 0;
    w[i + 1] = low;
  }
}

export function sha512Blocks(state: Int32Array, blocks: Uint8Array): void {
  const view = viewWords(blocks);
  const w = schedule;
  for (let offset = 0; offset < blocks.length; offset += 128) {
    expand(w, view, offset);
    let ah = state[0] as number;
    let al = state[1] as number;
    let bh = state[2] as number;
    let bl = state[3] as number;
    let ch = state[4] as number;
    let cl = state[5] as number;
    let dh = state[6] as number;
    let dl = state[7] as number;
    let eh = state[8] as number;
    let el = state[9] as number;
    let fh = state[10] as number;
    let fl = state[11] as number;
    let gh = state[12] as number;
    let gl = state[13] as number;
    let hh = state[14] as number;
    let hl = state[15] as number;
    for (let i = 0; i < 160; i += 2) {
      const s1h = (eh >>> 14) ^ (el << 18) ^ (eh >>> 18) ^ (el << 14) ^ (el >>> 9) ^ (eh << 23);
      const s1l = (el >>> 14) ^ (eh << 18) ^ (el >>> 18) ^ (eh << 14) ^ (eh >>> 9) ^ (el << 23);
      const s0h = (ah >>> 28) ^ (al << 4) ^ (al >>> 2) ^ (ah << 30) ^ (al >>> 7) ^ (ah << 25);
      const s0l = (al >>> 28) ^ (ah << 4) ^ (ah >>> 2) ^ (al << 30) ^ (ah >>> 7) ^ (al << 25);
      const choiceLow = gl ^ (el & (fl ^ gl));
      const majorityLow = (al & (bl | cl)) | (bl & cl);
      const majorityHigh = (ah & (bh | ch)) | (bh & ch);
      const kl = K[i + 1] as number;
      const wl = w[i + 1] as number;
      const th = (hh + s1h + (gh ^ (eh & (fh ^ gh))) + (K[i] as number) + (w[i] as number)) | 0;
      const tl = (hl + s1l + choiceLow + kl + wl) | 0;
      const tops = (hl >>> 4) + (s1l >>> 4) + (choiceLow >>> 4) + (kl >>> 4) + (wl >>> 4);
      hh = gh;
      hl = gl;
      gh = fh;
      gl = fl;
      fh = eh;
      fl = el;
      el = (dl + tl) | 0;
      eh = (dh + th + overflow(tops + (dl >>> 4), el)) | 0;
      dh = ch;
      dl = cl;
      ch = bh;
      cl = bl;
      bh = ah;
      bl = al;
      al = (tl + s0l + majorityLow) | 0;
      ah = (th + s0h + majorityHigh + overflow(tops + (s0l >>> 4) + (majorityLow >>> 4), al)) | 0;
    }
    addPair(state, 0, ah, al);
    addPair(state, 2, bh, bl);
    addPair(state, 4, ch, cl);
    addPair(state, 6, dh, dl);
    addPair(state, 8, eh, el);
    addPair(state, 10, fh, fl);
    addPair(state, 12, gh, gl);
    addPair(state, 14, hh, hl);
  }
  w.fill(0);
}
