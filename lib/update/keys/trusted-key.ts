import type { Bytes } from '#platform';
import { hash } from '../../hash/hash.js';
import type { PublicKey } from '../../signature/keys/key.js';
import type { SignatureFormat } from '../formats/format.js';

/** What a line of an allowed_signers file restricts its key to. */
export interface SshLimits {
  namespaces?: string[];
  validAfter?: Date;
  validBefore?: Date;
}

/** A key that the caller trusts for one format other than OpenPGP. */
export interface PlainKey {
  format: Exclude<SignatureFormat, 'openpgp' | 'sigstore'>;
  publicKey: PublicKey;
  /** As the tool that wrote the key names it. To compare keys, use `publicKey.equals`. */
  fingerprint: string;
  minisignId?: Bytes;
  /** Whether the key's comment or wrapping says so, whatever format it is trusted for. */
  madeByMinisign?: boolean;
  sshLimits?: SshLimits;
}

/** OpenPGP keys, left unparsed so that the openpgp package loads only when it is needed. */
export interface OpenpgpKeys {
  format: 'openpgp';
  /** Each binary part of the file, and then its text. */
  blocks: Bytes[];
  label: string;
}

export type TrustedKey = PlainKey | OpenpgpKeys;

/** SHA-256 of the SubjectPublicKeyInfo, which is the same in whatever form a key was saved. */
export function fingerprintOf(key: PublicKey): string {
  return `sha256:${hash('sha256', key.toSpki())}`;
}
