// Verifies a downloaded file against trusted keys, for this entry point and for `verify`. release/
// does the same for whole directories. Every failure is a rejection: no result means "not
// verified".
//
// `verifyFile` and `verifyStream` load the keys (keys/), each of which is bound to one format, and
// find the signature. That format's verifier (formats/, openpgp/, sigstore/) then sees the bytes in
// one pass, which content.ts makes. The copy behind `copyTo` gets its name only once it is verified.
// identify.ts names what cannot be read, and browser.ts is the part that needs no Node.

export type { VerifiedChecksum } from './checksum-entry.js';
export type { SignatureInput } from './find-signature.js';
export type { SignatureFormat } from './formats/format.js';
export type { TrustedKeyInput } from './keys/load-keys.js';
export type { ReleaseFile, ReleaseLink } from './release/contents.js';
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
export type { ReleaseProgress } from './release/options.js';
export type { ReleaseSigner, SignCallback } from './release/signers.js';
export {
  type ActivateReleaseOptions,
  activateRelease,
  type RollbackReleaseOptions,
  rollbackRelease,
  type SwitchedRelease,
} from './release/switch.js';
export type { Release, VerifyReleaseOptions } from './release/trust.js';
export { verifyRelease } from './release/verify.js';
export type { InTotoStatement } from './sigstore/options.js';
export type { VerifySource } from './stream-content.js';
export { type VerifiedFile, verifyFile } from './verify-file.js';
export type { VerifyFileOptions } from './verify-options.js';
export { verifyStream } from './verify-stream.js';
