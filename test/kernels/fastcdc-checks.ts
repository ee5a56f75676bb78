import { expect } from 'vitest';
import { noise, referenceSizes } from '../files/fastcdc.js';
import { words } from './driver.js';

/** Also checks that the vector kernel is in use where it can be, since a wrong one is only dropped. */
export function checkCuts(ask) {
  const kernel = words(ask(['features'])[0]).includes('avx512') ? 'vector' : 'portable';
  const cases = [
    ...[256, 2048, 5000, 16_384].map((average) => [noise(150_000, average), average]),
    // The first block of 4,096 bytes starts after byte 4,095, and ends near the unreadable page.
    ...[8190, 8191, 8192, 12_287].map((size) => [Buffer.alloc(size), 16_384]),
    [Buffer.alloc(40_000), 4096],
  ];
  for (const [data, average] of cases) {
    let end = 0;
    // With one byte more, every chunk but the last is complete in `data`.
    const sizes = referenceSizes([...data, 0], average).slice(0, -1);
    const expected = [kernel, ...sizes.map((size) => (end += size))].join(' ');
    const lines = [0, 1].map((atEnd) => `cuts ${data.toString('hex')} ${atEnd} ${average}`);
    expect(ask(lines)).toEqual([expected, expected]);
  }
}
