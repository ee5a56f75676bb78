// The algorithms that @noble/hashes serves.
import { blake2b, blake2s } from '@noble/hashes/blake2.js';
import { ripemd160 } from '@noble/hashes/legacy.js';
import { sha3_224, sha3_256, sha3_384, sha3_512, shake128, shake256 } from '@noble/hashes/sha3.js';
import type { CanonicalName } from '../../core/algorithms.js';

export interface NobleHash {
  update(data: Uint8Array): unknown;
  digest(): Uint8Array;
  /** SHAKE only. */
  xof?(length: number): Uint8Array;
  clone(): NobleHash;
  destroy(): void;
}

export const nobleHashes: Partial<Record<CanonicalName, () => NobleHash>> = {
  'sha3-224': () => sha3_224.create(),
  'sha3-256': () => sha3_256.create(),
  'sha3-384': () => sha3_384.create(),
  'sha3-512': () => sha3_512.create(),
  shake128: () => shake128.create(),
  shake256: () => shake256.create(),
  blake2b512: () => blake2b.create(),
  blake2s256: () => blake2s.create(),
  ripemd160: () => ripemd160.create(),
};
