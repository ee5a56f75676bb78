import { type Algorithm, type AlgorithmName, resolveAlgorithm } from '../core/algorithms.js';
import { type DigestValue, readDigests, sizeFilterOf } from './notation.js';

/** Takes the same time wherever the bytes differ. Lengths are not secret. */
export function equalInConstantTime(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= (a[i] as number) ^ (b[i] as number);
  return difference === 0;
}

function digestsOf(algorithm: Algorithm, value: unknown, name: string): Uint8Array[] {
  return readDigests(value, name, sizeFilterOf(algorithm))
    .filter((stated) => (stated.algorithm ?? algorithm) === algorithm)
    .map((stated) => stated.bytes);
}

/**
 * Compares two digests in constant time, each in any notation. What is not a whole digest of this
 * algorithm equals nothing, not even itself.
 */
export function digestsEqual(algorithm: AlgorithmName, a: DigestValue, b: DigestValue): boolean {
  const resolved = resolveAlgorithm(algorithm);
  const left = digestsOf(resolved, a, 'the first digest');
  const right = digestsOf(resolved, b, 'the second digest');
  return left.some((one) => right.some((other) => equalInConstantTime(one, other)));
}
