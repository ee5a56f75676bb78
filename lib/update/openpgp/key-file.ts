// Finds the OpenPGP packets in a key file. Such files are joined with `cat` or `>>` out of armor,
// binary exports and notes, and any part of them may be a revocation, so none may be passed over.
import { sniffEncoding } from '../../core/text.js';
import { damagedKey, invalidKey } from '../../signature/errors.js';
import { byteText, withRealLineBreaks } from '../document.js';
import { findBlocks, startsWithPacket } from './armor.js';

export interface KeyFile {
  /** The packets of each armored block, and of each binary part. */
  blocks: Buffer[];
  /** All but the binary parts. */
  text: string;
}

/** Tools differ in the title that they give a revocation certificate. */
const TITLES = ['PUBLIC KEY BLOCK', 'SIGNATURE', 'ARMORED FILE'];
const FIRST_PACKET_BYTE = 0x80;
/** Tools wrap armor at 60 to 76 characters. */
const MIN_BASE64_LINE = 60;

/** With its header (RFC 9580, section 4.2). One of open length takes all that follows. */
function packetSize(bytes: Buffer): number {
  const [first = 0, second = 0, third = 0] = bytes;
  const withLength = (start: number, size: number): number =>
    bytes.length < start + size ? Infinity : start + size + bytes.readUIntBE(start, size);
  if (first < 0xc0) return (first & 3) === 3 ? Infinity : withLength(1, 1 << (first & 3));
  if (second < 192) return 2 + second;
  if (second < 224) return 3 + ((second - 192) << 8) + third + 192;
  return second === 255 ? withLength(2, 4) : Infinity;
}

function endOfPackets(bytes: Buffer, start: number): number {
  let end = start;
  while ((bytes[end] ?? 0) >= FIRST_PACKET_BYTE) {
    const rest = bytes.subarray(end);
    if (sniffEncoding(rest).bomLength > 0) break;
    end += packetSize(rest);
  }
  return Math.min(end, bytes.length);
}

function startsPackets(bytes: Buffer, at: number): boolean {
  if ((bytes[at] ?? 0) < FIRST_PACKET_BYTE) return false;
  const rest = bytes.subarray(at);
  return startsWithPacket(rest, 'key') || startsWithPacket(rest, 'signature');
}

/** `>>` joins UTF-8 and UTF-16 in either order. Without its zeros, armor in both is ASCII. */
function decodeText(bytes: Buffer): string {
  const text = bytes.includes('-----')
    ? bytes.toString('latin1', sniffEncoding(bytes).bomLength)
    : byteText(bytes);
  return text.replaceAll('\0', '');
}

function splitBinary(bytes: Buffer): KeyFile {
  const blocks: Buffer[] = [];
  const texts: Buffer[] = [];
  let textStart = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (!startsPackets(bytes, at)) continue;
    texts.push(bytes.subarray(textStart, at));
    textStart = endOfPackets(bytes, at);
    blocks.push(bytes.subarray(at, textStart));
    at = textStart - 1;
  }
  texts.push(bytes.subarray(textStart));
  return { blocks, text: texts.map(decodeText).join('\n') };
}

/** Armor that has lost its line breaks or its dashes is no block, but its Base64 still shows. */
function hasStrayPackets(text: string): boolean {
  let followsBase64 = false;
  for (const [word] of text.replace(/\\[rn]/g, ' ').matchAll(/[A-Za-z\d+/]+/g)) {
    const isBase64 = word.length >= MIN_BASE64_LINE;
    if (isBase64 && !followsBase64 && startsPackets(Buffer.from(word, 'base64'), 0)) return true;
    followsBase64 = isBase64;
  }
  return false;
}

function readArmor(text: string): Buffer[] {
  let rest = text;
  const blocks = TITLES.flatMap((title) => {
    const found = findBlocks(rest, title);
    rest = found.rest;
    return found.blocks;
  });
  if (blocks.includes(undefined)) throw damagedKey('its PGP block is not whole Base64');
  if (hasStrayPackets(rest)) {
    throw damagedKey('it has a key or a revocation without its own BEGIN and END lines');
  }
  return blocks as Buffer[];
}

function refuseOtherKeyStores(bytes: Buffer, text: string): void {
  if (bytes.toString('latin1', 8, 12) === 'KBXf') {
    throw invalidKey("this is gpg's own key store; take the key out with: gpg --export KEY-ID");
  }
  if (
    text.includes('-----BEGIN PGP PRIVATE KEY BLOCK-----') ||
    startsWithPacket(bytes, 'private key')
  ) {
    throw invalidKey('this is a private OpenPGP key; pass the output of: gpg --export KEY-ID');
  }
}

/** Undefined unless this is an OpenPGP key file. */
export function readKeyFile(bytes: Buffer): KeyFile | undefined {
  if (!startsWithPacket(bytes, 'key')) {
    const whole = withRealLineBreaks(decodeText(bytes));
    refuseOtherKeyStores(bytes, whole);
    if (!/-----BEGIN PGP PUBLIC KEY BLOCK-----\s*$/m.test(whole)) return undefined;
  }
  const { blocks, text } = splitBinary(bytes);
  // Every key and signature packet has one of these bytes for its version, and no text does.
  if (['\x03', '\x04', '\x05', '\x06'].some((version) => text.includes(version))) {
    throw damagedKey('it has binary data that is no whole OpenPGP packet');
  }
  const all = [...blocks, ...readArmor(withRealLineBreaks(text))];
  return all.length > 0 ? { blocks: all, text } : undefined;
}
