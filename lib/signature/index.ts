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
