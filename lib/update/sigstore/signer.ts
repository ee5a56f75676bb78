// Has the library check a bundle's certificate, log entries and timestamps, and gives its signer.
import type { SignedEntity, Signer, TrustMaterial } from '@sigstore/verify';
import { messageOf, unsupported } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { publicKeyFromSpki } from '../../signature/keys/load.js';
import { damagedSignature, refusal } from '../errors.js';
import { type KeylessBundle, unwrapCertificate } from './bundles.js';
import { parseJson, pick } from './json-values.js';
import type { Library } from './library.js';
import { limitDer } from './limits.js';

const SUBJECT_ALT_NAME = '2.5.29.17';
const EXTENDED_KEY_USAGE = '2.5.29.37';
const CODE_SIGNING = '1.3.6.1.5.5.7.3.3';
/** Those, the key's identifier and usage, the basic constraints, and the SCTs. */
const KNOWN_EXTENSIONS = [
  SUBJECT_ALT_NAME,
  EXTENDED_KEY_USAGE,
  '2.5.29.14',
  '2.5.29.15',
  '2.5.29.19',
  '1.3.6.1.4.1.11129.2.4.2',
];
const FULCIO = '1.3.6.1.4.1.57264.1';
const [OLD_ISSUER, USERNAME, ISSUER] = [`${FULCIO}.1`, `${FULCIO}.7`, `${FULCIO}.8`];

type Certificate = Extract<SignedEntity['key'], { $case: 'certificate' }>['certificate'];

/** What a trusted authority says of a key. Whether that key signed is for the caller to check. */
export interface CertifiedKey {
  key: PublicKey;
  identity: string;
  issuer: string;
}

/** What a log entry must be about. */
export interface Logged {
  signature: Buffer;
  digests: Buffer[];
}

function untrusted(label: string, why: string, cause?: unknown): Error {
  return refusal(
    'UNTRUSTED_BUNDLE',
    `${label} does not verify under the trusted root (${escapeText(why)}): it was changed, or ` +
      'comes from another Sigstore instance, or the root is out of date',
    cause,
  );
}

/** Version 3 of the library names no hash for a log's key, which only OpenSSL puts up with. */
function hostHasDefaultHash(): boolean {
  const { generateKeyPairSync, sign, verify } = process.getBuiltinModule('node:crypto');
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const data = Buffer.alloc(1);
  try {
    return verify(undefined, data, publicKey, sign('sha256', data, privateKey));
  } catch {
    return false;
  }
}

/** Where each kind of entry has it: three of Rekor v1, and two of v2. */
function loggedCertificate(body: Buffer): Buffer {
  const spec = pick(parseJson(body.toString()), 'spec');
  const wrapped =
    pick(spec, 'signature', 'publicKey', 'content') ??
    pick(spec, 'signatures', 0, 'verifier') ??
    pick(spec, 'content', 'envelope', 'signatures', 0, 'publicKey');
  const signature =
    pick(spec, 'hashedRekordV002', 'signature') ?? pick(spec, 'dsseV002', 'signatures', 0);
  const text =
    unwrapCertificate(wrapped) ?? pick(signature, 'verifier', 'x509Certificate', 'rawBytes');
  return Buffer.from(typeof text === 'string' ? text : '', 'base64');
}

/** Version 3 of the library accepts whatever an authority has issued. */
function checkPurpose(certificate: Certificate): void {
  const purposes = certificate.extension(EXTENDED_KEY_USAGE)?.valueObj.subs[0]?.subs ?? [];
  const isForCode = purposes.some((purpose) => purpose.toOID() === CODE_SIGNING);
  if (!isForCode || !certificate.extKeyUsage?.digitalSignature) {
    throw new Error('the certificate is not for signing code');
  }
  if (certificate.extBasicConstraints?.isCA) throw new Error("the certificate is an authority's");
  for (const { subs } of certificate.extensions) {
    const oid = subs[0]?.toOID() ?? '';
    if (subs.length > 2 && subs[1]?.toBoolean() && !KNOWN_EXTENSIONS.includes(oid)) {
      throw new Error(`the certificate has the unknown critical extension ${oid}`);
    }
  }
}

/**
 * The library asks whether a log was in use only when it checks a promise. So for an entry without
 * one, it gets only the logs that were in use at the bundle's times, all of which it verifies.
 */
function logsFor(
  { tlogEntries, timestamps }: SignedEntity,
  { tlogs }: TrustMaterial,
): TrustMaterial['tlogs'] {
  if (tlogEntries.every((entry) => entry.inclusionPromise)) return tlogs;
  const times = timestamps.flatMap((stamp) => {
    if (stamp.$case === 'timestamp-authority') return [stamp.timestamp.signingTime];
    const { inclusionPromise, integratedTime } = stamp.tlogEntry;
    return inclusionPromise ? [new Date(Number(integratedTime) * 1000)] : [];
  });
  const inUse = tlogs.filter(({ validFor: { start, end } }) =>
    times.every((time) => start <= time && time <= end),
  );
  for (const { logId } of tlogEntries) {
    const isItsLog = ({ logID }: { logID: Buffer }): boolean => logID.equals(logId.keyId);
    if (tlogs.some(isItsLog) && !inUse.some(isItsLog)) {
      throw new Error('its log was not in use when it was signed');
    }
  }
  return inUse;
}

function verifyUnder(
  root: TrustMaterial,
  entity: SignedEntity,
  certificate: Certificate,
  { verify }: Library,
): Signer {
  const verifier = new verify.Verifier(
    { ...root, tlogs: logsFor(entity, root) },
    {
      tlogThreshold: Math.min(root.tlogs.length, 1),
      ctlogThreshold: Math.min(root.ctlogs.length, 1),
      // A log's signed promise or a timestamp authority must show that the certificate was valid.
      timestampThreshold: 1,
    },
  );
  // Its policy is left out, since it takes an identity for a pattern.
  const signer = verifier.verify(entity);
  checkPurpose(certificate);
  // Version 3 accepts an entry made under a bare key, which those who watch the log would miss.
  const der = certificate.root.toDER();
  if (entity.tlogEntries.some((entry) => !loggedCertificate(entry.canonicalizedBody).equals(der))) {
    throw new Error('the log entry has another certificate');
  }
  return signer;
}

/** The library drops the top bit of each byte, which could turn another name into `text`. */
function hidesTwin({ value, subs }: Certificate['root'], text: string): boolean {
  if (value.toString('ascii') === text) return !value.equals(Buffer.from(text));
  return subs.some((sub) => hidesTwin(sub, text));
}

function namesOf(signer: Signer, certificate: Certificate, label: string): [string, string] {
  const asWritten = (what: string, text: string | undefined, oid: string): string => {
    const extension = certificate.extension(oid);
    if (text && extension && !hidesTwin(extension.valueObj, text)) return text;
    throw refusal('WRONG_IDENTITY', `${label} has a certificate that names no ${what} in ASCII`);
  };
  const { subjectAlternativeName, extensions } = signer.identity ?? {};
  const identity = subjectAlternativeName ?? certificate.extSubjectAltName?.otherName(USERNAME);
  return [
    asWritten('identity', identity, SUBJECT_ALT_NAME),
    asWritten('issuer', extensions?.issuer, certificate.extension(ISSUER) ? ISSUER : OLD_ISSUER),
  ];
}

export function certifiedKeyOf(
  { bundle, label }: KeylessBundle,
  { signature, digests }: Logged,
  roots: TrustMaterial[],
  library: Library,
): CertifiedKey {
  const isDigest = (digest: Buffer): boolean => digests.some((own) => own.equals(digest));
  const content = {
    signature,
    compareSignature: (other: Buffer) => signature.equals(other),
    compareDigest: isDigest,
    // Version 4 asks this.
    compareSignedDigest: isDigest,
    // The library would need the whole file in memory, and knows only SHA-256 for an attestation.
    verifySignature: () => true,
  };
  let entity: SignedEntity;
  try {
    entity = library.verify.toSignedEntity(bundle);
  } catch (cause) {
    throw damagedSignature(label, 'its certificate or a timestamp is malformed', cause);
  }
  const { certificate } = entity.key as { certificate: Certificate };
  // The library parses it once more from its own encoding, in which lengths may be shorter.
  limitDer(certificate.root.toDER(), `a certificate in ${label}`);
  const failures: unknown[] = [];
  for (const root of roots) {
    let signer: Signer;
    try {
      signer = verifyUnder(root, { ...entity, signature: content }, certificate, library);
    } catch (error) {
      failures.push(error);
      continue;
    }
    const [identity, issuer] = namesOf(signer, certificate, label);
    return { key: publicKeyFromSpki(certificate.publicKey), identity, issuer };
  }
  const isVersion3 = !('compareSignedDigest' in entity.signature);
  if (isVersion3 && entity.tlogEntries.length > 0 && !hostHasDefaultHash()) {
    throw unsupported(
      'version 3 of @sigstore/verify cannot check a log on this runtime; ' +
        'install version 4 with: npm install @sigstore/verify@4',
    );
  }
  const reasons = new Set(failures.map((error) => messageOf(error).slice(0, 200)));
  throw untrusted(label, [...reasons].join('; '), failures[0]);
}
