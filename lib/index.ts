export type { Path } from './core/paths.js';
export * from './digest/node.js';
// Digest, base64, hex and Signature are named, so that they replace their portable forms.
export { Digest } from './digest/node-digest.js';
export { base64, hex } from './encoding/node.js';
export {
  type FailedFile,
  type FileOptions,
  type FileResult,
  type FilesOptions,
  type HashedFile,
  hashFile,
  hashFileSync,
  hashFiles,
  hashTree,
  type TreeOptions,
} from './hash/files.js';
export { type HashedPart, type HashedParts, hashParts, type PartOptions } from './hash/parts.js';
export type { SkippedEntry } from './hash/walk.js';
export * from './portable.js';
export * from './signature/node.js';
export { Signature } from './signature/node-signature.js';
