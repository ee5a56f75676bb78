// The back end for hosts without node:crypto. It uses no Node module or global.
import type { Bytes } from '#platform';
import type { Algorithm } from '../../core/algorithms.js';
import { BlockHasher } from '../../core/block-hasher.js';
import type { Input } from '../../core/bytes.js';
import { encodeDigest, type Output } from '../../core/output.js';
import type { BackendBasics, Context } from '../backend.js';
import { compress, hasCore } from './compress.js';
import { BlockContext, bytesOf, CrcContext, NobleContext } from './contexts.js';
import { crc32Bytes, crc64Bytes } from './crc.js';
import { nobleHashes } from './noble.js';

function createContext(algorithm: Algorithm, length: number): Context {
  if (algorithm.kind === 'crc') return new CrcContext(algorithm);
  const createNoble = nobleHashes[algorithm.name];
  return createNoble === undefined
    ? new BlockContext(new BlockHasher(algorithm, compress))
    : new NobleContext(createNoble(), algorithm.kind === 'xof' ? length : undefined);
}

/** A hasher per algorithm, kept between calls because making one costs more than a short hash. */
const idleHashers: (BlockHasher | undefined)[] = [];

function hash(algorithm: Algorithm, data: Input, output: Output, length: number): string | Bytes {
  if (!hasCore(algorithm)) {
    const context = createContext(algorithm, length);
    context.update(data);
    return context.digest(output);
  }
  const hasher = idleHashers[algorithm.id] ?? new BlockHasher(algorithm, compress);
  // Taken out while in use, so that a throw cannot leave half a message for the next call.
  idleHashers[algorithm.id] = undefined;
  hasher.update(bytesOf(data));
  const digest = hasher.digest();
  idleHashers[algorithm.id] = hasher;
  return encodeDigest(digest, output);
}

export const jsBasics: BackendBasics = {
  name: 'js',
  hash,
  createContext,
  compress,
  crc32: (algorithm, data, previous) => crc32Bytes(algorithm, bytesOf(data), previous),
  crc64: (data, previous) => crc64Bytes(bytesOf(data), previous),
};
