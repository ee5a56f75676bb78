import type { Bytes } from '#platform';
import type { Algorithm } from '../../core/algorithms.js';
import type { HashedContent, WantedDigest } from '../content-digests.js';
import type { Document } from '../document.js';
import type { Foreign } from '../foreign/sample.js';
import type { SigstoreSigner } from '../sigstore/options.js';

export const formatNames = [
  'raw',
  'minisign',
  'minisign-legacy',
  'tauri',
  'signify',
  'ssh',
  'openpgp',
  'sigstore',
] as const;

export type SignatureFormat = (typeof formatNames)[number];

export function isFormat(name: unknown): name is SignatureFormat {
  return formatNames.includes(name as SignatureFormat);
}

/** What a document seems to be. */
export type Identity =
  /** A Sigstore bundle is also `raw`, if it was made with a key. */
  | { kind: 'signature'; format: SignatureFormat }
  | { kind: 'key' | 'error page' | 'empty' }
  /** `onlyFor` marks a guess too loose to report, unless a key is trusted for that format. */
  | (Foreign & { kind: 'foreign'; onlyFor?: SignatureFormat });

/** What the caller accepts. Nothing in a signature can change it. */
export interface Policy {
  /** For `raw` signatures. If the caller names none, a bundle's counts, or else SHA-256. */
  algorithm: Algorithm | undefined;
  pss: boolean;
  namespace: string;
  allowWeak: boolean;
  allowTextMode: boolean;
  allowExpiredKey: boolean;
  now: Date;
}

/** What a good signature says. */
export interface Signer extends SigstoreSigner {
  format: SignatureFormat;
  /** The trusted key that signed, named as the format's own tool names it. */
  fingerprint: string;
  /** From minisign and Tauri. It is signed, but still someone else's text. */
  trustedComment?: string;
  /** What the signature holds that was not checked. */
  warnings: string[];
}

/** One signature and one key, waiting for the signed bytes. */
export interface Check {
  digests?: readonly WantedDigest[];
  /** For a check that no digest will do for. Keeps no reference to `chunk`. */
  update?(chunk: Bytes): void;
  /** Throws unless the signature is good. */
  finish(file: HashedContent): Signer | Promise<Signer>;
}

/** A message that came inside its signature. */
export interface InlineMessage {
  /** Not to be used until one of `checks` has taken it and passed. */
  content: Bytes;
  checks: Check[];
  /** Whether anything but white space lies outside the signed part and the signature. */
  hasUnsignedText: boolean;
}

/** One format, with the keys that are bound to it. */
export interface Verifier {
  format: SignatureFormat;
  /** Where a file's signature usually lies. */
  suffixes: readonly string[];
  /** The most that a signature may take, if that is more than usual. */
  maxSize?: number;
  /** Gives at least one check, or throws the reason why the signature cannot be good. */
  prepare(signature: Document): Check[] | Promise<Check[]>;
  /** Undefined if `document` is no signed message of this format. */
  openInline?(document: Document): InlineMessage | undefined | Promise<InlineMessage | undefined>;
}
