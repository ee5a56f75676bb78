import type { Progress } from '../backend/backend.js';
import type { AlgorithmName } from '../core/algorithms.js';
import { invalidValue } from '../core/errors.js';
import {
  checkCallback,
  checkSignal,
  isRecord,
  knownOptions,
  lenientOptions,
} from '../core/options.js';
import type { Path } from '../core/paths.js';
import type { SignatureInput } from './find-signature.js';
import type { SignatureFormat } from './formats/format.js';
import type { TrustedKeyInput } from './keys/load-keys.js';
import { checkText, type Moment } from './policy.js';
import { type SigstoreOptions, sigstoreOptionNames } from './sigstore/options.js';

export interface VerifyFileOptions extends SigstoreOptions {
  /** The public key to trust, or several. One good signature by any of them suffices. */
  key?: TrustedKeyInput | readonly TrustedKeyInput[] | undefined;
  /** The same as `key`. */
  keys?: TrustedKeyInput | readonly TrustedKeyInput[] | undefined;
  /** Of the file, or of `checksums` if that is given. By default it is looked for beside it. */
  signature?: SignatureInput | undefined;
  /** What the keys are trusted for. By default each key's form and comment decide. */
  format?: SignatureFormat | undefined;
  /** The hash in a `raw` RSA, ECDSA or DSA signature. Defaults to its bundle's, or SHA-256. */
  algorithm?: AlgorithmName | undefined;
  /** Whether a `raw` RSA signature has PSS padding, with a salt of any length. */
  pss?: boolean | undefined;
  /** What an `ssh` signature must have been made for. Defaults to `file`. */
  namespace?: string | undefined;
  /** A signed checksum list that vouches for the file: its path, or its bytes. */
  checksums?: string | URL | Uint8Array | undefined;
  /** The file's name in that list. Defaults to the last component of its path. */
  name?: string | undefined;
  /** Accepts MD5, SHA-1, DSA, and RSA under 2,048 bits. */
  allowWeak?: boolean | undefined;
  /** Accepts a detached OpenPGP signature that does not cover the file's line endings. */
  allowTextMode?: boolean | undefined;
  /** Accepts an OpenPGP signature that is dated before its key expired. */
  allowExpiredKey?: boolean | undefined;
  /** When expiry is judged. Defaults to the clock. */
  now?: Moment | undefined;
  /** Where to put exactly the bytes that were verified. It is untouched unless they pass. */
  copyTo?: Path | undefined;
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

const optionNames: readonly string[] = [
  'key',
  'keys',
  'signature',
  'format',
  'algorithm',
  'pss',
  'namespace',
  'checksums',
  'name',
  'allowWeak',
  'allowTextMode',
  'allowExpiredKey',
  'now',
  'copyTo',
  'signal',
  'onProgress',
  ...sigstoreOptionNames,
] satisfies (keyof VerifyFileOptions)[];

const SIGNATURE_OPTIONS = ['path'];

function checkSignatureOptions(signature: unknown): void {
  if (!isRecord(signature) || signature.path === undefined) return;
  if (signature.format !== undefined) {
    throw invalidValue(
      'format says what a key is trusted for; give it beside signature, not in it',
    );
  }
  lenientOptions(signature, SIGNATURE_OPTIONS);
}

/** A misspelt option is refused, since ignoring it would skip a check that the caller relies on. */
export function checkOptions(given: VerifyFileOptions): VerifyFileOptions {
  const options = knownOptions(given, optionNames);
  checkSignatureOptions(options.signature);
  checkText('name', options.name);
  if (options.name !== undefined && options.checksums === undefined) {
    throw invalidValue('name is the name in a checksum list, so it needs checksums');
  }
  checkCallback('onProgress', options.onProgress);
  checkSignal(options.signal);
  return options;
}
