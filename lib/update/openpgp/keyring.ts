import type { AnyKeyPacket, SignaturePacket } from 'openpgp';
import { messageOf, unsupported } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import { invalidKey } from '../../signature/errors.js';
import { publicKeyFromSpki } from '../../signature/keys/load.js';
import { rsaSpki } from '../../signature/keys/spki.js';
import { refusal, successes } from '../errors.js';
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
import type { Library } from './library.js';
import { digestOf } from './signed-digest.js';
import { primaryValidity, subkeyValidity } from './validity.js';
import { edwardsKeyOf } from './verify-digest.js';

export interface SigningKey {
  packet: AnyKeyPacket;
  /** Of the primary key. */
  fingerprint: string;
}

/** A primary key or a subkey, with the certificate that holds it. */
interface HeldKey {
  certificate: Certificate;
  key: KeyComponent;
}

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

/** A signature repeats two bytes of its digest, which tell what it is about without its key. */
function isAbout({ signature }: Revocation, key: KeyComponent): boolean {
  const start = signature && digestOf(signature, key.signedBytes)?.subarray(0, 2);
  return start?.equals(signature?.signedHashValue as Uint8Array) ?? false;
}

function pointsTo({ signature, follows }: Revocation, key: KeyComponent): boolean {
  const isOfKey = signature?.signatureType === signatureTypes.keyRevocation;
  return follows === key || (isOfKey && signature.issuerKeyID.toHex() === key.id);
}

/** The OpenPGP keys that the caller trusts. */
export class Keyring {
  readonly #library: Library;
  readonly #keys: HeldKey[];
  readonly #revocations: Revocation[];

  private constructor(library: Library, { all, revocations }: Certificates) {
    this.#library = library;
    this.#keys = [...all.values()].flatMap((certificate) =>
      [certificate.primary, ...certificate.subkeys.values()].map((key) => ({ certificate, key })),
    );
    this.#revocations = revocations;
  }

  static async read(library: Library, files: OpenpgpKeys[]): Promise<Keyring> {
    const certificates = new Certificates();
    for (const { blocks, label } of files) {
      try {
        for (const block of blocks) await certificates.add(library, block);
      } catch (error) {
        const cause = escapeText(messageOf(error));
        throw invalidKey(`${label} is not a usable OpenPGP key (${cause}); export it again`);
      }
    }
    if (certificates.all.size > 0) return new Keyring(library, certificates);
    throw invalidKey('a revocation certificate was given without any OpenPGP key');
  }

  get fingerprints(): string[] {
    return this.#keys.map(({ certificate }) => certificate.primary.fingerprint);
  }

  #issuersOf({ issuerKeyID }: SignaturePacket): HeldKey[] {
    const id = issuerKeyID.toHex();
    return this.#keys.filter(({ key }) => key.id === id);
  }

  hasIssuerOf(signature: SignaturePacket): boolean {
    return this.#issuersOf(signature).length > 0;
  }

  /**
   * Revocations are not verified: the files are trusted, and a designated revoker's key is seldom
   * at hand. One that is about no key here may be damaged, and counts for the keys that it points to.
   */
  #isRevoked(key: KeyComponent): boolean {
    return this.#revocations.some((revocation) => {
      const [fits, points] = [isAbout(revocation, key), pointsTo(revocation, key)];
      if (fits === points) return fits;
      // One of the two clues names this key. It stands, unless another key has the better claim.
      return !this.#keys.some(
        ({ key: other }) => (points || pointsTo(revocation, other)) && isAbout(revocation, other),
      );
    });
  }

  /** The key that made `signature`, if it may sign at `now`, whatever date the signature claims. */
  async signingKey(signature: SignaturePacket, policy: Policy): Promise<SigningKey> {
    const issuers = this.#issuersOf(signature);
    const isRevoked = issuers.some(({ key }) => this.#isRevoked(key));
    const [usable] = await successes(issuers, (issuer) => {
      const { primary } = issuer.certificate;
      const subject = `the key ${primary.fingerprint}`;
      if (!isRevoked && !this.#isRevoked(primary)) return this.#judge(issuer, subject, policy);
      throw refusal('REVOKED', `${subject} or its signing subkey is revoked; get the current key`);
    });
    return usable;
  }

  async #judge(
    { certificate, key }: HeldKey,
    subject: string,
    policy: Policy,
  ): Promise<SigningKey> {
    const { now } = policy;
    const context = { library: this.#library, now, subject };
    const primary = usablePacket(certificate.primary, subject, policy);
    const isSubkey = key !== certificate.primary;
    const packet = isSubkey ? usablePacket(key, subject, policy) : primary;
    const overall = await primaryValidity(certificate, primary, context);
    const own = isSubkey ? await subkeyValidity(key, packet, primary, context) : overall;
    if (now < primary.created || now < packet.created) {
      const at = now.toISOString();
      throw refusal('EXPIRED', `${subject} is not yet valid at ${at}; check the clock`);
    }
    const expires = Math.min(overall.expires, own.expires);
    if (now.getTime() >= expires) {
      const what = expires < overall.expires ? `the signing subkey of ${subject}` : subject;
      const end = new Date(expires).toISOString();
      throw refusal('EXPIRED', `${what} has expired (at ${end}); get its current version`);
    }
    if (!own.maySign) throw invalidKey(`${subject} is not marked for making signatures`);
    for (const part of [certificate.primary, key]) checkStrength(part, subject, policy);
    return { packet, fingerprint: certificate.primary.fingerprint };
  }
}
