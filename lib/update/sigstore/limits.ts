// Bounds what the library is given. It reads a bundle before anything in it is trusted, in one
// synchronous step, and some inputs cost it far more time or memory than their size suggests.
import type { Bundle } from '@sigstore/bundle';
import { limitExceeded } from '../../core/errors.js';
import { isUint8Array } from '../../core/type-checks.js';
import { MiB } from '../document.js';

/** Of log entries, and of timestamps. The library compares each with every other. */
const MAX_BUNDLE_ENTRIES = 8;
/** An entry of the kind intoto may hold the attestation. */
const MAX_LOG_BODY_SIZE = 4 * MiB;
const MAX_FIELD_SIZE = 16 * 1024;
const MAX_INTEGER_DIGITS = 20;
const MAX_CHECKPOINT_SIGNATURES = 100;
/** The library reads about 300 in a certificate from GitHub Actions. */
const MAX_DER_ELEMENTS = 2000;

const FIELD_SIZES: Record<string, number> = {
  payload: Number.POSITIVE_INFINITY,
  canonicalizedBody: MAX_LOG_BODY_SIZE,
  logIndex: MAX_INTEGER_DIGITS,
  treeSize: MAX_INTEGER_DIGITS,
  integratedTime: MAX_INTEGER_DIGITS,
};

const CONSTRUCTED = 0x20;
const OCTET_STRING = 0x04;

/** The library fails on these, and on a length that is indefinite or has over six bytes. */
const isUnreadTag = (tag: number): boolean => (tag & 0x1f) === 0x1f || (tag & ~CONSTRUCTED) === 0;

/**
 * The library tries each OCTET STRING as DER, lets an element run past its parent, and then reads
 * those bytes again, so its time can double every few bytes. Digests and text overrun by chance, so
 * this only counts what version 3 would read. Version 4 gives up sooner.
 */
export function limitDer(der: Uint8Array, what: string): void {
  let elements = 0;
  /** Whether the library would find that whole elements fill this range. */
  const walk = (start: number, end: number): boolean => {
    let at = start;
    while (at < end) {
      if (++elements > MAX_DER_ELEMENTS) {
        throw limitExceeded(`${what} has more than ${MAX_DER_ELEMENTS} ASN.1 elements`);
      }
      const [tag = 0, first = 0] = [der[at++], der[at++]];
      if (isUnreadTag(tag) || first === 0x80 || first > 0x86) return false;
      let length = first < 0x80 ? first : 0;
      for (let i = 0x80; i < first; i++) length = length * 256 + (der[at++] ?? 0);
      if (at + length > der.length) return false;
      if (tag === OCTET_STRING) walk(at, at + length);
      else if (tag & CONSTRUCTED && !walk(at, at + length)) return false;
      at += length;
    }
    return at === end;
  };
  walk(0, der.length);
}

/** In place of Base64, the library takes `{ "length": n }` for n bytes, and allocates them. */
export function holdsArrayLike(json: unknown): boolean {
  if (typeof json !== 'object' || json === null) return false;
  return (!Array.isArray(json) && 'length' in json) || Object.values(json).some(holdsArrayLike);
}

function limitField(value: unknown, name: string, label: string): void {
  if (typeof value === 'string' || isUint8Array(value)) {
    const max = FIELD_SIZES[name] ?? MAX_FIELD_SIZE;
    if (value.length > max) throw limitExceeded(`the ${name} in ${label} is over ${max} bytes`);
  } else if (typeof value === 'object' && value !== null) {
    for (const [key, inner] of Object.entries(value)) {
      limitField(inner, Array.isArray(value) ? name : key, label);
    }
  }
}

export function limitBundle(bundle: Bundle, label: string): void {
  const { content, tlogEntries, timestampVerificationData } = bundle.verificationMaterial;
  const timestamps = timestampVerificationData?.rfc3161Timestamps ?? [];
  if (Math.max(tlogEntries.length, timestamps.length) > MAX_BUNDLE_ENTRIES) {
    throw limitExceeded(`${label} has more than ${MAX_BUNDLE_ENTRIES} log entries or timestamps`);
  }
  limitField(bundle, 'bundle', label);
  for (const { inclusionProof } of tlogEntries) {
    const checkpoint = inclusionProof?.checkpoint?.envelope ?? '';
    limitField(checkpoint.split('\n', 2)[1], 'treeSize', label);
    if (checkpoint.split('\u2014 ').length - 1 > MAX_CHECKPOINT_SIGNATURES) {
      throw limitExceeded(
        `a checkpoint in ${label} has more than ${MAX_CHECKPOINT_SIGNATURES} signatures`,
      );
    }
  }
  const certificates = [
    ...(content.$case === 'certificate' ? [content.certificate] : []),
    ...(content.$case === 'x509CertificateChain' ? content.x509CertificateChain.certificates : []),
  ];
  for (const { rawBytes } of certificates) limitDer(rawBytes, `a certificate in ${label}`);
  for (const stamp of timestamps) limitDer(stamp.signedTimestamp, `a timestamp in ${label}`);
}
