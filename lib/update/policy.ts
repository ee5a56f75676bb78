import { decodeLatin1 } from '#platform';
import { type Algorithm, type AlgorithmName, isCrc, resolveAlgorithm } from '../core/algorithms.js';
import { HashwrightError, invalidType, invalidValue } from '../core/errors.js';
import { checkFlag } from '../core/options.js';
import { isDate } from '../core/type-checks.js';
import { refusal } from './errors.js';
import type { Policy } from './formats/format.js';

const MIN_RSA_BITS = 2048;
// Curves and digests of 224 bits are as strong as RSA-2048.
const MIN_CURVE_BITS = 224;
const MIN_DIGEST_SIZE = 28;
/** Below MD5's size, a file that fits can be found by trying. */
const MIN_WEAK_DIGEST_SIZE = 16;

function weak(subject: string, what: string): Error {
  return refusal(
    'WEAK_ALGORITHM',
    `${subject} uses ${what}, which is too weak to trust; ` +
      'to accept it anyway, pass --allow-weak (allowWeak)',
  );
}

/** A type or a size that is not known to be strong counts as weak. */
export function refuseWeakKey(
  { type, bits }: { type: string; bits: number },
  subject: string,
  allowWeak: boolean,
): void {
  if (allowWeak || type === 'ed25519' || type === 'ed448') return;
  const size = bits > 0 ? `${bits} bits` : 'unknown size';
  if (type.startsWith('rsa')) {
    if (bits >= MIN_RSA_BITS) return;
    throw weak(subject, `RSA of ${size}`);
  }
  if (type === 'ec') {
    if (bits >= MIN_CURVE_BITS) return;
    throw weak(subject, `a curve of ${size}`);
  }
  throw weak(subject, type === 'dsa' ? 'DSA' : 'an algorithm of unknown strength');
}

/** `size` is that of the digest at hand, which for BLAKE3 may not be the usual one. */
export function refuseWeakHash(
  algorithm: Algorithm,
  subject: string,
  allowWeak: boolean,
  size: number = algorithm.digestSize,
): void {
  const name =
    size === algorithm.digestSize ? algorithm.name : `${size} bytes of ${algorithm.name}`;
  if (!algorithm.forSignedLists || size < MIN_WEAK_DIGEST_SIZE) {
    const checksum = isCrc(algorithm) ? 'a CRC' : 'a checksum that is not cryptographic';
    const what = algorithm.forSignedLists ? 'so short a digest' : checksum;
    throw refusal(
      'WEAK_ALGORITHM',
      `${subject} uses ${name}, and anyone can make a file fit ${what}; ` +
        'ask the publisher for SHA-256',
    );
  }
  if (!allowWeak && size < MIN_DIGEST_SIZE) throw weak(subject, name);
}

/** The moment at which expiry is judged. */
export type Moment = Date | number | string;

const ISO_DATE = /^(\d{4}-\d\d-(\d\d))(?:[T ]\d\d:\d\d[\d:.]* ?(?:Z|UTC|[+-]\d\d:?\d\d)?)?$/i;

/** `Date` makes something of nearly any text, and of the 31st of February. */
function isIsoDate(text: string): boolean {
  const [, day = '', dayOfMonth] = ISO_DATE.exec(text) ?? [];
  return new Date(day).getUTCDate() === Number(dayOfMonth);
}

export function resolveNow(now: Moment | undefined): Date {
  if (now === undefined) return new Date();
  if (typeof now !== 'number' && typeof now !== 'string' && !isDate(now)) {
    throw invalidType('now', 'a Date, milliseconds since 1970 or an ISO 8601 date', now);
  }
  // Read as milliseconds, a Unix time would lie in 1970, when nothing had expired yet.
  if (typeof now === 'number' && now >= 1e8 && now < 1e11) {
    throw invalidValue('now looks like seconds since 1970; pass milliseconds, or a Date');
  }
  // An invalid date would never be past an expiry.
  const date = new Date(typeof now === 'string' && !isIsoDate(now) ? Number.NaN : now);
  if (Number.isNaN(date.getTime())) {
    throw invalidValue('now must be a valid date, such as 2025-06-30T12:00:00Z');
  }
  return date;
}

export function checkText(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== 'string') throw invalidType(name, 'a string', value);
  if (value === '') throw invalidValue(`${name} must not be empty`);
}

/** The options that make a `Policy`, in every entry point. */
export interface PolicyOptions {
  /** The hash in a `raw` ECDSA signature. Defaults to what its bundle states, or else SHA-256. */
  algorithm?: AlgorithmName | undefined;
  /** What an `ssh` signature must have been made for. Defaults to `file`. */
  namespace?: string | undefined;
  /** Accepts MD5 and SHA-1. */
  allowWeak?: boolean | undefined;
  /** When expiry is judged. Defaults to the clock. */
  now?: Moment | undefined;
}

type NodeOnlyFlags = Partial<Record<'pss' | 'allowTextMode' | 'allowExpiredKey', unknown>>;

export function resolvePolicy(options: PolicyOptions & NodeOnlyFlags): Policy {
  const algorithm = options.algorithm ?? undefined;
  checkText('namespace', options.namespace);
  return {
    algorithm: algorithm === undefined ? undefined : resolveAlgorithm(algorithm),
    pss: checkFlag('pss', options.pss, false),
    namespace: options.namespace ?? 'file',
    allowWeak: checkFlag('allowWeak', options.allowWeak, false),
    allowTextMode: checkFlag('allowTextMode', options.allowTextMode, false),
    allowExpiredKey: checkFlag('allowExpiredKey', options.allowExpiredKey, false),
    now: resolveNow(options.now),
  };
}

/**
 * What a release signature covers ahead of the manifest's bytes. It is part of a stored format:
 * changing it would void every published release.
 */
export const RELEASE_CONTEXT = 'hashwright release manifest v1\n';

/**
 * Keeps file signatures and release signatures apart: without this, either could be passed off as
 * the other. `head` is the start of the file, at least as long as the context if the file is.
 */
export function refuseReleaseContext(head: Uint8Array, label: string): void {
  if (decodeLatin1(head.subarray(0, RELEASE_CONTEXT.length)) !== RELEASE_CONTEXT) return;
  throw new HashwrightError(
    'ERR_HASHWRIGHT_RESERVED_CONTENT',
    `${label} starts with the text that is reserved for release signatures, so it cannot be ` +
      "signed or verified as a file; use 'hashwright release' and 'hashwright verify DIR'",
  );
}
