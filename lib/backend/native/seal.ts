// Loading a binary that is cut off or corrupt can kill the process, so each is checked first
// against a seal that the build leaves beside it. This guards against accidents, not attackers.
const { existsSync, readFileSync } = process.getBuiltinModule('node:fs');

export function sealPath(addonPath: string): string {
  return `${addonPath}.seal`;
}

/** The size and two running sums. Loading node:crypto or node:zlib would take longer than this. */
export function sealOf(addonPath: string): string {
  const bytes = readFileSync(addonPath);
  const words = new Int32Array(Math.ceil(bytes.length / 16) * 4);
  new Uint8Array(words.buffer).set(bytes);
  let sum = 0;
  let sumOfSums = 0;
  for (let i = 0, count = words.length; i < count; i++) {
    sum = (sum + (words[i] as number)) | 0;
    sumOfSums = (sumOfSums + sum) | 0;
  }
  return `${bytes.length} ${sum >>> 0} ${sumOfSums >>> 0}`;
}

/** A binary without a seal, such as a packager's own build, is taken as it is. */
export function checkSeal(addonPath: string): void {
  const seal = sealPath(addonPath);
  if (existsSync(seal) && readFileSync(seal, 'latin1').trim() !== sealOf(addonPath)) {
    throw new Error('it does not match its seal; install the package again');
  }
}
