// What the Node and browser entry points have in common.

export type { BackendInfo, Progress } from './backend/backend.js';
export type { AlgorithmName } from './core/algorithms.js';
export type { Data } from './core/bytes.js';
export { type ErrorCode, HashwrightError } from './core/errors.js';
export type { Encoded, HashChoice, Output, OutputChoice, OutputOptions } from './core/output.js';
export type { ParameterOptions } from './core/parameters.js';
export * from './encoding/index.js';
export {
  type AsyncChunkOptions,
  type ChunkOptions,
  type Chunks,
  hashChunks,
  hashChunksAsync,
  hashMany,
  hashManyAsync,
} from './hash/batches.js';
export { crc32, crc32c, crc64nvme, internetChecksum } from './hash/crc.js';
export {
  type AsyncPbkdf2Options,
  type HkdfOptions,
  hkdf,
  type Pbkdf2Options,
  pbkdf2,
  pbkdf2Sync,
} from './hash/derivation.js';
export { Digest, type DigestOptions } from './hash/digest.js';
export { DigestMismatchError, type Expectation } from './hash/expectation.js';
export { type DigestFormat, type FormatOptions, formatDigest } from './hash/format.js';
export { backend, hash, md5, sha1, sha224, sha256, sha384, sha512, sm3 } from './hash/hash.js';
export { Hmac, type HmacKey, hmac, hmacMany, verifyHmac } from './hash/hmac.js';
export type { IntoOptions } from './hash/into.js';
export type { DigestValue } from './hash/notation.js';
export { digestsEqual } from './hash/notation.js';
export type { Algorithms, Digests } from './hash/selection.js';
export type { StreamSource } from './hash/source.js';
export { type HashStreamOptions, hashStream } from './hash/stream.js';
export type { DigestStreamOptions } from './hash/tap.js';
export { DigestStream } from './hash/web-stream.js';
export type { HashOptions } from './hash/work-options.js';
export * from './signature/index.js';
