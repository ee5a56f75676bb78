// What a key's self-signatures say of it. The rules are gpg's; where those would let an older
// signature overrule a newer one that is stricter, both must allow the key.
import type { AnyKeyPacket, SignaturePacket } from 'openpgp';
import { invalidKey } from '../../signature/errors.js';
import { refusal } from '../errors.js';
import { type Certificate, type Component, signatureTypes } from './certificate.js';
import type { Library } from './library.js';
import { digestOf, fitsKey } from './signed-digest.js';
import { holdsForDigest, unknownCondition } from './verify-digest.js';

export interface Validity {
  /** In milliseconds since 1970, or Infinity. */
  expires: number;
  maySign: boolean;
}

export interface Context {
  library: Library;
  now: Date;
  /** How messages name the certificate. */
  subject: string;
}

const SIGNING_FLAG = 0x02;

const timeOf = (signature: SignaturePacket): number => Number(signature.created);
const endOf = (signature: SignaturePacket): number => Number(signature.getExpirationTime());
const isRevocation = ({ signatureType }: SignaturePacket): boolean =>
  signatureType === signatureTypes.userIdRevocation;
/** In seconds, or 0 for none. */
const lifetimeOf = (signature: SignaturePacket): number => signature.keyExpirationTime ?? 0;
const statesUses = ({ keyFlags }: SignaturePacket): boolean => keyFlags !== null;
const allowsSigning = ({ keyFlags }: SignaturePacket): boolean =>
  keyFlags === null || ((keyFlags[0] ?? 0) & SIGNING_FLAG) !== 0;

/** Within one second the stricter comes first, so that the order of the files does not matter. */
function newestFirst(a: SignaturePacket, b: SignaturePacket): number {
  return (
    timeOf(b) - timeOf(a) ||
    Number(isRevocation(b)) - Number(isRevocation(a)) ||
    (lifetimeOf(a) || 2 ** 32) - (lifetimeOf(b) || 2 ** 32) ||
    Number(allowsSigning(a)) - Number(allowsSigning(b))
  );
}

/**
 * The signatures of these types that verify, newest first. One made after `now` counts too, since
 * an export keeps only the latest renewal.
 */
async function* verified(
  { signatures, signedParts }: Component,
  types: number[],
  signer: AnyKeyPacket,
  { config }: Library,
): AsyncGenerator<SignaturePacket, undefined> {
  const candidates = signatures.filter(
    (signature) =>
      types.includes(signature.signatureType ?? -1) &&
      signature.issuerKeyID.equals(signer.getKeyID()) &&
      timeOf(signature) >= Number(signer.created) &&
      fitsKey(signature, signer) &&
      unknownCondition(signature) === undefined,
  );
  for (const signature of candidates.sort(newestFirst)) {
    // The package refuses a signature that names a revoker. Here anyone's revocation counts.
    signature.revocationKeyClass = null;
    const digest = digestOf(signature, signedParts);
    if (digest && (await holdsForDigest(signature, signer, digest, config))) yield signature;
  }
}

/** The newest that verifies and has not lapsed, or failing that, the newest that verifies. */
async function newestBinding(
  component: Component,
  type: number,
  signer: AnyKeyPacket,
  { library, now }: Context,
): Promise<SignaturePacket | undefined> {
  let lapsed: SignaturePacket | undefined;
  for await (const signature of verified(component, [type], signer, library)) {
    if (Number(now) < endOf(signature)) return signature;
    lapsed ??= signature;
  }
  return lapsed;
}

function validityBy(signature: SignaturePacket, key: AnyKeyPacket): Validity {
  const end = Number(key.created) + (lifetimeOf(signature) || Infinity) * 1000;
  return { expires: Math.min(end, endOf(signature)), maySign: allowsSigning(signature) };
}

function unusable({ subject }: Context, why: string): Error {
  return invalidKey(`${subject} cannot be used for signatures (${why}); export it again`);
}

/** The newest self-signature of each user ID that is not revoked. Never empty. */
async function userIdSignatures(
  { userIds }: Certificate,
  key: AnyKeyPacket,
  context: Context,
): Promise<SignaturePacket[]> {
  const types = [...signatureTypes.certifications, signatureTypes.userIdRevocation];
  const newest: SignaturePacket[] = [];
  for (const userId of userIds.values()) {
    const { value } = await verified(userId, types, key, context.library).next();
    if (value) newest.push(value);
  }
  if (newest.length === 0) throw unusable(context, 'it has no user ID with a valid self-signature');
  const unrevoked = newest.filter((signature) => !isRevocation(signature));
  if (unrevoked.length > 0) return unrevoked;
  throw refusal('REVOKED', `every user ID of ${context.subject} is revoked; get the current key`);
}

/** `key` is the certificate's primary key. */
export async function primaryValidity(
  certificate: Certificate,
  key: AnyKeyPacket,
  context: Context,
): Promise<Validity> {
  const direct = await newestBinding(certificate.primary, signatureTypes.directKey, key, context);
  if (key.version === 6) {
    if (direct === undefined) throw unusable(context, 'it has no valid self-signature');
    return validityBy(direct, key);
  }
  const isCurrent = (signature: SignaturePacket): boolean => Number(context.now) < endOf(signature);
  const ofUserIds = await userIdSignatures(certificate, key, context);
  const overall = direct && isCurrent(direct) ? [direct] : [];
  const current = [...overall, ...ofUserIds.filter(isCurrent)].sort(newestFirst);
  // A signature that is silent on the expiry, or on the uses, leaves what an older one says.
  const deciding = (speaks: (signature: SignaturePacket) => boolean): SignaturePacket[] => [
    ...overall.filter(speaks),
    ...current.filter(speaks).slice(0, 1),
  ];
  const lifetime = Math.min(...deciding((signature) => lifetimeOf(signature) > 0).map(lifetimeOf));
  const lastUserIdEnd = ofUserIds.reduce((end, signature) => Math.max(end, endOf(signature)), 0);
  // Of user IDs that were signed in the same second, any one may let the key sign.
  const allowingTimes = ofUserIds
    .filter(
      (signature) => isCurrent(signature) && statesUses(signature) && allowsSigning(signature),
    )
    .map(timeOf);
  const allows = (signature: SignaturePacket): boolean =>
    signature === direct ? allowsSigning(signature) : allowingTimes.includes(timeOf(signature));
  return {
    expires: Math.min(Number(key.created) + lifetime * 1000, lastUserIdEnd),
    maySign: deciding(statesUses).every(allows),
  };
}

export async function subkeyValidity(
  subkey: Component,
  key: AnyKeyPacket,
  primary: AnyKeyPacket,
  context: Context,
): Promise<Validity> {
  const binding = await newestBinding(subkey, signatureTypes.subkeyBinding, primary, context);
  if (binding === undefined) throw unusable(context, 'its subkey has no valid self-signature');
  const { expires, maySign } = validityBy(binding, key);
  if (!maySign) return { expires, maySign };
  // Without the subkey's own consent, anyone could claim it, and so its signatures.
  const signatures = binding.embeddedSignature ? [binding.embeddedSignature] : [];
  const type = signatureTypes.primaryKeyBinding;
  const consent = await newestBinding({ ...subkey, signatures }, type, key, context);
  if (consent === undefined) throw unusable(context, 'its subkey is not cross-certified');
  return { expires: Math.min(expires, endOf(consent)), maySign };
}
