// Finds a bare signature in whatever its tool wrote around it.
import type { Bytes } from '#platform';
import { type Algorithm, resolveAlgorithm } from '../../core/algorithms.js';
import { parseCheckedJson } from '../../core/json-scan.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { tryDecodeHex } from '../../encoding/hex.js';
import { firstElement, INTEGER, SEQUENCE } from '../../signature/keys/der.js';
import { byteText, type Document } from '../document.js';
import { damagedSignature, refusal } from '../errors.js';
import type { Sample } from '../foreign/sample.js';
import type { Identity } from './format.js';

export interface RawSignature {
  /** Every way in which the document can be read. The key decides which has the right shape. */
  readings: Bytes[];
  /** The hash that a bundle names. */
  algorithm?: Algorithm | undefined;
  warnings: string[];
}

interface Bundle {
  messageSignature?: { signature?: unknown; messageDigest?: { algorithm?: unknown } | null } | null;
  base64Signature?: unknown;
  dsseEnvelope?: unknown;
}

const BUNDLE_WARNING =
  "only the bundle's message signature was checked, not its transparency log entry, " +
  'timestamps or certificate';
/** By their names in Sigstore's protobuf definitions. */
const bundleHashes = new Map<unknown, string>([
  ['SHA2_256', 'sha256'],
  ['SHA2_384', 'sha384'],
  ['SHA2_512', 'sha512'],
  ['SHA3_256', 'sha3-256'],
  ['SHA3_384', 'sha3-384'],
]);
const SPARKLE_ATTRIBUTE = /^sparkle:edSignature="([^"]*)"/;
/** What `openssl dgst -sign -hex` writes, with colons under `-c`, and in another order under `-r`. */
const OPENSSL_TAGGED = /^[\w/-]{1,40}\([^\n]*\)= /;
const OPENSSL_UNTAGGED = /^\\?([\da-f]+) \*[^\n]+$/i;

export const ED25519_SIZE = 64;
const RSA_SIZES = [128, 256, 384, 512];
const MIN_S_SIZE = 12;

/** Whether this is the r and s of ECDSA or DSA. An RSA key is a pair too, with a short second. */
export function isDerPair(bytes: Bytes): boolean {
  const pair = firstElement(bytes);
  if (pair?.tag !== SEQUENCE || pair.whole.length !== bytes.length) return false;
  const r = firstElement(pair.content);
  const s = pair.content.subarray(r?.whole.length);
  return r?.tag === INTEGER && s[0] === INTEGER && s.length >= MIN_S_SIZE;
}

/** Whether a common key could have made this. Only for the wording of errors. */
export function hasSignatureShape(bytes: Bytes): boolean {
  return bytes.length === ED25519_SIZE || RSA_SIZES.includes(bytes.length) || isDerPair(bytes);
}

export function recognizeRaw({ text }: Sample): Identity | undefined {
  if (/^\{\s*"(?:mediaType|base64Signature)"/.test(text)) {
    return { kind: 'signature', format: 'sigstore' };
  }
  return /^-----BEGIN [A-Z ]*KEY/.test(text) ? { kind: 'key' } : undefined;
}

function readBundle({ bytes, label }: Document): RawSignature {
  let bundle: Bundle;
  try {
    bundle = parseCheckedJson(bytes) as Bundle;
  } catch (cause) {
    throw damagedSignature(label, 'it starts like a cosign bundle, but is not valid JSON', cause);
  }
  if (bundle.dsseEnvelope !== undefined) {
    throw refusal(
      'WRONG_FORMAT',
      `${label} is an attestation, not a signature of the file; if it is keyless, give --identity ` +
        'and --issuer in place of a key, and otherwise use cosign verify-blob-attestation',
    );
  }
  const text = bundle.messageSignature?.signature ?? bundle.base64Signature;
  const signature = typeof text === 'string' ? tryDecodeBase64(text) : undefined;
  if (signature === undefined) throw damagedSignature(label, 'it holds no message signature');
  const hash = bundleHashes.get(bundle.messageSignature?.messageDigest?.algorithm);
  const algorithm = hash === undefined ? undefined : resolveAlgorithm(hash);
  return { readings: [signature], algorithm, warnings: [BUNDLE_WARNING] };
}

function digitsIn(text: string): string {
  const wrapped = SPARKLE_ATTRIBUTE.exec(text) ?? OPENSSL_UNTAGGED.exec(text);
  const tag = OPENSSL_TAGGED.exec(text)?.[0];
  return wrapped?.[1] ?? (tag === undefined ? text : text.slice(tag.length).replaceAll(':', ''));
}

export function readRawSignature(document: Document): RawSignature {
  const text = byteText(document.bytes).trim();
  // One binary signature in 65,536 starts with these two characters, so the rest must fit too.
  if (/^\{\s*"\w+"\s*:/.test(text)) return readBundle(document);
  const digits = digitsIn(text);
  const decoded = [
    tryDecodeHex(digits),
    tryDecodeBase64(digits, { padding: false }),
    tryDecodeBase64(digits, { url: true }),
  ];
  return { readings: [...decoded.filter((bytes) => !!bytes), document.bytes], warnings: [] };
}
