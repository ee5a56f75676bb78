import { type Algorithm, findAlgorithm } from '../core/algorithms.js';
import type { Output } from '../core/output.js';

const MAX_NAMES = 256;

/**
 * Maps names to the algorithms that we speed up. Which spellings Node takes depends on its version
 * and on the function, so each is put to `agreesWithNode` once.
 */
export function createNameTable(
  agreesWithNode: (name: string, algorithm: Algorithm) => boolean,
): (name: unknown) => Algorithm | undefined {
  const known = new Map<unknown, Algorithm>();
  const refused = new Set<string>();

  function learn(name: unknown): Algorithm | undefined {
    if (typeof name !== 'string' || refused.has(name)) return undefined;
    if (known.size + refused.size >= MAX_NAMES) return undefined;
    const algorithm = findAlgorithm(name.replace(/^rsa-/i, ''));
    if (algorithm === undefined) return undefined;
    try {
      if (algorithm.kind === 'hash' && agreesWithNode(name, algorithm)) {
        known.set(name, algorithm);
        return algorithm;
      }
    } catch {
      // Node raises the same error again for the caller.
    }
    refused.add(name);
    return undefined;
  }

  return (name) => known.get(name) ?? learn(name);
}

/** The output for an encoding that we speed up. */
export function fastOutput(encoding: unknown, fallback: Output): Output | undefined {
  if (encoding === 'hex' || encoding === 'base64' || encoding === 'base64url') return encoding;
  if (encoding === undefined) return fallback;
  return encoding === 'buffer' ? encoding : undefined;
}
