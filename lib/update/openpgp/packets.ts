// Where OpenPGP packets start and end (RFC 9580, section 4.2).

const packetTags = { signature: 2, 'private key': 5, key: 6 };
const MIN_PACKET_SIZE = 40;
const FIRST_PACKET_BYTE = 0x80;
const NEW_FORMAT = 0xc0;

export interface Packet {
  tag: number;
  /** Of its body. */
  start: number;
  /** Past the last byte if it is cut off, or comes in parts, as only a message's packets may. */
  end: number;
}

/** Undefined if no packet can start with the byte at `at`. */
export function packetAt(bytes: Uint8Array, at: number): Packet | undefined {
  const first = bytes[at] ?? 0;
  if (first < FIRST_PACKET_BYTE) return undefined;
  const [second = 0, third = 0] = [bytes[at + 1], bytes[at + 2]];
  const tag = first < NEW_FORMAT ? (first >> 2) & 0xf : first & 0x3f;
  const packet = (header: number, length: number): Packet => ({
    tag,
    start: at + header,
    end: at + header + length,
  });
  const withLength = (offset: number, size: number): Packet => {
    const digits = bytes.subarray(at + offset, at + offset + size);
    const length = digits.reduce((value, byte) => value * 256 + byte, 0);
    return packet(offset + size, digits.length < size ? Infinity : length);
  };
  if (first < NEW_FORMAT) {
    return (first & 3) === 3 ? packet(1, bytes.length - at - 1) : withLength(1, 1 << (first & 3));
  }
  if (second < 192) return packet(2, second);
  if (second < 224) return packet(3, ((second - 192) << 8) + third + 192);
  return second === 255 ? withLength(2, 4) : packet(2, Infinity);
}

/** The whole packets at the start of `bytes`. */
export function* packetsOf(bytes: Uint8Array): Generator<Packet> {
  let packet = packetAt(bytes, 0);
  for (; packet && packet.end <= bytes.length; packet = packetAt(bytes, packet.end)) yield packet;
}

/** Whether `bytes` start with a packet of this kind, and of a known version. */
export function startsWithPacket(bytes: Uint8Array, kind: keyof typeof packetTags): boolean {
  const packet = bytes.length < MIN_PACKET_SIZE ? undefined : packetAt(bytes, 0);
  const version = packet?.tag === packetTags[kind] ? (bytes[packet.start] ?? 0) : 0;
  return version >= 3 && version <= 6;
}

/** Whether a key or a revocation could start at `at`. */
export function startsPackets(bytes: Uint8Array, at: number): boolean {
  if ((bytes[at] ?? 0) < FIRST_PACKET_BYTE) return false;
  const rest = bytes.subarray(at);
  return startsWithPacket(rest, 'key') || startsWithPacket(rest, 'signature');
}
