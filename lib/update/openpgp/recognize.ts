// How OpenPGP's documents start. Browsers load this too, to name what they cannot verify.
import type { Sample } from '../foreign/sample.js';
import type { Identity } from '../formats/format.js';

export const BEGIN_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----';
export const BEGIN_SIGNATURE = '-----BEGIN PGP SIGNATURE-----';

const packetTags = { signature: 2, 'private key': 5, key: 6 };
const MIN_PACKET_SIZE = 40;

/** Whether `bytes` start with a packet of this kind, and of a known version. */
export function startsWithPacket(bytes: Uint8Array, kind: keyof typeof packetTags): boolean {
  if (bytes.length < MIN_PACKET_SIZE) return false;
  const [first = 0, second = 0] = bytes;
  const isNewFormat = first >= 0xc0;
  if (first < 0x80 || (isNewFormat ? first & 0x3f : (first >> 2) & 0xf) !== packetTags[kind]) {
    return false;
  }
  const newFormatLength = second < 192 ? 1 : second < 255 ? 2 : 5;
  const version = bytes[1 + (isNewFormat ? newFormatLength : 1 << (first & 3))] ?? 0;
  return version >= 3 && version <= 6;
}

/** Armor, a packet compressed in one of three ways, or a one-pass signature in either framing. */
const MESSAGE_STARTS = [
  '-----BEGIN PGP MESSAGE-----',
  '\xa3\x01',
  '\xa3\x02',
  '\xa3\x03',
  '\x90\x0d\x03',
  '\xc4\x0d\x03',
];

export function recognizeOpenpgp({ bytes, text }: Sample): Identity | undefined {
  const isArmored = text.startsWith(BEGIN_SIGNATURE) || text.startsWith(BEGIN_MESSAGE);
  if (isArmored || startsWithPacket(bytes, 'signature')) {
    return { kind: 'signature', format: 'openpgp' };
  }
  if (startsWithPacket(bytes, 'key')) return { kind: 'key' };
  if (!MESSAGE_STARTS.some((start) => text.startsWith(start))) return undefined;
  const advice = 'use gpg, or --detach-sign';
  return { kind: 'foreign', name: 'the output of gpg --sign', advice, onlyFor: 'openpgp' };
}
