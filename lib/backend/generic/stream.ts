import { allocate } from '#platform';
import type { Backend, DigestTypes, StreamHasher } from '../backend.js';

/** A stream that is hashed on the caller's thread, as its pieces come. */
export function createInlineStream(
  backend: Pick<Backend, 'createContext'>,
  { algorithms, lengths }: DigestTypes,
): StreamHasher {
  let contexts = algorithms.map((algorithm, i) =>
    backend.createContext(algorithm, lengths[i] ?? 0),
  );
  return {
    write(bytes) {
      for (const context of contexts) context.update(bytes);
      return undefined;
    },
    end() {
      const digests = contexts.map((context) => context.digest('buffer') as Uint8Array);
      contexts = [];
      if (digests.length === 1) return digests[0] as Uint8Array;
      const packed = allocate(lengths.reduce((total, length) => total + length, 0));
      let offset = 0;
      for (const digest of digests) {
        packed.set(digest, offset);
        offset += digest.length;
      }
      return packed;
    },
    dispose() {
      for (const context of contexts.splice(0)) context.dispose();
    },
  };
}
