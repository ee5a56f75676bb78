// Finds the bundles in what publishers and registries ship, and names what is no keyless bundle.
import type { Bundle } from '@sigstore/bundle';
import { codeOf, limitExceeded, messageOf } from '../../core/errors.js';
import { escapeText, quote } from '../../core/escape.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { byteText, type Document } from '../document.js';
import { damagedSignature, refusal, successes } from '../errors.js';
import { hasSignatureShape } from '../formats/raw-signature.js';
import { parseJson, pick, readJsonValues } from './json-values.js';
import type { Library } from './library.js';
import { holdsArrayLike, limitBundle } from './limits.js';

const MAX_BUNDLES = 64;

export const IN_TOTO = 'application/vnd.in-toto+json';
const BUNDLE_TYPE = 'application/vnd.dev.sigstore.bundle';
const VERSION_0_1 = `${BUNDLE_TYPE}+json;version=0.1`;
const KNOWN_VERSION = /^(?:\+json;version=0\.[123]|\.v0\.3\+json)$/;
const PEM_CERTIFICATE = /^\s*-----BEGIN CERTIFICATE-----([^-]*)-----END CERTIFICATE-----/;
/** Version 3 of the library makes a regular expression of a name that signs a checkpoint. */
const PATTERN_AS_NAME = /\u2014 [^\s*+?{|]*[*+?{|]/;

export interface KeylessBundle {
  bundle: Bundle;
  label: string;
}

const wrongFormat = (label: string, what: string): Error =>
  refusal('WRONG_FORMAT', `${label} ${what}`);

const madeWithKey = (label: string): Error =>
  wrongFormat(label, 'was made with a key, and names no identity; verify it with --key');

/** Under this code, a better reason is looked for, such as a server's error page. */
const notABundle = (label: string): Error =>
  refusal(
    'DAMAGED_SIGNATURE',
    `${label} is not a Sigstore bundle; check that it is the right file`,
  );

const fromBase64 = (value: unknown): string =>
  typeof value === 'string' ? Buffer.from(value, 'base64').toString() : '';

/** The Base64 of a certificate that cosign or Rekor wrote as PEM, or as the Base64 of that. */
export function unwrapCertificate(value: unknown): string | undefined {
  if (typeof value !== 'string') return undefined;
  return (PEM_CERTIFICATE.exec(value) ?? PEM_CERTIFICATE.exec(fromBase64(value)))?.[1];
}

/** What `cosign sign-blob --bundle` wrote before version 3 has all the fields of a bundle v0.1. */
function fromCosign(value: unknown, label: string): unknown {
  const rawBytes = unwrapCertificate(pick(value, 'cert'));
  if (rawBytes === undefined) throw madeWithKey(label);
  const entry = (name: string): unknown => pick(value, 'rekorBundle', 'Payload', name);
  const useCosign = (what: string): Error =>
    wrongFormat(label, `is ${what} in cosign's older form, which is not read; use cosign`);
  if (entry('body') === undefined) throw useCosign('a signature without a log entry');
  let body: unknown;
  try {
    body = parseJson(fromBase64(entry('body')));
  } catch (cause) {
    throw damagedSignature(label, 'its log entry is malformed', cause);
  }
  const kind = pick(body, 'kind');
  if (kind !== 'hashedrekord') throw useCosign('an attestation or an early signature');
  const text = (field: unknown): string => (typeof field === 'string' ? field : '');
  const hexToBase64 = (hex: unknown): string => Buffer.from(text(hex), 'hex').toString('base64');
  const hash = pick(body, 'spec', 'data', 'hash');
  const tlogEntry = {
    logIndex: entry('logIndex'),
    logId: { keyId: hexToBase64(entry('logID')) },
    kindVersion: { kind, version: pick(body, 'apiVersion') },
    integratedTime: entry('integratedTime'),
    inclusionPromise: { signedEntryTimestamp: pick(value, 'rekorBundle', 'SignedEntryTimestamp') },
    canonicalizedBody: entry('body'),
  };
  return {
    mediaType: VERSION_0_1,
    verificationMaterial: {
      x509CertificateChain: { certificates: [{ rawBytes }] },
      tlogEntries: [tlogEntry],
    },
    messageSignature: {
      messageDigest: {
        algorithm: text(pick(hash, 'algorithm')).replace(/^sha/, 'SHA2_'),
        digest: hexToBase64(pick(hash, 'value')),
      },
      signature: pick(value, 'base64Signature'),
    },
  };
}

/** An attestation object of PEP 740 is a bundle under other names. */
function fromPypi(value: unknown, label: string): unknown {
  if (pick(value, 'version') !== 1) {
    throw wrongFormat(label, 'is a PyPI attestation of an unknown version; use pypi-attestations');
  }
  return {
    mediaType: `${BUNDLE_TYPE}.v0.3+json`,
    verificationMaterial: {
      certificate: { rawBytes: pick(value, 'verification_material', 'certificate') },
      tlogEntries: pick(value, 'verification_material', 'transparency_entries'),
    },
    dsseEnvelope: {
      payload: pick(value, 'envelope', 'statement'),
      payloadType: IN_TOTO,
      signatures: [{ sig: pick(value, 'envelope', 'signature') }],
    },
  };
}

/** `value` in the JSON form of a bundle. */
function toBundleJson(value: unknown, label: string): unknown {
  const has = (name: string): boolean => (pick(value, name) ?? undefined) !== undefined;
  const type = pick(value, 'mediaType');
  if (typeof type === 'string' && type.startsWith(BUNDLE_TYPE)) {
    if (!KNOWN_VERSION.test(type.slice(BUNDLE_TYPE.length))) {
      throw wrongFormat(label, `is of the type ${quote(type)}; only 0.1 to 0.3 are read`);
    }
    // The library would pass over the envelope, which its owner might then take as verified.
    if (has('messageSignature') && (has('dsseEnvelope') || has('dsse_envelope'))) {
      throw damagedSignature(label, 'it holds both a message signature and an attestation');
    }
    return value;
  }
  if (has('base64Signature')) return fromCosign(value, label);
  if (has('verification_material') && has('envelope')) return fromPypi(value, label);
  if (has('certificateAuthorities')) {
    throw refusal('SWAPPED_ARGUMENTS', `${label} is a trusted root; pass it as --trusted-root`);
  }
  if (has('bundle_url')) {
    throw wrongFormat(label, 'only says where a bundle is; get it with gh attestation download');
  }
  if (has('payloadType')) {
    throw wrongFormat(
      label,
      'is a bare DSSE envelope, with no proof of when it was signed; ' +
        'ask the publisher for a bundle, or use slsa-verifier or cosign',
    );
  }
  if (has('_type')) throw wrongFormat(label, 'is an in-toto statement that nobody has signed');
  throw notABundle(label);
}

function toKeyless(value: unknown, label: string, library: Library): KeylessBundle {
  const json = toBundleJson(value, label);
  if (holdsArrayLike(json)) throw damagedSignature(label, 'a field is malformed');
  let bundle: Bundle;
  try {
    bundle = library.bundle.bundleFromJSON(json);
  } catch (cause) {
    const fields = pick(cause, 'fields');
    const what = Array.isArray(fields)
      ? `${fields[0]} is missing or wrong`
      : 'a field is malformed';
    throw damagedSignature(label, what, cause);
  }
  const { content, tlogEntries } = bundle.verificationMaterial;
  if (content.$case === 'publicKey') throw madeWithKey(label);
  limitBundle(bundle, label);
  for (const entry of tlogEntries) {
    const checkpoint = entry.inclusionProof?.checkpoint?.envelope ?? '';
    // Such a proof shows nothing. In this version, the library has insisted on a promise.
    if (checkpoint === '' && bundle.mediaType === VERSION_0_1) entry.inclusionProof = undefined;
    if (!PATTERN_AS_NAME.test(checkpoint)) continue;
    throw damagedSignature(label, "its log's checkpoint has a signer with a malformed name");
  }
  return { bundle, label };
}

/** Takes off the wrapping of npm's registry, GitHub's API and PyPI's provenance. */
function unwrap(value: unknown): unknown[] {
  const list = Array.isArray(value)
    ? value
    : (pick(value, 'attestations') ?? pick(value, 'attestation_bundles'));
  return Array.isArray(list) ? list.flatMap(unwrap) : [pick(value, 'bundle') ?? value];
}

function explainNotJson({ bytes, label }: Document, cause: unknown): Error {
  const text = byteText(bytes).trim();
  if (/^[[\s]*\{\s*"|"mediaType"/.test(text)) {
    return damagedSignature(label, escapeText(messageOf(cause)), cause);
  }
  const isCertificate = unwrapCertificate(text) !== undefined;
  if (!isCertificate && !hasSignatureShape(tryDecodeBase64(text) ?? bytes)) {
    return notABundle(label);
  }
  return wrongFormat(
    label,
    `looks like a bare ${isCertificate ? 'certificate' : 'signature'}, with no proof of when ` +
      "it was used to sign; use the publisher's bundle, or cosign verify-blob, which asks the log",
  );
}

/** Every keyless bundle in `document`. Throws the reason if there is none. */
export async function readBundles(document: Document, library: Library): Promise<KeylessBundle[]> {
  const { label } = document;
  let values: unknown[];
  try {
    values = readJsonValues(document, MAX_BUNDLES, 'bundles').flatMap(unwrap);
  } catch (error) {
    throw codeOf(error) === 'ERR_HASHWRIGHT_LIMIT' ? error : explainNotJson(document, error);
  }
  if (values.length === 0) throw refusal('NO_SIGNATURE', `${label} lists no attestations`);
  if (values.length > MAX_BUNDLES) {
    throw limitExceeded(
      `${label} holds more than ${MAX_BUNDLES} bundles; keep those that you need`,
    );
  }
  return successes([...values.entries()], ([i, value]) =>
    toKeyless(value, values.length > 1 ? `bundle ${i + 1} of ${label}` : label, library),
  );
}
