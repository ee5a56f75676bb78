import type { Framer } from '../format.js';

function isBlank(line: Buffer): boolean {
  const start = line[0] === 0xef && line[1] === 0xbb && line[2] === 0xbf ? 3 : 0;
  for (let at = start; at < line.length; at++) {
    const byte = line[at];
    if (byte !== 32 && byte !== 9 && byte !== 10 && byte !== 13) return false;
  }
  return true;
}

export function lineFramer(): Framer {
  let searched = 0;
  return (pending, ended) => {
    const length = pending.indexOf(10, searched) + 1 || (ended ? pending.length : 0);
    searched = length === 0 ? pending.length : 0;
    return length === 0 ? undefined : { length, isBlank: isBlank(pending.subarray(0, length)) };
  };
}
