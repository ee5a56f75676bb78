export type { VerifiedChecksum } from './checksum-entry.js';
export type { SignatureInput } from './find-signature.js';
export type { SignatureFormat } from './formats/format.js';
export type { TrustedKeyInput } from './keys/load-keys.js';
export { type VerifiedFile, verifyFile } from './verify-file.js';
export type { VerifyFileOptions } from './verify-options.js';
