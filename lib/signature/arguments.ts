import type { Scheme } from '../backend/signatures.js';
import type { AlgorithmName } from '../core/algorithms.js';
import { toInput } from '../core/bytes.js';
import { invalidValue, limitExceeded } from '../core/errors.js';
import type { Output, TextOutput } from '../core/output.js';
import { resolveOutputBesideKey } from '../hash/misplaced-secrets.js';
import { isUnsafePoint } from './keys/edwards.js';
import { PrivateKey, type PublicKey } from './keys/key.js';
import { type KeyOptions, resolvePrivateKey, resolvePublicKey, unwrapKey } from './keys/load.js';
import { checkKeyOptions, SIGN_OPTIONS, VERIFY_OPTIONS } from './option-names.js';
import { type Method, resolveScheme, type SchemeOptions } from './scheme.js';
import { tryBase64, tryHex } from './text-bytes.js';

/** A digest's name, or null for Ed25519 and Ed448, which hash the message themselves. */
export type SignatureAlgorithm = AlgorithmName | null | undefined;

export interface SignOptions<O extends Output = Output> extends KeyOptions, SchemeOptions {
  /** `buffer` by default. */
  output?: O | undefined;
}

export interface VerifyOptions extends KeyOptions, SchemeOptions {
  /** Of a signature given as text. By default, hex if it can be, and otherwise Base64. */
  encoding?: TextOutput | undefined;
}

/** The longest message that EdDSA takes in one piece, which is Node's limit too. */
export const MAX_EDDSA_MESSAGE: number = 2 ** 31 - 1;
/** Past any real signature, in any encoding. */
const MAX_SIGNATURE_LENGTH = 16384;

export function checkEddsaSize(size: number): void {
  if (size <= MAX_EDDSA_MESSAGE) return;
  throw limitExceeded(
    'EdDSA holds the whole message in memory, so it must be under 2 GiB; sign its digest instead. ' +
      'Ed25519 verifies any size with new Signature(null, { key, signature })',
  );
}

/** Naming the curve as the algorithm also names the type of a raw key. */
export function splitKey<Options extends KeyOptions>(
  { edwardsType }: Method,
  key: unknown,
  options: Options | undefined,
): [material: unknown, options: Partial<Options>] {
  const [material, merged] = unwrapKey(key, options);
  if (edwardsType === undefined || merged.type !== undefined) return [material, merged];
  return [material, { ...merged, type: edwardsType }];
}

/** A bare encoding may stand for the options. */
export function signOptions(
  key: unknown,
  options: Output | SignOptions | undefined,
): SignOptions | undefined {
  const given = typeof options === 'string' ? { output: options } : options;
  checkKeyOptions(key, given, SIGN_OPTIONS);
  return given;
}

export function verifyOptions(
  key: unknown,
  options: TextOutput | VerifyOptions | undefined,
): VerifyOptions | undefined {
  const given = typeof options === 'string' ? { encoding: options } : options;
  checkKeyOptions(key, given, VERIFY_OPTIONS);
  return given;
}

export interface Signing {
  key: PrivateKey;
  scheme: Scheme;
  output: Output;
  /** Whether the key was parsed for this call alone. */
  transient: boolean;
}

export function prepareSigning(method: Method, given: unknown, options?: SignOptions): Signing {
  const [material, merged] = splitKey(method, given, options);
  const output = resolveOutputBesideKey(merged.output ?? 'buffer');
  const key = resolvePrivateKey(material, merged);
  const isKept =
    material instanceof PrivateKey || (material as { type?: unknown }).type === 'private';
  const scheme = resolveScheme(method, key.publicKey, merged, true);
  return { key, scheme, output, transient: !isKept };
}

export interface Verification {
  key: PublicKey;
  scheme: Scheme;
  /** Empty if it cannot be right, which every back end then refuses. */
  signature: Uint8Array;
}

const NO_SIGNATURE = new Uint8Array(0);

function readSignature(given: unknown, { encoding }: VerifyOptions): Uint8Array | undefined {
  if (encoding !== undefined && !['hex', 'base64', 'base64url'].includes(encoding)) {
    throw invalidValue("encoding must be 'hex', 'base64' or 'base64url'");
  }
  const input = toInput(given, 'signature');
  if (input.length > MAX_SIGNATURE_LENGTH) return undefined;
  if (typeof input !== 'string') return input;
  if (encoding === undefined) return tryHex(input) ?? tryBase64(input);
  return encoding === 'hex' ? tryHex(input) : tryBase64(input);
}

/** The rules that OpenSSL leaves out. */
function isWellFormed({ type, bits }: PublicKey, signature: Uint8Array): boolean {
  if (type === 'ed25519' || type === 'ed448') {
    return !isUnsafePoint(type, signature.subarray(0, signature.length / 2));
  }
  // OpenSSL lets a PSS signature drop its leading zeros; RFC 8017 does not.
  return (type !== 'rsa' && type !== 'rsa-pss') || signature.length === Math.ceil(bits / 8);
}

export function prepareVerification(
  method: Method,
  givenKey: unknown,
  givenSignature: unknown,
  options?: VerifyOptions,
): Verification {
  const [material, merged] = splitKey(method, givenKey, options);
  const key = resolvePublicKey(material, merged);
  const scheme = resolveScheme(method, key, merged, false);
  const signature = readSignature(givenSignature, merged) ?? NO_SIGNATURE;
  return { key, scheme, signature: isWellFormed(key, signature) ? signature : NO_SIGNATURE };
}
