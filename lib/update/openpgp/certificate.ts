// Sorts the packets of key files into certificates (RFC 9580, section 10.1). Nothing is verified
// here. The package's own `Key` is not used: it keeps a user ID only as UTF-8, and drops a
// revocation that it cannot place.
import type { AnyKeyPacket, PacketList, SignaturePacket } from 'openpgp';
import { hash } from '../../hash/hash.js';
import type { Library } from './library.js';

/** Something that self-signatures are made of: a primary key, a subkey or a user ID. */
export interface Component {
  /** What such a signature hashes before its own fields. */
  signedBytes: Buffer;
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

const SIGNATURE = 2;
const PRIMARY_KEYS = [5, 6];
const SUBKEYS = [7, 14];
/** By packet tag, the byte that starts a user ID or a user attribute when it is hashed. */
const userIdPrefixes = new Map([
  [13, 0xb4],
  [17, 0xd1],
]);

interface Packet {
  tag: number;
  body: Uint8Array;
  parsed: unknown;
}

async function readPackets({ openpgp, config }: Library, block: Buffer): Promise<Packet[]> {
  const { PacketList, SignaturePacket, UnparseablePacket } = openpgp;
  const unparsed = (tag: number): object =>
    class {
      static readonly tag = tag;
      body: Uint8Array = Buffer.alloc(0);
      read(body: Uint8Array): void {
        this.body = body;
      }
      write(): Uint8Array {
        return this.body;
      }
    };
  const { PublicKeyPacket, PublicSubkeyPacket } = openpgp;
  const classes = Object.fromEntries([
    [SIGNATURE, SignaturePacket],
    // The packet of a secret key starts as that of its public key does.
    ...PRIMARY_KEYS.map((tag) => [tag, PublicKeyPacket]),
    ...SUBKEYS.map((tag) => [tag, PublicSubkeyPacket]),
    ...[...userIdPrefixes.keys()].map((tag) => [tag, unparsed(tag)]),
  ]);
  const list = await PacketList.fromBinary(block, classes, config);
  return Array.from(list as PacketList<SignaturePacket>, (packet) =>
    packet instanceof UnparseablePacket
      ? { tag: packet.tag, body: packet.write(), parsed: undefined }
      : {
          tag: (packet.constructor as typeof SignaturePacket).tag,
          body: packet.write(),
          parsed: packet,
        },
  );
}

function framed(prefix: number, lengthSize: number, body: Uint8Array): Buffer {
  const header = Buffer.alloc(1 + lengthSize, prefix);
  header.writeUIntBE(body.length, 1, lengthSize);
  return Buffer.concat([header, body]);
}

/** Undefined for a key of another version than 4 or 6. */
function toKey({ body, parsed }: Packet, primary?: KeyComponent): KeyComponent | undefined {
  const [version, , , , , algorithm = 0] = body;
  if (version !== 4 && version !== 6) return undefined;
  const bytes = version === 4 ? framed(0x99, 2, body) : framed(0x9b, 4, body);
  const digest = hash(version === 4 ? 'sha1' : 'sha256', bytes);
  return {
    packet: parsed as AnyKeyPacket | undefined,
    algorithm,
    id: version === 4 ? digest.slice(-16) : digest.slice(0, 16),
    fingerprint: digest.toUpperCase(),
    signedBytes: primary ? Buffer.concat([primary.signedBytes, bytes]) : bytes,
    signatures: [],
  };
}

/** What `map` already holds under `name`, or else `value`, which it then holds. */
function merged<Value>(map: Map<string, Value>, name: string, value: Value): Value {
  if (!map.has(name)) map.set(name, value);
  return map.get(name) as Value;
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

  /** Throws the reason if the block is of no use. */
  async add(library: Library, block: Buffer): Promise<void> {
    let place: Place | undefined;
    let hasKey = false;
    for (const packet of await readPackets(library, block)) {
      if (packet.tag === SIGNATURE) this.#addSignature(packet, place);
      else place = this.#addComponent(packet, place ?? {});
      hasKey ||= place?.certificate !== undefined;
    }
    if (place !== undefined && !hasKey) throw new Error('a block has no key of version 4 or 6');
  }

  #addComponent(packet: Packet, place: Place): Place {
    if (PRIMARY_KEYS.includes(packet.tag)) {
      const primary = toKey(packet);
      if (primary === undefined) return {};
      const certificate = { primary, subkeys: new Map(), userIds: new Map() };
      return { certificate: merged(this.all, primary.fingerprint, certificate) };
    }
    const { certificate } = place;
    if (certificate === undefined) return place;
    if (SUBKEYS.includes(packet.tag)) {
      const key = toKey(packet, certificate.primary);
      return { certificate, subkey: key && merged(certificate.subkeys, key.fingerprint, key) };
    }
    const prefix = userIdPrefixes.get(packet.tag);
    if (prefix === undefined) return place;
    const bytes = framed(prefix, 4, packet.body);
    const signedBytes = Buffer.concat([certificate.primary.signedBytes, bytes]);
    const userId = { signedBytes, signatures: [] };
    return { ...place, userId: merged(certificate.userIds, bytes.toString('latin1'), userId) };
  }

  /** `place` is undefined before a block's first key, where revocation certificates stand. */
  #addSignature({ body, parsed }: Packet, place: Place | undefined): void {
    const signature = parsed as SignaturePacket | undefined;
    const type = body[body[0] === 3 ? 2 : 1];
    const { certificate, subkey, userId } = place ?? {};
    const isOfKey = type === signatureTypes.keyRevocation;
    if (isOfKey || type === signatureTypes.subkeyRevocation) {
      if (place === undefined && signature === undefined) {
        throw new Error('it has a revocation of an unknown version or algorithm');
      }
      this.revocations.push({ signature, follows: isOfKey ? certificate?.primary : subkey });
    } else if (signature !== undefined) {
      const isDirect = type === signatureTypes.directKey;
      (isDirect ? certificate?.primary : (userId ?? subkey))?.signatures.push(signature);
    }
  }
}
