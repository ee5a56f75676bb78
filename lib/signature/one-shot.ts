import { signatures } from '#signatures';
import { type Data, toInput, viewBytes } from '../core/bytes.js';
import { invalidValue } from '../core/errors.js';
import { type Encoded, encodeDigest, type Output, type TextOutput } from '../core/output.js';
import {
  checkEddsaSize,
  MAX_EDDSA_MESSAGE,
  prepareSigning,
  prepareVerification,
  type SignatureAlgorithm,
  type Signing,
  type SignOptions,
  signOptions,
  type VerifyOptions,
  verifyOptions,
} from './arguments.js';
import { Ed25519Verifier } from './eddsa-stream.js';
import { keyMismatch } from './errors.js';
import type { KeyInput } from './keys/load.js';
import { type Method, resolveMethod } from './scheme.js';
import { tryBase64, tryHex } from './text-bytes.js';

export function finishSigning<O extends Output>(
  { key, output, transient }: Signing,
  work: () => Uint8Array,
): Encoded<O> {
  try {
    return encodeDigest(work(), output) as Encoded<O>;
  } finally {
    if (transient) key.handle.release();
  }
}

/** Signs a message. `algorithm` names the digest, and is null for Ed25519 and Ed448. */
export function sign<O extends Output = 'buffer'>(
  algorithm: SignatureAlgorithm,
  data: Data,
  key: KeyInput<SignOptions<NoInfer<O>>>,
  options?: `${O}` | SignOptions<O>,
): Encoded<O> {
  const signing = prepareSigning(resolveMethod(algorithm), key, signOptions(key, options));
  const input = toInput(data);
  if (signing.scheme.digest === undefined) checkEddsaSize(input.length);
  return finishSigning(signing, () => signatures.sign(signing.scheme, signing.key.handle, input));
}

/** False for any wrong or malformed signature. An unusable key or algorithm throws. */
export function verify(
  algorithm: SignatureAlgorithm,
  data: Data,
  key: KeyInput<VerifyOptions>,
  signature: Data,
  options?: TextOutput | VerifyOptions,
): boolean {
  const check = prepareVerification(
    resolveMethod(algorithm),
    key,
    signature,
    verifyOptions(key, options),
  );
  const input = toInput(data);
  if (check.key.type === 'ed25519' && input.length > MAX_EDDSA_MESSAGE) {
    const verifier = new Ed25519Verifier(check.key, check.signature);
    verifier.update(input);
    return verifier.verify(check.scheme, check.key.handle, check.signature);
  }
  if (check.scheme.digest === undefined) checkEddsaSize(input.length);
  return signatures.verify(check.scheme, check.key.handle, input, check.signature);
}

function readDigest({ digest: algorithm }: Method, digest: Data): Uint8Array {
  if (algorithm === undefined) {
    throw keyMismatch('EdDSA signs whole messages, not digests; use sign, verify or Signature');
  }
  const { name, digestSize } = algorithm;
  let bytes: Uint8Array | undefined;
  if (typeof digest !== 'string') bytes = viewBytes(digest, 'digest', 'bytes, hex or Base64');
  else bytes = tryHex(digest) ?? tryBase64(digest);
  if (bytes?.length === digestSize) return bytes;
  throw invalidValue(
    `digest must be the ${digestSize} bytes that ${name} gives, or their hex or Base64`,
  );
}

/** Gives the signature that `sign` would, from the message's digest. Not for EdDSA. */
export function signDigest<O extends Output = 'buffer'>(
  algorithm: NonNullable<SignatureAlgorithm>,
  digest: Data,
  key: KeyInput<SignOptions<NoInfer<O>>>,
  options?: `${O}` | SignOptions<O>,
): Encoded<O> {
  const method = resolveMethod(algorithm);
  const bytes = readDigest(method, digest);
  const signing = prepareSigning(method, key, signOptions(key, options));
  return finishSigning(signing, () =>
    signatures.signDigest(signing.scheme, signing.key.handle, bytes),
  );
}

/** Gives the answer that `verify` would, from a digest that you computed yourself. */
export function verifyDigest(
  algorithm: NonNullable<SignatureAlgorithm>,
  digest: Data,
  key: KeyInput<VerifyOptions>,
  signature: Data,
  options?: TextOutput | VerifyOptions,
): boolean {
  const method = resolveMethod(algorithm);
  const bytes = readDigest(method, digest);
  const check = prepareVerification(method, key, signature, verifyOptions(key, options));
  return signatures.verifyDigest(check.scheme, check.key.handle, bytes, check.signature);
}
