import type { Algorithm, CanonicalName } from '../../core/algorithms.js';
import { unsupported } from '../../core/errors.js';
import { md5Blocks } from './md5.js';
import { sha1Blocks } from './sha1.js';
import { sha256Blocks } from './sha256.js';
import { sha512Blocks } from './sha512.js';
import { sm3Blocks } from './sm3.js';

// No core leaves its message schedule behind, since that may hold an HMAC key.
const cores = new Map<CanonicalName, (state: Int32Array, blocks: Uint8Array) => void>([
  ['md5', md5Blocks],
  ['sha1', sha1Blocks],
  ['sha224', sha256Blocks],
  ['sha256', sha256Blocks],
  ['sha384', sha512Blocks],
  ['sha512', sha512Blocks],
  ['sha512-224', sha512Blocks],
  ['sha512-256', sha512Blocks],
  ['sm3', sm3Blocks],
]);

export function hasCore(algorithm: Algorithm): boolean {
  return cores.has(algorithm.name);
}

export function compress(algorithm: Algorithm, state: Int32Array, blocks: Uint8Array): void {
  const core = cores.get(algorithm.name);
  if (core === undefined) throw unsupported(`${algorithm.name} has no compression function to run`);
  core(state, blocks);
}
