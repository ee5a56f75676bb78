// Verifies a downloaded file against trusted keys, for this entry point and for `verify`. release/
// does the same for whole directories. Every failure is a rejection: no result means "not
// verified".
//
// `verifyFile` loads the keys (keys/), each of which is bound to one format, and finds the
// signature. That format's verifier (formats/, openpgp/) then sees the file's bytes in one pass,
// which content.ts makes. The pass owns the open file and the temporary file behind `copyTo`, and
// the copy gets its name only once it is verified. Hashing and signature checks run on the caller's
// thread between reads.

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
