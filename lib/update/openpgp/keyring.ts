import type { AnyKeyPacket, SignaturePacket } from 'openpgp';
import { unsupported } from '../../core/errors.js';
import { invalidKey } from '../../signature/errors.js';
import { publicKeyFromSpki } from '../../signature/keys/load.js';
import { rsaSpki } from '../../signature/keys/spki.js';
import { refusal, successes, wrongKey } from '../errors.js';
import type { Policy } from '../formats/format.js';
import type { OpenpgpKeys } from '../keys/trusted-key.js';
import { refuseWeakKey } from '../policy.js';
import {
  type Certificate,
  Certificates,
  type KeyComponent,
  type Revocation,
  signatureTypes,
} from './certificate.js';
import { keyBlocksOf, type Unread } from './key-blocks.js';
import type { Library } from './library.js';
import { isAbout } from './signed-digest.js';
import { issuerIdsOf, mightRevoke, mightRevokeError, notesOn } from './unread.js';
import { primaryValidity, subkeyValidity } from './validity.js';
import { edwardsKeyOf } from './verify-digest.js';

export interface SigningKey {
  packet: AnyKeyPacket;
  /** Of the primary key. */
  fingerprint: string;
  /** Set if the key has expired since the date that the signature claims. */
  expiry: string | undefined;
}

/** What a key's self-signatures, and its primary key's, say of it at one moment. */
interface Standing {
  packet: AnyKeyPacket;
  expires: number;
  /** Whether the subkey expires before its primary key. */
  isOfSubkey: boolean;
  maySign: boolean;
}

/** A primary key or a subkey, with the certificate that holds it. */
interface HeldKey {
  certificate: Certificate;
  key: KeyComponent;
}

/** Each is searched for in all that was not read, and a signature file may name thousands. */
const IDS_TO_LOOK_UP = 5;

/** ECDSA, and EdDSA in its older form: the algorithms whose keys name a curve. */
const CURVE_ALGORITHMS = [19, 22];
const curveBits = new Map([
  ['nistP256', 256],
  ['nistP384', 384],
  ['nistP521', 521],
  ['secp256k1', 256],
  ['brainpoolP256r1', 256],
  ['brainpoolP384r1', 384],
  ['brainpoolP512r1', 512],
  ['ed25519Legacy', 255],
]);

function checkStrength({ packet, algorithm }: KeyComponent, subject: string, policy: Policy): void {
  const { algorithm: type = '', bits = 0, curve = '' } = packet?.getAlgorithmInfo() ?? {};
  const strength = CURVE_ALGORITHMS.includes(algorithm)
    ? { type: 'ec', bits: curveBits.get(curve) ?? 0 }
    : { type, bits };
  refuseWeakKey(strength, subject, policy.allowWeak);
}

function usablePacket(key: KeyComponent, subject: string, policy: Policy): AnyKeyPacket {
  const { packet } = key;
  if (packet === undefined) {
    checkStrength(key, subject, policy);
    throw unsupported(
      `${subject} has a curve or algorithm that the openpgp package lacks; use gpg`,
    );
  }
  // Our loader refuses the keys under which anyone can sign, which the package would take.
  edwardsKeyOf(packet);
  const { e, n } = packet.publicParams as Record<string, Uint8Array | undefined>;
  if (n && e) publicKeyFromSpki(rsaSpki(n, e));
  return packet;
}

const subjectOf = ({ primary }: Certificate): string => `the key ${primary.fingerprint}`;

/** The OpenPGP keys that the caller trusts. */
export class Keyring {
  readonly #library: Library;
  readonly #keys: HeldKey[];
  readonly #keysById = new Map<string, HeldKey[]>();
  readonly #certificates: Certificates;
  readonly #unread: Unread[];
  readonly #policy: Policy;
  /** For the keys that were asked for, since one may be named by every signature in a file. */
  readonly #standings = new Map<HeldKey, Promise<Standing>>();

  private constructor(library: Library, policy: Policy, certificates: Certificates) {
    this.#library = library;
    this.#policy = policy;
    this.#certificates = certificates;
    this.#unread = certificates.unread;
    this.#keys = [...certificates.all.values()].flatMap((certificate) =>
      [certificate.primary, ...certificate.subkeys.values()].map((key) => ({ certificate, key })),
    );
    for (const held of this.#keys) {
      const { id } = held.key;
      if (!this.#keysById.has(id)) this.#keysById.set(id, []);
      this.#keysById.get(id)?.push(held);
    }
  }

  static async read(library: Library, files: OpenpgpKeys[], policy: Policy): Promise<Keyring> {
    const certificates = new Certificates();
    for (const block of files.flatMap(keyBlocksOf)) await certificates.add(library, block);
    const { all, unread } = certificates;
    const [first] = unread;
    if (all.size === 0) {
      if (!first) throw invalidKey('a revocation certificate was given without any OpenPGP key');
      throw invalidKey(
        `no OpenPGP key can be used: ${first.where} ${first.fault}; get the publisher's current key`,
      );
    }
    const stray = unread.find(({ isOfUnknownKey }) => isOfUnknownKey);
    if (stray) throw mightRevokeError(stray, 'any key');
    return new Keyring(library, policy, certificates);
  }

  /** What the key files hold that was passed over. */
  get notes(): string[] {
    return notesOn(this.#unread);
  }

  /** Why there is no key here for a signature by any of these key IDs. */
  missingKey(label: string, ids: string[]): Error {
    const signers = ids.map((id) => id.toUpperCase());
    // A signature that names no key gives zeros, as do the parts of a block that were read.
    for (const id of signers.filter((signer) => /[^0]/.test(signer)).slice(0, IDS_TO_LOOK_UP)) {
      const home = this.#unread.find(({ bytes }) => bytes.includes(id, 'hex'));
      if (home === undefined) continue;
      return invalidKey(
        `${label} was made by the key ${id}, which cannot be used: it is named in ${home.where}, ` +
          `which ${home.fault}; get that key again from its publisher, or use gpg`,
      );
    }
    const trusted = this.#keys.map(({ certificate }) => certificate.primary.fingerprint);
    const error = wrongKey(label, signers, trusted);
    const [first] = this.#unread;
    if (first) error.message += `. It may also be in ${first.where}, which ${first.fault}`;
    return error;
  }

  #issuersOf({ issuerKeyID }: SignaturePacket): HeldKey[] {
    return this.#keysById.get(issuerKeyID.toHex()) ?? [];
  }

  hasIssuerOf(signature: SignaturePacket): boolean {
    return this.#issuersOf(signature).length > 0;
  }

  #isAbout({ signature, body }: Revocation, key: KeyComponent): boolean {
    this.#certificates.countHash(body, key);
    return isAbout(signature, key.signedParts);
  }

  /** The key that a revocation follows, and the one that made it. */
  #keysPointedTo({ signature, follows }: Revocation): KeyComponent[] {
    const isOfKey = signature?.signatureType === signatureTypes.keyRevocation;
    const issuers = isOfKey ? this.#issuersOf(signature).map(({ key }) => key) : [];
    return follows ? [follows, ...issuers] : issuers;
  }

  #isAboutAnyKey(revocation: Revocation): boolean {
    const fits = (key: KeyComponent): boolean => this.#isAbout(revocation, key);
    return this.#keysPointedTo(revocation).some(fits) || this.#keys.some(({ key }) => fits(key));
  }

  /**
   * Revocations are not verified: the files are trusted, and a designated revoker's key is seldom
   * at hand. One that is about no key here may be damaged, and counts for the keys that it points to.
   */
  #isRevoked(key: KeyComponent): boolean {
    return this.#certificates.revocations.some((revocation) => {
      const pointedTo = this.#keysPointedTo(revocation);
      const [fits, points] = [this.#isAbout(revocation, key), pointedTo.includes(key)];
      if (fits === points) return fits;
      // One of the two clues names this key. It stands, unless another key has the better claim.
      if (points) return !this.#isAboutAnyKey(revocation);
      return !pointedTo.some((other) => this.#isAbout(revocation, other));
    });
  }

  /** One that is about no key here, though this certificate or its designated revoker made it. */
  #unplacedRevocation(certificate: Certificate): Revocation | undefined {
    const ids = issuerIdsOf(certificate);
    return this.#certificates.revocations.find((revocation) => {
      const { follows, body } = revocation;
      return (
        ids.some((id) => body.includes(id)) &&
        !(follows && certificate.subkeys.has(follows.fingerprint)) &&
        !this.#isAboutAnyKey(revocation)
      );
    });
  }

  /** `issuers` are all the keys with the ID of this one. */
  async #currentStanding(issuer: HeldKey, issuers: HeldKey[]): Promise<Standing> {
    const { certificate, key } = issuer;
    const subject = subjectOf(certificate);
    // A key that cannot be read is refused for that, below.
    const unread =
      key.packet && certificate.primary.packet && mightRevoke(this.#unread, certificate, key);
    if (unread) throw mightRevokeError(unread, subject);
    if (
      [certificate.primary, ...issuers.map(({ key }) => key)].some((key) => this.#isRevoked(key))
    ) {
      throw refusal('REVOKED', `${subject} or its signing subkey is revoked; get the current key`);
    }
    const where = this.#unplacedRevocation(certificate)?.where;
    if (where)
      throw mightRevokeError({ where, fault: 'has a revocation that fits no key' }, subject);
    return this.#standingAt(issuer, this.#policy.now);
  }

  async #standingAt({ certificate, key }: HeldKey, now: Date): Promise<Standing> {
    const subject = subjectOf(certificate);
    const context = { library: this.#library, now, subject };
    const primary = usablePacket(certificate.primary, subject, this.#policy);
    const isSubkey = key !== certificate.primary;
    const packet = isSubkey ? usablePacket(key, subject, this.#policy) : primary;
    const overall = await primaryValidity(certificate, primary, context);
    const own = isSubkey ? await subkeyValidity(key, packet, primary, context) : overall;
    const expires = Math.min(overall.expires, own.expires);
    return { packet, expires, isOfSubkey: expires < overall.expires, maySign: own.maySign };
  }

  /**
   * The key that made `signature`, if it may sign at `now`, or has only expired since the date that
   * the signature claims. The caller decides whether that will do.
   */
  async signingKey(signature: SignaturePacket, label: string): Promise<SigningKey> {
    const issuers = this.#issuersOf(signature);
    const usable = await successes(issuers, async (issuer) => {
      const standing = this.#standings.get(issuer) ?? this.#currentStanding(issuer, issuers);
      this.#standings.set(issuer, standing);
      return this.#judge(issuer, await standing, signature.created as Date, label);
    });
    return usable.find(({ expiry }) => expiry === undefined) ?? usable[0];
  }

  async #judge(issuer: HeldKey, current: Standing, date: Date, label: string): Promise<SigningKey> {
    const { certificate, key } = issuer;
    const { primary } = certificate;
    const { now } = this.#policy;
    const { packet } = current;
    const subject = subjectOf(certificate);
    if (now < (primary.packet as AnyKeyPacket).created || now < packet.created) {
      const at = now.toISOString();
      throw refusal('EXPIRED', `${subject} is not yet valid at ${at}; check the clock`);
    }
    let { maySign } = current;
    let expiry: string | undefined;
    if (Number(now) >= current.expires) {
      // A self-signature that has lapsed since then may have set an earlier end, or other uses.
      const then = await this.#standingAt(issuer, date);
      const { expires, isOfSubkey } = then.expires < current.expires ? then : current;
      const what = isOfSubkey ? `the signing subkey of ${subject}` : subject;
      const order = Number(date) < expires ? 'before' : 'after';
      expiry =
        `${what} has expired (at ${new Date(expires).toISOString()}), and ${label} is dated ` +
        `${date.toISOString()}, ${order} that`;
      if (order === 'after') throw refusal('EXPIRED', `${expiry}; get the key's current version`);
      maySign &&= then.maySign;
    }
    if (!maySign) throw invalidKey(`${subject} is not marked for making signatures`);
    for (const part of [primary, key]) checkStrength(part, subject, this.#policy);
    return { packet, fingerprint: primary.fingerprint, expiry };
  }
}
