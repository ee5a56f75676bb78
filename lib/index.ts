export type { Path } from './core/paths.js';
export * from './digest/node.js';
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
export type { SkippedEntry } from './hash/walk.js';
export * from './portable.js';
export * from './signature/node.js';
