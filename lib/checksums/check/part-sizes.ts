import { USUAL_PART_SIZE } from '../format-line.js';

const MiB = 1024 * 1024;
const MAX_S3_PARTS = 10_000;

/** Defaults of common clients, and round settings; the likeliest first. */
const commonSizes = [
  USUAL_PART_SIZE,
  ...[5, 16, 15].map((count) => count * MiB),
  17_179_870, // The S3 console.
  ...[6, 10, 20, 25, 32, 50, 64, 100, 128, 256, 512, 1024, 2048, 4096, 5120].map(
    (count) => count * MiB,
  ),
  100_000_000,
];

export function partCount(size: number, partSize: number): number {
  return Math.max(1, Math.ceil(size / partSize));
}

/** The part sizes worth trying for a file of `size` bytes that was sent in `parts` parts. */
export function likelyPartSizes(size: number, parts: number): number[] {
  const sizes = [
    ...commonSizes,
    // Clients grow their parts to stay within S3's count, some of them to whole MiB.
    ...(size / MAX_S3_PARTS > 5 * MiB ? [Math.ceil(size / MAX_S3_PARTS)] : []),
    Math.max(1, Math.ceil(size / parts / MiB)) * MiB,
  ];
  const fitting = [...new Set(sizes)].filter((partSize) => partCount(size, partSize) === parts);
  // With one part, every size gives the same value.
  return parts === 1 ? fitting.slice(0, 1) : fitting;
}

export function describePartSize(size: number): string {
  return size % MiB === 0 ? `${size / MiB} MiB` : `${size} bytes`;
}
