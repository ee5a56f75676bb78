import type { SignaturePacket } from 'openpgp';
import { findAlgorithm } from '../../core/algorithms.js';
import { limitExceeded, messageOf } from '../../core/errors.js';
import { escapeText } from '../../core/escape.js';
import type { Framing } from '../content-digests.js';
import { checkSize, MAX_SIGNATURE_SIZE } from '../document.js';
import { damagedSignature, fileMismatch, refusal, successes } from '../errors.js';
import type { Check, Policy, Verifier } from '../formats/format.js';
import type { OpenpgpKeys } from '../keys/trusted-key.js';
import { refuseWeakHash } from '../policy.js';
import { parseClearsigned, signaturePackets } from './armor.js';
import { Keyring, type SigningKey } from './keyring.js';
import { type Library, loadLibrary } from './library.js';
import { packetsOf } from './packets.js';
import { fitsKey, hashOf, toCrlf, wantSignedDigest } from './signed-digest.js';
import { holdsForDigest, unknownCondition } from './verify-digest.js';

const BINARY = 0;
const TEXT = 1;
/** Each costs some arithmetic, and anyone can write a trusted key's ID into a packet. */
const MAX_SIGNATURES = 256;
const CLOCK_TOLERANCE_MS = 30 * 60 * 1000;

interface Setting extends Library {
  keyring: Keyring;
  policy: Policy;
}

interface Source {
  label: string;
  /** Set for a clearsigned message. */
  hashNames?: string[];
}

/** A whole signature of version 3 has its type after a 5, and its key's ID after its date. */
function refuseVersion3(bytes: Buffer, label: string): void {
  const packets = [...packetsOf(bytes)];
  const old = packets.find(({ start }) => bytes[start] === 3 && bytes[start + 1] === 5);
  if (old === undefined) return;
  const id = bytes.toString('hex', old.start + 7, old.start + 15).toUpperCase();
  throw refusal(
    'WRONG_FORMAT',
    `${label} is a version 3 signature, by the key ${id}, and neither signatures nor keys of ` +
      'that version can be used; ask the publisher to sign again, or use gpg',
  );
}

async function readPackets(
  setting: Setting,
  bytes: Buffer,
  label: string,
): Promise<SignaturePacket[]> {
  const { openpgp, config, keyring } = setting;
  checkSize({ bytes, label }, MAX_SIGNATURE_SIZE, 'a signature');
  let packets: SignaturePacket[];
  try {
    const signature = await openpgp.readSignature({ binarySignature: bytes, config });
    packets = [...signature.packets].filter((packet) => packet instanceof openpgp.SignaturePacket);
  } catch (cause) {
    throw damagedSignature(
      label,
      `its packets are malformed (${escapeText(messageOf(cause))})`,
      cause,
    );
  }
  if (packets.length === 0) {
    refuseVersion3(bytes, label);
    throw damagedSignature(label, 'it has no signature of version 4 or 6');
  }
  const trusted = packets.filter((packet) => keyring.hasIssuerOf(packet));
  if (trusted.length > MAX_SIGNATURES) {
    throw limitExceeded(`${label} has more than ${MAX_SIGNATURES} signatures by trusted keys`);
  }
  if (trusted.length > 0) return trusted;
  throw keyring.missingKey(
    label,
    packets.map(({ issuerKeyID }) => issuerKeyID.toHex()),
  );
}

function checkType({ signatureType }: SignaturePacket, source: Source, policy: Policy): void {
  const { label, hashNames } = source;
  if (signatureType === (hashNames ? TEXT : BINARY)) return;
  if (signatureType !== TEXT) throw damagedSignature(label, 'it is not of the type for this use');
  if (policy.allowTextMode) return;
  throw refusal(
    'WRONG_FORMAT',
    `${label} is a text-mode signature, which also fits the file with other line endings; ` +
      'if that does no harm, pass --allow-text-mode (allowTextMode)',
  );
}

function checkDates(packet: SignaturePacket, key: SigningKey, label: string, now: Date): void {
  const created = packet.created as Date;
  const expires = Number(packet.getExpirationTime());
  if (now.getTime() >= expires) {
    const end = new Date(expires).toISOString();
    throw refusal('EXPIRED', `${label} expired at ${end}; download a current one`);
  }
  if (created.getTime() > now.getTime() + CLOCK_TOLERANCE_MS) {
    const date = created.toISOString();
    throw refusal('EXPIRED', `${label} is dated ${date}, in the future; check the clock`);
  }
  if (created < key.packet.created) throw damagedSignature(label, 'it is older than its key');
}

/** Comes after every other check, so that the flag is named only where it is all that is missing. */
function checkExpiry({ expiry }: SigningKey, { allowExpiredKey }: Policy): string[] {
  if (expiry === undefined) return [];
  if (allowExpiredKey) return [`${expiry}; that date is the signer's own claim`];
  throw refusal(
    'EXPIRED',
    `${expiry}; get the key's current version, or to take the signer's word for that date, ` +
      'pass --allow-expired-key (allowExpiredKey)',
  );
}

function textConversion(source: Source): Framing['convert'] {
  const convert = toCrlf();
  // A clearsigned text's last line break belongs to the armor. It arrives in one chunk.
  return source.hashNames ? (content) => convert(content.subarray(0, -1)) : convert;
}

function createCheck(
  setting: Setting,
  packet: SignaturePacket,
  key: SigningKey,
  source: Source,
  convert: Framing['convert'],
): Check {
  const { policy, keyring } = setting;
  const { label, hashNames = [] } = source;
  checkType(packet, source, policy);
  const algorithm = hashOf(packet);
  if (algorithm === undefined) throw damagedSignature(label, 'its hash algorithm is unknown');
  refuseWeakHash(algorithm, label, policy.allowWeak);
  const named = hashNames.map(findAlgorithm);
  if (named.includes(undefined) || (named.length > 0 && !named.includes(algorithm))) {
    throw damagedSignature(label, "its 'Hash:' header does not name its hash algorithm");
  }
  if (!fitsKey(packet, key.packet)) {
    throw damagedSignature(label, 'its version or its salt does not fit its key');
  }
  const wanted = wantSignedDigest(
    packet,
    algorithm,
    packet.signatureType === TEXT ? convert : undefined,
  );
  return {
    digests: [wanted],
    async finish(file) {
      const digest = file.digestOf(wanted);
      if (!digest.subarray(0, 2).equals(packet.signedHashValue as Uint8Array)) {
        throw fileMismatch(file.label, label);
      }
      const condition = unknownCondition(packet);
      if (condition !== undefined) {
        const what = `has a condition that cannot be checked (${condition}); use gpg`;
        throw refusal('WRONG_FORMAT', `${label} ${what}`);
      }
      if (!(await holdsForDigest(packet, key.packet, digest, setting.config))) {
        throw damagedSignature(label, 'it is forged or was changed');
      }
      checkDates(packet, key, label, policy.now);
      const warnings = [...checkExpiry(key, policy), ...keyring.notes];
      return { format: 'openpgp', fingerprint: key.fingerprint, warnings };
    },
  };
}

async function prepareChecks(setting: Setting, bytes: Buffer, source: Source): Promise<Check[]> {
  const packets = await readPackets(setting, bytes, source.label);
  // One for all, so that text is converted and hashed once.
  const convert = textConversion(source);
  const found = await successes(packets, async (packet) => {
    const key = await setting.keyring.signingKey(packet, source.label);
    const check = createCheck(setting, packet, key, source, convert);
    return { check, hasExpired: key.expiry !== undefined };
  });
  // The first good signature is the one reported.
  return found
    .sort((a, b) => Number(a.hasExpired) - Number(b.hasExpired))
    .map(({ check }) => check);
}

export async function openpgpVerifier(files: OpenpgpKeys[], policy: Policy): Promise<Verifier> {
  const library = await loadLibrary();
  const setting = { ...library, policy, keyring: await Keyring.read(library, files, policy) };
  return {
    format: 'openpgp',
    suffixes: ['.asc', '.sig', '.gpg', '.sign'],

    prepare(document) {
      const { label } = document;
      if (parseClearsigned(document) === undefined) {
        return prepareChecks(setting, signaturePackets(document), { label });
      }
      throw refusal(
        'WRONG_FORMAT',
        `${label} is clearsigned: it holds a message of its own, and says nothing about another ` +
          'file; if it is a checksum list, pass it with --checksums',
      );
    },

    async openInline(document) {
      const message = parseClearsigned(document);
      if (message === undefined) return undefined;
      const { content, signature, hashNames, hasUnsignedText } = message;
      const source = { label: `the signature in ${document.label}`, hashNames };
      const checks = await prepareChecks(setting, signature, source);
      return { content, checks, hasUnsignedText };
    },
  };
}
