export type { VerifiedChecksum } from './checksum-entry.js';
export type { SignatureInput } from './find-signature.js';
export type { SignatureFormat } from './formats/format.js';
export type { TrustedKeyInput } from './keys/load-keys.js';
export {
  type CreateReleaseOptions,
  createRelease,
  type SignReleaseOptions,
  signRelease,
} from './release/create.js';
export {
  type DownloadedRelease,
  type DownloadReleaseOptions,
  downloadRelease,
} from './release/download.js';
export type { ReleaseFile } from './release/manifest.js';
export type { ReleaseProgress } from './release/options.js';
export type { ReleaseSigner, SignCallback } from './release/signers.js';
export type { Release, VerifyReleaseOptions } from './release/trust.js';
export { verifyRelease } from './release/verify.js';
export { type VerifiedFile, verifyFile } from './verify-file.js';
export type { VerifyFileOptions } from './verify-options.js';
