/** 32-bit words from hex, as standards print their constants. */
export function parseWords(text: string): Int32Array {
  return Int32Array.from(text.trim().split(/\s+/), (word) => Number.parseInt(word, 16));
}

export function viewWords(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function writeWord(bytes: Uint8Array, at: number, word: number, littleEndian = false): void {
  const flip = littleEndian ? 3 : 0;
  bytes[at + flip] = word >>> 24;
  bytes[at + (1 ^ flip)] = word >>> 16;
  bytes[at + (2 ^ flip)] = word >>> 8;
  bytes[at + (3 ^ flip)] = word;
}

export function addWord(words: Int32Array, index: number, addend: number): void {
  words[index] = ((words[index] as number) + addend) | 0;
}
