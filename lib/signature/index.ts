// Keys, signing and verifying, for the main entry point, update/ and the command. keys/ turns every
// accepted form into a `PublicKey` or a `PrivateKey`, and scheme.ts checks that the algorithm and
// the options fit the key. The arithmetic is the back end's, and so OpenSSL's or noble's.
//
// Everything runs on the caller's thread except `verifyMany`, which copies its input and may use
// other threads. A key owns its back-end handle. Public keys are cached and so shared between
// callers; private keys are never cached.

export type { KeyType } from '../backend/signatures.js';
export type { SignatureAlgorithm, SignOptions, VerifyOptions } from './arguments.js';
export type { PrivateKey, PublicKey } from './keys/key.js';
export { type KeyInput, type KeyOptions, loadPrivateKey, loadPublicKey } from './keys/load.js';
export { sign, signDigest, verify, verifyDigest } from './one-shot.js';
export { Signature, type SignatureOptions } from './signature.js';
export {
  type VerifyItem,
  VerifyManyError,
  type VerifyManyOptions,
  verifyMany,
} from './verify-many.js';
