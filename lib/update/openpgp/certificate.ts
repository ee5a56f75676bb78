// Sorts the packets of key files into certificates (RFC 9580, section 10.1). Nothing is verified
// here. The package's own `Key` is not used: it keeps a user ID only as UTF-8, and drops a
// revocation that it cannot place.
import type { AnyKeyPacket, SignaturePacket } from 'openpgp';
import { limitExceeded } from '../../core/errors.js';
import { hash } from '../../hash/hash.js';
import type { KeyBlock, Unread } from './key-blocks.js';
import type { Library } from './library.js';
import { hasSignatureFields, type Packet, packetsOf, startsWithPacket } from './packets.js';
import { isAbout } from './signed-digest.js';

/** Something that self-signatures are made of: a primary key, a subkey or a user ID. */
export interface Component {
  /** What such a signature hashes before its own fields. All share the primary key's part. */
  signedParts: Buffer[];
  /** From every copy of the certificate. */
  signatures: SignaturePacket[];
}

export interface KeyComponent extends Component {
  /** Undefined if the package does not know the key's algorithm or curve. */
  packet: AnyKeyPacket | undefined;
  algorithm: number;
  /** In lower case, as the package gives an issuer's. */
  id: string;
  fingerprint: string;
}

/** All the copies of one key, merged. */
export interface Certificate {
  primary: KeyComponent;
  subkeys: Map<string, KeyComponent>;
  /** Photos too, whose self-signatures say as much about the key. */
  userIds: Map<string, Component>;
}

export interface Revocation {
  /** Undefined if the package cannot read it. */
  signature: SignaturePacket | undefined;
  /** The key or subkey that it came after. In joined binary files, that may be any key. */
  follows: KeyComponent | undefined;
  body: Buffer;
  /** How messages name its block. */
  where: string;
}

export const signatureTypes = {
  certifications: [0x10, 0x11, 0x12, 0x13],
  subkeyBinding: 0x18,
  primaryKeyBinding: 0x19,
  directKey: 0x1f,
  keyRevocation: 0x20,
  subkeyRevocation: 0x28,
  userIdRevocation: 0x30,
};

/** Debian's keyring of 28 MB has about a fifth of this. */
const MAX_PACKETS = 250_000;

/** Each signature hashes its key and its user ID anew. Debian's keyring needs a tenth of this. */
const MAX_HASHED_BYTES = 512 * 2 ** 20;
/** Starting a hash costs about as much as this many bytes. */
const MIN_HASH_COST = 1024;

const SIGNATURE = 2;
const PRIMARY_KEYS = [5, 6];
const SUBKEYS = [7, 14];
/** By packet tag, the byte that starts a user ID or a user attribute when it is hashed. */
const userIdPrefixes = new Map([
  [13, 0xb4],
  [17, 0xd1],
]);

/** Marker, trust and padding packets, which say nothing of a key. */
const IGNORED = [10, 12, 21];
const FIRST_NONCRITICAL_TAG = 40;
const KNOWN_TAGS = [SIGNATURE, ...PRIMARY_KEYS, ...SUBKEYS, ...userIdPrefixes.keys(), ...IGNORED];
const ELGAMAL = [16, 20];
/** All of a version 3 signature but its numbers. */
const VERSION_3_FIELDS = 19;
/** A signature's version, type and algorithms. */
const FIXED_FIELDS = 4;
/** This much of a key's packet shows whose it is. */
const MIN_KEY_START = 45;

/** Under jsdom, the global of this name is not the one that the package checks for. */
const PlainBytes: Uint8ArrayConstructor = Object.getPrototypeOf(Buffer.prototype).constructor;

type Parsed<Kind> = Kind | 'unsupported' | 'malformed';

/** Packets are read one at a time, since the package's lists stop at the first bad one. */
async function parse<Kind extends AnyKeyPacket | SignaturePacket>(
  packet: Kind,
  body: Buffer,
  { config }: Library,
): Promise<Parsed<Kind>> {
  try {
    // As a Buffer, the package's slices of it would not be copies.
    const bytes = new PlainBytes(body.buffer, body.byteOffset, body.length);
    await (packet.read as (bytes: Uint8Array, config: unknown) => unknown)(bytes, config);
    return packet;
  } catch (error) {
    return (error as Error).name === 'UnsupportedError' ? 'unsupported' : 'malformed';
  }
}

function framed(prefix: number, lengthSize: number, body: Uint8Array): Buffer {
  const header = Buffer.alloc(1 + lengthSize, prefix);
  header.writeUIntBE(body.length, 1, lengthSize);
  return Buffer.concat([header, body]);
}

/** Undefined for a key of another version than 4 or 6. */
function toKey(
  stored: Buffer,
  packet: AnyKeyPacket | undefined,
  primary?: KeyComponent,
): KeyComponent | undefined {
  // The packet of a secret key starts as that of its public key does.
  const body = packet?.write() ?? stored;
  const [version, , , , , algorithm = 0] = body;
  if (version !== 4 && version !== 6) return undefined;
  if (body.length > 0xffff && version === 4) return undefined;
  const bytes = version === 4 ? framed(0x99, 2, body) : framed(0x9b, 4, body);
  const digest = hash(version === 4 ? 'sha1' : 'sha256', bytes);
  return {
    packet,
    algorithm,
    id: version === 4 ? digest.slice(-16) : digest.slice(0, 16),
    fingerprint: digest.toUpperCase(),
    signedParts: [...(primary?.signedParts ?? []), bytes],
    signatures: [],
  };
}

/** What `map` already holds under `name`, or else `value`, which it then holds. */
function merged<Value>(map: Map<string, Value>, name: string, value: Value): Value {
  if (!map.has(name)) map.set(name, value);
  return map.get(name) as Value;
}

function keyFault(body: Buffer, parsed: Parsed<AnyKeyPacket>): string | undefined {
  const [version, , , , , algorithm = 0] = body;
  if (parsed === 'malformed' || version === undefined) return 'has a malformed key';
  if (version !== 4 && version !== 6) return `has a key of version ${version}`;
  if (ELGAMAL.includes(algorithm)) return 'has an ElGamal key';
  return parsed === 'unsupported' ? 'has a key of an unknown algorithm or curve' : undefined;
}

/** The size of all that comes before a signature's numbers. */
function sizeOfFields({ signatureData, version }: SignaturePacket, body: Buffer): number {
  const [start, size] = [(signatureData as Uint8Array).length, version === 6 ? 4 : 2];
  return body.length < start + size ? 0 : start + size + body.readUIntBE(start, size);
}

function hasRevocation(bytes: Buffer): boolean {
  const types = [signatureTypes.keyRevocation, signatureTypes.subkeyRevocation];
  for (let at = 0; at < bytes.length; at++) if (hasSignatureFields(bytes, at, types)) return true;
  return false;
}

/** Where a signature stands in its block. Each is unset after a key that cannot be read. */
interface Place {
  certificate?: Certificate | undefined;
  subkey?: KeyComponent | undefined;
  userId?: Component | undefined;
}

export class Certificates {
  /** By the primary key's fingerprint. */
  readonly all = new Map<string, Certificate>();
  readonly revocations: Revocation[] = [];
  readonly unread: Unread[] = [];
  #packetCount = 0;
  #hashedBytes = 0;

  /** To be called before the signature with this body may be hashed with a component. */
  countHash(body: Buffer, { signedParts }: Component): void {
    const size = signedParts.reduce((sum, part) => sum + part.length, body.length);
    this.#hashedBytes += Math.max(size, MIN_HASH_COST);
    if (this.#hashedBytes <= MAX_HASHED_BYTES) return;
    throw limitExceeded(
      `the signatures in the OpenPGP keys need more than ${MAX_HASHED_BYTES / 2 ** 20} MiB of ` +
        "hashing; export only the signer's key",
    );
  }

  async add(library: Library, block: KeyBlock): Promise<void> {
    const packets: Packet[] = [];
    for (const packet of packetsOf(block.bytes)) {
      if (++this.#packetCount > MAX_PACKETS) {
        throw limitExceeded(
          `the OpenPGP keys have more than ${MAX_PACKETS} packets; export only the signer's key`,
        );
      }
      packets.push(packet);
    }
    const unread = await new BlockReader(this, library, block).read(packets);
    if (unread) this.unread.push(unread);
  }
}

/** Each `#add` method gives the number of bytes, from the start of the body, that it accounts for. */
class BlockReader {
  readonly #into: Certificates;
  readonly #library: Library;
  readonly #block: KeyBlock;
  readonly #faults = new Set<string>();
  /** Undefined before the first key, where revocation certificates stand. */
  #place: Place | undefined;
  /** Whether packets may be missing, or have run into each other. */
  #isBroken = false;
  /** Whether a packet that reads well may still have been changed. */
  #isSuspect = false;
  #hasStrayFault = false;

  constructor(into: Certificates, library: Library, block: KeyBlock) {
    this.#into = into;
    this.#library = library;
    this.#block = block;
  }

  async read(packets: Packet[]): Promise<Unread | undefined> {
    const { bytes, where, damage, fitsChecksum } = this.#block;
    const isWhole = packets.at(-1)?.end === bytes.length;
    const isKnown = ({ tag }: Packet): boolean =>
      KNOWN_TAGS.includes(tag) || tag >= FIRST_NONCRITICAL_TAG;
    this.#isBroken = damage !== undefined || !isWhole || !packets.every(isKnown);
    this.#isSuspect = this.#isBroken || !fitsChecksum;

    const rest = Buffer.from(bytes);
    for (const { tag, start, end } of packets) {
      const body = bytes.subarray(start, end);
      rest.fill(0, start, Math.min(end, start + (await this.#addPacket(tag, body))));
    }
    if (!fitsChecksum) this.#faults.add('does not match its checksum');
    if (!this.#isBroken && this.#faults.size === 0) return undefined;
    const startsWithKey = bytes.length >= MIN_KEY_START && startsWithPacket(bytes, 'key');
    const readings = [rest, ...(damage?.otherReadings ?? [])];
    return {
      where,
      fault: this.#isBroken
        ? (damage?.fault ?? 'is cut off or damaged')
        : [...this.#faults].slice(0, 3).join(' and '),
      bytes: Buffer.concat(readings),
      hasRevocation: readings.some(hasRevocation),
      isOfUnknownKey: this.#isBroken ? !startsWithKey : this.#hasStrayFault,
    };
  }

  async #addPacket(tag: number, body: Buffer): Promise<number> {
    if (tag === SIGNATURE) return this.#addSignature(body);
    if (PRIMARY_KEYS.includes(tag) || SUBKEYS.includes(tag)) return this.#addKey(tag, body);
    const prefix = userIdPrefixes.get(tag);
    if (prefix !== undefined) this.#addUserId(framed(prefix, 4, body));
    return this.#isSuspect ? 0 : body.length;
  }

  /** Notes something that cannot be read, and has no key before it to say whose it is. */
  #addStray(fault: string): void {
    this.#faults.add(fault);
    this.#hasStrayFault = true;
  }

  async #addKey(tag: number, body: Buffer): Promise<number> {
    const { PublicKeyPacket, PublicSubkeyPacket } = this.#library.openpgp;
    const isPrimary = PRIMARY_KEYS.includes(tag);
    const empty = isPrimary ? new PublicKeyPacket() : new PublicSubkeyPacket();
    const parsed = await parse(empty, body, this.#library);
    const packet = typeof parsed === 'string' ? undefined : parsed;
    const certificate = this.#place?.certificate;
    if (isPrimary) {
      const primary = toKey(body, packet);
      const fresh = primary && { primary, subkeys: new Map(), userIds: new Map() };
      this.#place = {
        certificate: fresh && merged(this.#into.all, fresh.primary.fingerprint, fresh),
      };
    } else if (certificate) {
      const key = toKey(body, packet, certificate.primary);
      this.#place = {
        certificate,
        subkey: key && merged(certificate.subkeys, key.fingerprint, key),
      };
    } else if (this.#place === undefined) {
      this.#addStray('has a subkey without its key');
    }
    // A subkey of an unknown kind is most often for encryption, and then no loss.
    const fault = isPrimary || parsed === 'malformed' ? keyFault(body, parsed) : undefined;
    if (fault) this.#faults.add(fault);
    return this.#isBroken ? 0 : (packet?.write().length ?? 0);
  }

  #addUserId(bytes: Buffer): void {
    const place = this.#place;
    if (place === undefined) this.#addStray('has a user ID without its key');
    if (place?.certificate === undefined) return;
    const { primary, userIds } = place.certificate;
    const userId = { signedParts: [...primary.signedParts, bytes], signatures: [] };
    place.userId = merged(userIds, bytes.toString('latin1'), userId);
  }

  async #addSignature(body: Buffer): Promise<number> {
    const parsed = await parse(new this.#library.openpgp.SignaturePacket(), body, this.#library);
    const signature = typeof parsed === 'string' ? undefined : parsed;
    const isVersion3 = (body[0] === 2 || body[0] === 3) && body[1] === 5;
    const type = body[isVersion3 ? 2 : 1];
    const { certificate, subkey, userId } = this.#place ?? {};
    const isOfKey = type === signatureTypes.keyRevocation;
    const isRevocation = isOfKey || type === signatureTypes.subkeyRevocation;
    const isDirect = type === signatureTypes.directKey;
    const component = isDirect ? certificate?.primary : (userId ?? subkey);
    if (component) this.#into.countHash(body, component);
    if (isRevocation) {
      const follows = isOfKey ? certificate?.primary : subkey;
      this.#into.revocations.push({ signature, follows, body, where: this.#block.where });
    } else if (signature) {
      component?.signatures.push(signature);
    }

    if (signature === undefined) {
      const isMalformed = parsed === 'malformed';
      if (this.#place === undefined && (isRevocation || isMalformed)) {
        this.#addStray(`has a ${isRevocation ? 'revocation' : 'signature'} that cannot be read`);
      } else if (isMalformed) {
        this.#faults.add('has a malformed signature');
      }
      if (!isMalformed && !this.#isSuspect) return body.length;
      if (isVersion3) return VERSION_3_FIELDS;
      return isRevocation ? FIXED_FIELDS : 0;
    }
    // What a key says of itself shows whose it is, when its own packet does not.
    const isOfUnreadKey = this.#place !== undefined && certificate?.primary.packet === undefined;
    const isSelfSignature = signature.keyFlags !== null || type === signatureTypes.subkeyBinding;
    if (isOfUnreadKey && isSelfSignature) return 0;
    if (!this.#isSuspect) return body.length;
    const isIntact =
      isRevocation || isOfUnreadKey || (component && isAbout(signature, component.signedParts));
    return isIntact ? sizeOfFields(signature, body) : 0;
  }
}
