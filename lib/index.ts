// The main entry point under Node: portable.ts, and what needs files or Node's streams.
// Digest, base64, hex and Signature are named, so that they replace their portable forms.

export type { Path } from './core/paths.js';
export { base64, hex } from './encoding/node.js';
export type { FileChoice } from './files/choice.js';
export {
  type ContentChunk,
  type ContentChunkOptions,
  hashContentChunks,
} from './files/content-chunks.js';
export { type DirectoryOptions, hashDirectory } from './files/hash-directory.js';
export type {
  FailedFile,
  FailedTreeFile,
  FileResult,
  HashedFile,
  HashedTreeFile,
  TreeResult,
} from './files/hash-entries.js';
export {
  type FileOptions,
  type FileRange,
  type FilesOptions,
  hashFile,
  hashFileSync,
  hashFiles,
  hashTree,
  type TreeOptions,
} from './files/hash-files.js';
export { Digest, type UpdateFileOptions } from './files/node-digest.js';
export { type HashedPart, type HashedParts, hashParts, type PartOptions } from './files/parts.js';
export type { SkippedEntry } from './files/walk.js';
export {
  createDigestStream,
  type DigestTransform,
  type DigestTransformOptions,
} from './hash/node-stream.js';
export * from './portable.js';
export { readPrivateKey, readPublicKey } from './signature/keys/read.js';
export { Signature } from './signature/node-signature.js';
