// Where OpenPGP packets start and end (RFC 9580, section 4.2).

const packetTags = { signature: 2, 'private key': 5, key: 6 };
const MIN_PACKET_SIZE = 40;
const FIRST_PACKET_BYTE = 0x80;
const NEW_FORMAT = 0xc0;

export interface Packet {
  tag: number;
  /** Of its body. */
  start: number;
  /** Past the last byte if it is cut off, or states no whole length, as only a message's may. */
  end: number;
}

/** Infinity if `bytes` end first. */
function numberAt(bytes: Uint8Array, at: number, size: number): number {
  let value = 0;
  for (let i = at; i < at + size; i++) value = value * 256 + (bytes[i] ?? Infinity);
  return value;
}

/** Undefined if no packet can start with the byte at `at`. */
export function packetAt(bytes: Uint8Array, at: number): Packet | undefined {
  const first = bytes[at] ?? 0;
  if (first < FIRST_PACKET_BYTE) return undefined;
  const tag = first < NEW_FORMAT ? (first >> 2) & 0xf : first & 0x3f;
  const packet = (header: number, length: number): Packet => ({
    tag,
    start: at + header,
    end: at + header + length,
  });
  if (first < NEW_FORMAT) {
    const size = 1 << (first & 3);
    return size === 8 ? packet(1, Infinity) : packet(1 + size, numberAt(bytes, at + 1, size));
  }
  const second = bytes[at + 1] ?? 0;
  if (second < 192) return packet(2, second);
  if (second < 224) return packet(3, numberAt(bytes, at + 1, 2) - 0xc000 + 192);
  return second === 255 ? packet(6, numberAt(bytes, at + 2, 4)) : packet(2, Infinity);
}

/** The whole packets at the start of `bytes`. */
export function* packetsOf(bytes: Uint8Array): Generator<Packet> {
  let packet = packetAt(bytes, 0);
  for (; packet && packet.end <= bytes.length; packet = packetAt(bytes, packet.end)) yield packet;
}

/** The tag of the packet at `at`, if it is of a known version. */
function versionedTagAt(bytes: Uint8Array, at: number): number | undefined {
  const packet = bytes.length - at < MIN_PACKET_SIZE ? undefined : packetAt(bytes, at);
  const version = packet ? (bytes[packet.start] ?? 0) : 0;
  return version >= 3 && version <= 6 ? packet?.tag : undefined;
}

/** Whether `bytes` start with a packet of this kind, and of a known version. */
export function startsWithPacket(bytes: Uint8Array, kind: keyof typeof packetTags): boolean {
  return versionedTagAt(bytes, 0) === packetTags[kind];
}

/** Whether a key or a revocation could start at `at`. */
export function startsPackets(bytes: Uint8Array, at: number): boolean {
  const tag = versionedTagAt(bytes, at);
  return tag === packetTags.key || tag === packetTags.signature;
}

const SIGNING_ALGORITHMS = [1, 3, 17, 19, 20, 22, 27, 28];
const MAX_HASH_ALGORITHM = 14;
const CREATION_TIME = 2;
/** Tools put the date among the first few subpackets, in far fewer bytes than this. */
const [MAX_SUBPACKETS, MAX_HASHED_SIZE] = [16, 4096];

function namesAlgorithms(bytes: Uint8Array, at: number): boolean {
  const hash = bytes[at + 1] ?? 0;
  return SIGNING_ALGORITHMS.includes(bytes[at] ?? 0) && hash > 0 && hash <= MAX_HASH_ALGORITHM;
}

/**
 * Whether the first fields of a signature of one of these types stand at `at`. Its version, type
 * and algorithms are common in other data, so a date must follow, unless `bytes` end right there.
 */
export function hasSignatureFields(bytes: Uint8Array, at: number, types: number[]): boolean {
  const version = bytes[at];
  if (version === 3) {
    const isOfType = bytes[at + 1] === 5 && types.includes(bytes[at + 2] ?? 0);
    return isOfType && (at + 16 >= bytes.length || namesAlgorithms(bytes, at + 15));
  }
  if (version !== 4 && version !== 6) return false;
  if (!types.includes(bytes[at + 1] ?? 0) || !namesAlgorithms(bytes, at + 2)) return false;
  const lengthSize = version === 4 ? 2 : 4;
  let next = at + 4 + lengthSize;
  if (next > bytes.length) return true;
  const end = next + numberAt(bytes, at + 4, lengthSize);
  if (end - next > MAX_HASHED_SIZE) return false;
  for (let i = 0; i < MAX_SUBPACKETS && next < end; i++) {
    const first = bytes[next] ?? 0;
    const header = first < 192 ? 1 : first < 255 ? 2 : 5;
    if (next + header >= bytes.length) return i === 0;
    let length = first;
    if (header === 2) length = numberAt(bytes, next, 2) - 0xc000 + 192;
    if (header === 5) length = numberAt(bytes, next + 1, 4);
    if (length === 0) return false;
    const type = (bytes[next + header] as number) & 0x7f;
    next += header + length;
    if (type === CREATION_TIME && length === 5) return next <= end;
  }
  return false;
}

/** By algorithm, what a signing key holds: a curve's name, how many numbers, and plain bytes. */
const keyLayouts: Record<number, { hasCurve?: true; numbers?: number; size?: number }> = {
  1: { numbers: 2 },
  3: { numbers: 2 },
  17: { numbers: 4 },
  19: { hasCurve: true, numbers: 1 },
  22: { hasCurve: true, numbers: 1 },
  27: { size: 32 },
  28: { size: 57 },
};
/** A signature, gpg's trust packet, or a user ID. */
const TAGS_AFTER_KEY = [2, 12, 13];

function hasKeyFields(bytes: Uint8Array, { start, end }: Packet): boolean {
  if (bytes[start] === 6) return numberAt(bytes, start + 6, 4) === end - start - 10;
  const layout = bytes[start] === 4 && keyLayouts[bytes[start + 5] ?? 0];
  if (!layout) return false;
  const { hasCurve, numbers = 0, size = 0 } = layout;
  let at = start + 6 + size + (hasCurve ? 1 + numberAt(bytes, start + 6, 1) : 0);
  for (let i = 0; i < numbers && at < end; i++) at += 2 + Math.ceil(numberAt(bytes, at, 2) / 8);
  return at === end && TAGS_AFTER_KEY.includes(packetAt(bytes, end)?.tag ?? 0);
}

/** All that are about a key, but for the one that stands inside a subkey's binding. */
const TYPES_IN_EXPORTS = [0x10, 0x11, 0x12, 0x13, 0x18, 0x1f, 0x20, 0x28, 0x30];

/** A key or its signature at `at`, by enough of its fields to search any data for one. */
export function keyPacketAt(bytes: Uint8Array, at: number): Packet | undefined {
  const packet = startsPackets(bytes, at) ? packetAt(bytes, at) : undefined;
  if (packet === undefined || packet.end === Infinity) return undefined;
  const hasFields =
    packet.tag === packetTags.key
      ? hasKeyFields(bytes, packet)
      : hasSignatureFields(bytes, packet.start, TYPES_IN_EXPORTS);
  return hasFields ? packet : undefined;
}
