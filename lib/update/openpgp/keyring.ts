import type { AnyKeyPacket, Key, SignaturePacket, Subkey } from 'openpgp';
import { messageOf, unsupported } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import { invalidKey } from '../../signature/errors.js';
import { loadPublicKey, publicKeyFromSpki } from '../../signature/keys/load.js';
import { rsaSpki } from '../../signature/keys/spki.js';
import { refusal } from '../errors.js';
import type { Policy } from '../formats/format.js';
import type { OpenpgpKeys } from '../keys/trusted-key.js';
import { refuseWeakKey } from '../policy.js';
import { startsWithPacket } from './armor.js';
import type { Library } from './library.js';

export interface SigningKey {
  packet: AnyKeyPacket;
  /** Of the primary key. */
  fingerprint: string;
}

const fingerprintOf = (key: Key): string => key.getFingerprint().toUpperCase();
const idOf = (key: Key | Subkey): string => key.getKeyID().toHex();

function checkStrength(key: Key | Subkey, subject: string, allowWeak: boolean): void {
  const { algorithm, bits = 0 } = key.getAlgorithmInfo();
  refuseWeakKey({ type: algorithm, bits }, subject, allowWeak);
  // Our loader refuses the keys under which anyone can sign, which the package would take.
  const { A, Q, e, n } = key.keyPacket.publicParams as Record<string, Uint8Array | undefined>;
  const point = algorithm === 'eddsaLegacy' ? Q?.subarray(1) : A;
  if (point) loadPublicKey(point, { type: algorithm === 'ed448' ? 'ed448' : 'ed25519' });
  if (n && e) publicKeyFromSpki(rsaSpki(n, e));
}

/** The OpenPGP keys that the caller trusts. */
export class Keyring {
  readonly #library: Library;
  readonly #keys: Key[] = [];
  /** Revocation certificates that were given apart from their key. */
  readonly #revocations: SignaturePacket[] = [];

  private constructor(library: Library) {
    this.#library = library;
  }

  static async read(library: Library, files: OpenpgpKeys[]): Promise<Keyring> {
    const keyring = new Keyring(library);
    for (const { blocks, label } of files) {
      try {
        for (const block of blocks) await keyring.#add(block);
      } catch (error) {
        const cause = escapeText(messageOf(error));
        throw invalidKey(`${label} is not a usable OpenPGP key (${cause}); export it again`);
      }
    }
    if (keyring.#keys.length > 0) return keyring;
    throw invalidKey('a revocation certificate was given without any OpenPGP key');
  }

  async #add(block: Buffer): Promise<void> {
    const { openpgp, config } = this.#library;
    if (startsWithPacket(block, 'signature')) {
      const { packets } = await openpgp.readSignature({ binarySignature: block, config });
      this.#revocations.push(...packets.filterByTag(openpgp.enums.packet.signature));
      return;
    }
    for (const key of await openpgp.readKeys({ binaryKeys: block, config })) {
      this.#keys.push(key);
      // In joined binary files, a certificate ends up attached to whichever key came before it.
      this.#revocations.push(...key.revocationSignatures);
    }
  }

  get fingerprints(): string[] {
    return this.#keys.map(fingerprintOf);
  }

  #holders(id: string): Key[] {
    return this.#keys.filter((key) => [key, ...key.subkeys].some((part) => idOf(part) === id));
  }

  hasIssuerOf(signature: SignaturePacket): boolean {
    return this.#holders(signature.issuerKeyID.toHex()).length > 0;
  }

  /**
   * Any revocation in the trusted files counts, in whichever copy of the key. The package would
   * pass over one that it cannot verify, such as a designated revoker's.
   */
  #isRevoked(copies: Key[], id: string): boolean {
    return copies.some(
      (key) =>
        key.revocationSignatures.length > 0 ||
        this.#revocations.some(({ issuerKeyID }) => issuerKeyID.toHex() === idOf(key)) ||
        key.subkeys.some((subkey) => idOf(subkey) === id && subkey.revocationSignatures.length > 0),
    );
  }

  /** The key that made `signature`, if it may sign at `now`, whatever date the signature claims. */
  async signingKey({ issuerKeyID }: SignaturePacket, policy: Policy): Promise<SigningKey> {
    const { now, allowWeak } = policy;
    const { config } = this.#library;
    let key = this.#holders(issuerKeyID.toHex())[0] as Key;
    const fingerprint = fingerprintOf(key);
    const subject = `the key ${fingerprint}`;
    const copies = this.#keys.filter((copy) => fingerprintOf(copy) === fingerprint);
    if (this.#isRevoked(copies, issuerKeyID.toHex())) {
      throw refusal('REVOKED', `${subject} or its signing subkey is revoked; get the current key`);
    }
    let signing: Key | Subkey;
    try {
      for (const copy of copies) if (copy !== key) key = await key.update(copy, now, config);
      signing = await key.getSigningKey(issuerKeyID, now, undefined, config);
    } catch (cause) {
      throw unusableKey(subject, now, cause);
    }
    for (const part of new Set([key, signing])) checkStrength(part, subject, allowWeak);
    return { packet: signing.keyPacket, fingerprint };
  }
}

function unusableKey(subject: string, now: Date, cause: unknown): Error {
  const why = escapeText(messageOf(cause));
  const at = now.toISOString();
  if (/Cannot find module/.test(why)) {
    return unsupported(`${subject} is on a curve that the openpgp package lacks; use gpg`, {
      cause,
    });
  }
  if (/revoked$/.test(why)) return refusal('REVOKED', `${subject} is revoked (${why})`, cause);
  if (/expired/.test(why)) {
    return refusal('EXPIRED', `${subject} has expired by ${at}; get its current version`, cause);
  }
  if (/in the future/.test(why)) {
    return refusal('EXPIRED', `${subject} is not yet valid at ${at}; check the clock`, cause);
  }
  return invalidKey(`${subject} cannot be used for signatures (${why}); export it again`);
}
