// Has the library check a bundle's certificate, log entries and timestamps, and gives its signer.
import type { Verifier as RootVerifier, SignedEntity, Signer } from '@sigstore/verify';
import { messageOf, unsupported } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { publicKeyFromSpki } from '../../signature/keys/load.js';
import { damagedSignature, refusal } from '../errors.js';
import { type KeylessBundle, unwrapCertificate } from './bundles.js';
import { parseJson, pick } from './json-values.js';
import type { Library } from './library.js';

const SUBJECT_ALT_NAME = '2.5.29.17';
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

function verifyUnder(root: RootVerifier, entity: SignedEntity, certificate: Certificate): Signer {
  // Its policy is left out, since it takes an identity for a pattern.
  const signer = root.verify(entity);
  // Version 3 accepts an entry made under a bare key, which those who watch the log would miss.
  const der = certificate.root.toDER();
  if (entity.tlogEntries.some((entry) => !loggedCertificate(entry.canonicalizedBody).equals(der))) {
    throw new Error('the log entry has another certificate');
  }
  return signer;
}

function namesOf(signer: Signer, certificate: Certificate, label: string): [string, string] {
  // The library drops the top bit of each byte, which could turn one name into another.
  const asWritten = (what: string, text: string | undefined, oid: string): string => {
    if (text && certificate.extension(oid)?.value.includes(text)) return text;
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
  roots: RootVerifier[],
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
  const failures: unknown[] = [];
  for (const root of roots) {
    let signer: Signer;
    try {
      signer = verifyUnder(root, { ...entity, signature: content }, certificate);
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
