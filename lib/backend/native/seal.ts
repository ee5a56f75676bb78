// Loading a binary that is cut off or corrupt can kill the process, so each is checked first
// against a seal that the build leaves beside it. This guards against accidents, not attackers.
const { closeSync, existsSync, openSync, readFileSync, readSync } =
  process.getBuiltinModule('node:fs');

export function sealPath(addonPath: string): string {
  return `${addonPath}.seal`;
}

/** Works on a few words at a time, since V8 optimizes a function sooner than a loop that runs on. */
function addWords(sums: Int32Array, words: Int32Array, start: number, end: number): void {
  let sum = sums[0] as number;
  let sumOfSums = sums[1] as number;
  for (let i = start; i < end; i++) {
    sum = (sum + (words[i] as number)) | 0;
    sumOfSums = (sumOfSums + sum) | 0;
  }
  sums[0] = sum;
  sums[1] = sumOfSums;
}

/** The size and two running sums. Loading node:crypto or node:zlib would take longer than this. */
export function sealOf(addonPath: string): string {
  const words = new Int32Array(16 << 10);
  const bytes = new Uint8Array(words.buffer);
  const sums = new Int32Array(2);
  const file = openSync(addonPath, 'r');
  let size = 0;
  try {
    for (let filled = bytes.length; filled === bytes.length; size += filled) {
      filled = 0;
      for (let read = -1; read !== 0 && filled < bytes.length; filled += read) {
        read = readSync(file, bytes, filled, bytes.length - filled, null);
      }
      bytes.fill(0, filled);
      for (let at = 0; 4 * at < filled; at += 256) addWords(sums, words, at, at + 256);
    }
  } finally {
    closeSync(file);
  }
  return `${size} ${sums.join(' ')}`;
}

/** A binary without a seal, such as a packager's own build, is taken as it is. */
export function checkSeal(addonPath: string): void {
  const seal = sealPath(addonPath);
  if (existsSync(seal) && readFileSync(seal, 'latin1').trim() !== sealOf(addonPath)) {
    throw new Error('it does not match its seal; install the package again');
  }
}
