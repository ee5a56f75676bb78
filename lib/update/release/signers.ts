import { join, sep } from 'node:path';
import { type Data, toBytes } from '../../core/bytes.js';
import { invalidType, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { realpath } from '../../core/file-system.js';
import { checkFlag, refuseMisspeltFields } from '../../core/options.js';
import { toFilePath } from '../../core/paths.js';
import { isUrl } from '../../core/type-checks.js';
import { isNamedPipe } from '../../core/windows-paths.js';
import { sha256 } from '../../hash/hash.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { type KeyInput, loadPrivateKey } from '../../signature/keys/load.js';
import { readPrivateKey } from '../../signature/keys/read.js';
import { sign } from '../../signature/one-shot.js';
import { tryBase64, tryHex } from '../../signature/text-bytes.js';
import { refusal } from '../errors.js';
import { ED25519_SIZE, isDerPair } from '../formats/raw-signature.js';
import { loadTrustedKeys, type TrustedKeyInput } from '../keys/load-keys.js';
import { fingerprintOf, type PlainKey } from '../keys/trusted-key.js';
import type { ReleaseFile } from './contents.js';
import type { ReleaseControl } from './options.js';
import {
  checkReleaseKey,
  fromP1363,
  hashFor,
  hasSignatureSize,
  holds,
  type ReleaseSignature,
  signedMessage,
} from './signatures.js';

/**
 * Signs `message` as it is with Ed25519, or its SHA-256, which is `digest`, with ECDSA (in DER or
 * P1363) or RSA (PKCS#1 v1.5). Gives the signature as bytes, hex or Base64. There is always one
 * digest; it is a rest parameter so that programs can still call such a callback without it.
 */
export type SignCallback = (message: Buffer, ...digest: Buffer[]) => Data | Promise<Data>;

/** A private key, the path of its file, or a callback that signs in its place. */
export type ReleaseSigner =
  KeyInput | URL | SignCallback | { sign: SignCallback; publicKey?: TrustedKeyInput | undefined };

export interface SigningOptions extends ReleaseControl {
  /** Who signs: one, or several. */
  key?: ReleaseSigner | readonly ReleaseSigner[] | undefined;
  /** The same as `key`. */
  keys?: ReleaseSigner | readonly ReleaseSigner[] | undefined;
  /** For encrypted keys. */
  passphrase?: string | Uint8Array | undefined;
  /** Signs in place of a key. */
  sign?: SignCallback | undefined;
  /** The key behind `sign`. With it, the signature is checked before it is written. */
  publicKey?: TrustedKeyInput | undefined;
  /** Allows DSA, RSA under 2,048 bits, and curves under 224 bits or of unknown size. */
  allowWeak?: boolean | undefined;
}

export const signingOptionNames = [
  'key',
  'keys',
  'passphrase',
  'sign',
  'publicKey',
  'allowWeak',
] as const;

export interface Signer {
  sign: SignCallback;
  publicKey: PublicKey | undefined;
  /** The SHA-256 of the private key as `keygen` saves it without a passphrase. */
  keyFileDigest?: string;
}

/** Text that is a key must never be opened as a path, since the error would quote it. */
const KEY_TEXT = /-----BEGIN |\n|^\s*(?:\{|[\da-fA-F]{64,}\s*$|(?:LS0tLS1|M[C-I])[\w+/=]{56,}\s*$)/;

function wouldPublish(what: string, path: string): Error {
  return invalidValue(
    `${what} ${quote(path)} is inside the release, and would be published with it; ` +
      'move it elsewhere',
  );
}

/** Everything in a release's directory is listed, and then published. */
export async function refuseSecretInside(
  directory: string,
  what: string,
  path: string,
): Promise<void> {
  const [root, secret] = await Promise.all([
    realpath(directory),
    isNamedPipe(path) ? '' : realpath(path).catch(() => ''),
  ]);
  if (secret.startsWith(join(root, sep))) throw wouldPublish(what, path);
}

/** Finds a key that a build has copied in with everything else. */
export function refuseKeyCopies(files: readonly ReleaseFile[], signers: readonly Signer[]): void {
  const digests = new Set(signers.map(({ keyFileDigest }) => keyFileDigest));
  const copy = files.find((file) => digests.has(file.sha256));
  if (copy !== undefined) throw wouldPublish('the private key', copy.path);
}

const CALLBACK_FIELDS = ['sign', 'publicKey'];

async function loadCallback(owner: { sign?: unknown; publicKey?: unknown }): Promise<Signer> {
  refuseMisspeltFields(owner, CALLBACK_FIELDS);
  const callback = owner.sign;
  if (typeof callback !== 'function') throw invalidType('sign', 'a function', callback);
  const call: SignCallback = (message, digest) => callback.call(owner, message, digest);
  if (owner.publicKey === undefined) return { sign: call, publicKey: undefined };
  const keys = await loadTrustedKeys(owner.publicKey as TrustedKeyInput, { format: 'raw' });
  if (keys.length > 1) throw invalidValue('publicKey must be the one key that the callback uses');
  return { sign: call, publicKey: (keys[0] as PlainKey).publicKey };
}

async function loadSigner(
  input: unknown,
  directory: string,
  { passphrase }: SigningOptions,
): Promise<Signer> {
  if (typeof input === 'function') return loadCallback({ sign: input });
  if (typeof input === 'object' && input !== null && 'sign' in input) return loadCallback(input);
  const isPath = isUrl(input) || (typeof input === 'string' && !KEY_TEXT.test(input));
  if (isPath)
    await refuseSecretInside(directory, 'the private key', String(toFilePath(input, 'key')));
  const options = passphrase === undefined ? {} : { passphrase };
  const key = isPath
    ? await readPrivateKey(input, options)
    : loadPrivateKey(input as KeyInput, options);
  return {
    sign: (message) => sign(hashFor(key), message, key),
    publicKey: key.publicKey,
    keyFileDigest: sha256(key.toKeyObject().export({ type: 'pkcs8', format: 'pem' })),
  };
}

export async function loadSigners(directory: string, options: SigningOptions): Promise<Signer[]> {
  const allowWeak = checkFlag('allowWeak', options.allowWeak, false);
  const inputs: unknown[] = [options.key ?? [], options.keys ?? []].flat();
  if (options.sign !== undefined || options.publicKey !== undefined) {
    inputs.push({ sign: options.sign, publicKey: options.publicKey });
  }
  if (inputs.length === 0) throw invalidValue('no one signs; pass a private key, or a callback');
  const signers: Signer[] = [];
  for (const input of inputs) {
    const signer = await loadSigner(input, directory, options);
    if (signer.publicKey !== undefined) checkReleaseKey(signer.publicKey, allowWeak);
    signers.push(signer);
  }
  return signers;
}

/** Whether Ed25519, whose last number is below 2^253, or RSA of 1,024 bits is likely to have made this. */
function seemsOtherThanEcdsa(signature: Buffer): boolean {
  const { length } = signature;
  return length === 128 || (length === ED25519_SIZE && signature.readUInt8(length - 1) <= 0x10);
}

/** Clients ignore a signature that does not verify, so a second reading is safe, and a guess is not. */
function readWithoutKey(signature: Buffer): ReleaseSignature {
  const der = isDerPair(signature) ? undefined : fromP1363(signature);
  if (der === undefined) return { key: undefined, signature };
  return seemsOtherThanEcdsa(signature)
    ? { key: undefined, signature, alternative: der }
    : { key: undefined, signature: der, alternative: signature };
}

export async function signManifest(manifest: Buffer, signer: Signer): Promise<ReleaseSignature> {
  const { publicKey } = signer;
  const message = signedMessage(manifest);
  // The callback gets a copy, since it may change it.
  const result = await signer.sign(signedMessage(manifest), sha256(message, 'buffer'));
  const answer = Buffer.from(
    typeof result === 'string'
      ? (tryHex(result) ?? tryBase64(result) ?? [])
      : toBytes(result, "the callback's result"),
  );
  if (!hasSignatureSize(answer)) {
    throw invalidValue('the callback must return a signature, as bytes, hex or Base64');
  }
  if (publicKey === undefined) return readWithoutKey(answer);
  const signature = [answer, fromP1363(answer)].find(
    (reading) => reading !== undefined && holds(publicKey, message, reading),
  );
  if (signature === undefined) {
    throw refusal(
      'BAD_SIGNATURE',
      "the callback's signature does not verify under publicKey; it must sign the whole message " +
        'with Ed25519, or its SHA-256 with ECDSA or RSA (PKCS#1 v1.5), and must not hash the ' +
        'digest again',
    );
  }
  return { key: fingerprintOf(publicKey), signature };
}
