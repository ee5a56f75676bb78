/** Edits between two words, with a swap of neighbours counted as one. */
export function distance(a: string, b: string): number {
  const width = b.length + 1;
  const costs = new Uint16Array((a.length + 1) * width);
  const at = (i: number, j: number): number => costs[i * width + j] ?? 0;
  for (let i = 0; i <= a.length; i++) {
    for (let j = 0; j <= b.length; j++) {
      let cost = i + j;
      if (i > 0 && j > 0) {
        const replace = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
        cost = Math.min(replace, at(i - 1, j) + 1, at(i, j - 1) + 1);
        const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
        if (swapped) cost = Math.min(cost, at(i - 2, j - 2) + 1);
      }
      costs[i * width + j] = cost;
    }
  }
  return at(a.length, b.length);
}

/** The candidate that `word` most likely misspells. */
export function nearest(word: string, candidates: readonly string[]): string | undefined {
  const start = word.slice(0, 64).toLowerCase();
  const distances = candidates.map((candidate) => distance(start, candidate.toLowerCase()));
  return candidates[distances.indexOf(Math.min(...distances))];
}
