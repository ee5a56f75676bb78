import { isFips } from '#backend';
import { type Algorithm, findAlgorithm } from '../core/algorithms.js';
import type { Output } from '../core/output.js';

const MAX_NAMES = 256;

// This runs only where no FIPS provider is loaded, so that setFips(true) makes Node's calls fail,
// and ours should too. Asking OpenSSL takes a tenth of a short HMAC's time. Programs call setFips
// as they start, so it is asked at every call at first, and then now and again.
const CLOSELY_WATCHED_CALLS = 1000;
const CALLS_PER_CHECK = 64;
const watch = { checks: 0, callsLeft: 0, fips: false };

function inFipsMode(): boolean {
  if (--watch.callsLeft <= 0) {
    watch.fips = isFips();
    watch.callsLeft = ++watch.checks < CLOSELY_WATCHED_CALLS ? 1 : CALLS_PER_CHECK;
  }
  return watch.fips;
}

/**
 * Maps the names that we speed up to what `learn` makes of them. Which spellings Node takes depends
 * on its version and on the function, so `learn` tries each on Node once, and throws or gives
 * undefined to leave it to Node. In FIPS mode every name is left to Node.
 */
export function createNameTable<Entry>(
  learn: (name: string, algorithm: Algorithm) => Entry | undefined,
): (name: unknown) => Entry | undefined {
  const known = new Map<unknown, Entry>();
  const refused = new Set<string>();

  function add(name: unknown): Entry | undefined {
    if (typeof name !== 'string' || refused.has(name)) return undefined;
    if (known.size + refused.size >= MAX_NAMES) return undefined;
    const algorithm = findAlgorithm(name.replace(/^rsa-/i, ''));
    if (algorithm === undefined) return undefined;
    try {
      const isSpedUp = algorithm.opensslName !== '' && !algorithm.isExtendable;
      const entry = isSpedUp ? learn(name, algorithm) : undefined;
      if (entry !== undefined) {
        known.set(name, entry);
        return entry;
      }
    } catch {
      // Node raises the same error again for the caller.
    }
    refused.add(name);
    return undefined;
  }

  const last: { name: unknown; entry: Entry | undefined } = { name: '', entry: undefined };
  return (name) => {
    if (inFipsMode()) return undefined;
    if (name !== last.name) {
      last.entry = known.get(name) ?? add(name);
      last.name = last.entry === undefined ? '' : name;
    }
    return last.entry;
  };
}

/** The output for an encoding that we speed up. */
export function fastOutput(encoding: unknown, fallback: Output): Output | undefined {
  if (encoding === undefined) return fallback;
  if (encoding === 'hex' || encoding === 'base64' || encoding === 'base64url') return encoding;
  return encoding === 'buffer' ? encoding : undefined;
}
