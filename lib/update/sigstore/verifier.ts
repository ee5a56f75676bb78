// Keyless signatures. The library vouches for a key and its owner (signer.ts). The signature, the
// identity and the file are checked here, and all but the file before it is read.
import type { Envelope, MessageSignature } from '@sigstore/bundle';
import { resolveAlgorithm } from '../../core/algorithms.js';
import { unsupported } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { hash } from '../../hash/hash.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { wantDigest } from '../content-digests.js';
import { byteText, MiB } from '../document.js';
import { damagedSignature, fileMismatch, refusal, successes } from '../errors.js';
import type { Check, Policy, Signer, Verifier } from '../formats/format.js';
import { fingerprintOf } from '../keys/trusted-key.js';
import { refuseWeakKey } from '../policy.js';
import { isSignedBy, startCheck } from '../primitives.js';
import { IN_TOTO, readBundles } from './bundles.js';
import { loadLibrary } from './library.js';
import type { SigstoreTrust } from './options.js';
import { type CertifiedKey, certifiedKeyOf, type Logged } from './signer.js';
import { readStatement, startSubjectCheck } from './statement.js';
import { fetchRoots, readRoots } from './trusted-root.js';

/** An attestation may hold a whole bill of materials, in Base64. */
const MAX_BUNDLES_SIZE = 24 * MiB;

const SUFFIXES = [
  '.sigstore.json',
  '.sigstore',
  '.bundle',
  '.cosign.bundle',
  '.sigstore.jsonl',
  '.intoto.jsonl',
  '.jsonl',
  '.publish.attestation',
  // Mostly a bare signature, which is then named as one.
  '.sig',
];

/** By their numbers in Sigstore's schema, where 0 means that none is stated. */
const MESSAGE_HASHES = ['sha256', 'sha256', 'sha384', 'sha512', 'sha3-256', 'sha3-384'];
/** An envelope states no hash. Signers use SHA-256, or the one that goes with their curve. */
const CURVE_HASHES: Record<number, string> = { 384: 'sha384', 521: 'sha512' };
const DSSE_PREFIX = 'DSSEv1 ';

/** What it takes to judge one bundle. */
interface Context {
  label: string;
  trust: SigstoreTrust;
  certify(logged: Logged): CertifiedKey;
}

function badSignature(label: string): Error {
  return refusal(
    'BAD_SIGNATURE',
    `${label} was not signed with the key of its certificate, or has changed since; do not use it`,
  );
}

/** `hasSigned` says whether the key is known to have made the signature. */
function checkIdentity(
  { key, identity, issuer }: CertifiedKey,
  hasSigned: boolean,
  { label, trust }: Context,
): Signer {
  const isTrusted = trust.pattern ? trust.pattern.test(identity) : identity === trust.identity;
  if (isTrusted && issuer === trust.issuer) {
    return { format: 'sigstore', fingerprint: fingerprintOf(key), identity, issuer, warnings: [] };
  }
  const trusted = `${trust.pattern ? 'whole matches of ' : ''}${quote(trust.identity, 1024)}`;
  const expected = isTrusted ? `the issuer ${quote(trust.issuer)}` : trusted;
  throw refusal(
    'WRONG_IDENTITY',
    `${label} ${hasSigned ? 'was signed by' : 'holds a certificate for'} ` +
      `${quote(identity, 1024)} of the issuer ${quote(issuer)}, but you trust only ${expected}; ` +
      'take the identity and the issuer from a source that you trust, not from this message',
  );
}

function checkPredicateType(found: string | undefined, { label, trust }: Context): void {
  if (trust.predicateType === undefined || trust.predicateType === found) return;
  const what = found === undefined ? 'is a plain signature' : `attests ${quote(found)}`;
  throw refusal(
    'WRONG_PREDICATE',
    `${label} ${what}, but you asked for an attestation of ${quote(trust.predicateType)}`,
  );
}

function messageCheck({ messageDigest, signature }: MessageSignature, context: Context): Check {
  const { label } = context;
  const stated = messageDigest?.digest;
  const name = MESSAGE_HASHES[messageDigest?.algorithm ?? 0];
  const algorithm = name === undefined ? undefined : resolveAlgorithm(name);
  if (stated === undefined || stated.length !== algorithm?.digestSize) {
    throw damagedSignature(label, 'its digest does not have the size of its hash');
  }
  const certified = context.certify({ signature, digests: [stated] });
  if (certified.key.type === 'ed25519') {
    throw unsupported(`${label} is an Ed25519ph signature, which is not read; use cosign`);
  }
  const { needs, holds } = startCheck(certified.key, signature, { algorithm });
  // A back end that takes a finished digest can judge the signature without the file.
  const isJudged = needs.update === undefined;
  if (isJudged && !holds({ label, size: 0, head: Buffer.alloc(0), digestOf: () => stated }))
    throw badSignature(label);
  const signer = checkIdentity(certified, isJudged, context);
  checkPredicateType(undefined, context);
  const wanted = wantDigest(algorithm);
  return {
    ...needs,
    digests: [wanted, ...(needs.digests ?? [])],
    finish(file) {
      if (!stated.equals(file.digestOf(wanted))) throw fileMismatch(file.label, label);
      if (!holds(file)) throw badSignature(label);
      // Or any attestation could be passed off as the signature of a file that holds its text.
      if (byteText(file.head).startsWith(DSSE_PREFIX)) {
        throw refusal(
          'RESERVED_CONTENT',
          `${file.label} starts like the signed part of an attestation, so it cannot be ` +
            'verified as a file',
        );
      }
      return signer;
    },
  };
}

function envelopeHashes({ type, bits }: PublicKey): (string | undefined)[] {
  if (type === 'ed25519') return [undefined];
  const own = type === 'ec' ? CURVE_HASHES[bits] : undefined;
  return own ? [own, 'sha256'] : ['sha256'];
}

function attestationCheck({ payload, payloadType, signatures }: Envelope, context: Context): Check {
  const { label } = context;
  // The library has refused any number of signatures but one.
  const signature = signatures[0]?.sig ?? Buffer.alloc(0);
  const header = `${DSSE_PREFIX}${Buffer.byteLength(payloadType)} ${payloadType} ${payload.length} `;
  const signed = Buffer.concat([Buffer.from(header), payload]);
  // A log holds the digest of the payload or, in an entry of the kind hashedrekord, of all this.
  const digests = [
    hash('sha256', payload, 'buffer'),
    ...['sha256', ...Object.values(CURVE_HASHES)].map((name) => hash(name, signed, 'buffer')),
  ];
  const certified = context.certify({ signature, digests });
  const holdsWith = (name: string | undefined): boolean =>
    isSignedBy(certified.key, signed, signature, name ? resolveAlgorithm(name) : undefined);
  if (!envelopeHashes(certified.key).some(holdsWith)) throw badSignature(label);
  const signer = checkIdentity(certified, true, context);
  if (payloadType !== IN_TOTO) {
    throw refusal('WRONG_FORMAT', `${label} signs ${quote(payloadType)}, not an in-toto statement`);
  }
  const { statement, warnings } = readStatement(payload, label);
  const { predicateType } = statement;
  checkPredicateType(predicateType, context);
  const subjects = startSubjectCheck(statement, label);
  return {
    digests: subjects.digests,
    finish(file) {
      if (!subjects.holds(file)) throw fileMismatch(file.label, `any subject of ${label}`);
      return { ...signer, predicateType, statement, warnings };
    },
  };
}

export async function sigstoreVerifier(
  trust: SigstoreTrust,
  policy: Policy,
  signal: AbortSignal | undefined,
): Promise<Verifier> {
  const { trustedRoot } = trust;
  const library = await loadLibrary(trustedRoot === undefined);
  const given =
    trustedRoot === undefined ? undefined : await readRoots(trustedRoot, library, signal);
  let fetched: ReturnType<typeof fetchRoots> | undefined;
  return {
    format: 'sigstore',
    suffixes: SUFFIXES,
    maxSize: MAX_BUNDLES_SIZE,
    async prepare(document) {
      const bundles = await readBundles(document, library);
      // Only now, so that nothing is fetched for a bundle that is missing or unreadable.
      if (given === undefined) fetched ??= fetchRoots(trust, library, signal);
      const roots = given ?? (await fetched) ?? [];
      return successes(bundles, (found) => {
        const { label, bundle } = found;
        const certify = (logged: Logged): CertifiedKey => {
          const certified = certifiedKeyOf(found, logged, roots, library);
          refuseWeakKey(certified.key, `the certificate in ${label}`, policy.allowWeak);
          return certified;
        };
        const context = { label, trust, certify };
        return bundle.content.$case === 'dsseEnvelope'
          ? attestationCheck(bundle.content.dsseEnvelope, context)
          : messageCheck(bundle.content.messageSignature, context);
      });
    },
  };
}
