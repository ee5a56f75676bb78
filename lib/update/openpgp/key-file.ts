// Recognises a file of OpenPGP keys. Such files are joined with `cat` or `>>` out of armor,
// binary exports and notes, and any part of them may be a revocation, so none may be passed over.
import { limitExceeded } from '../../core/errors.js';
import { sniffEncoding } from '../../core/text.js';
import { damagedKey, invalidKey } from '../../signature/errors.js';
import { byteText, withRealLineBreaks } from '../document.js';
import { keyPacketAt, packetAt, startsPackets, startsWithPacket } from './packets.js';

export interface KeyFile {
  /** Each binary part, and then `text`, whose armor is read only when a key is needed. */
  blocks: Buffer[];
  /** All but the binary parts. */
  text: string;
}

/** A large project's KEYS file has a few hundred. */
const MAX_BLOCKS = 10_000;

export function checkBlockCount(count: number): void {
  if (count <= MAX_BLOCKS) return;
  throw limitExceeded(`an OpenPGP file has more than ${MAX_BLOCKS} blocks; keep only the signer's`);
}

/** The bytes that the text gives with 0, 1, 2 and 3 of its first digits left out. */
export function readingsOf(text: string): Buffer[] {
  const digits = text.replace(/[^A-Za-z\d+/]+/g, '');
  return [0, 1, 2, 3].map((skipped) => Buffer.from(digits.slice(skipped), 'base64'));
}

/** What each byte of a file was taken for. */
const [TEXT, PACKET, BODY_START] = [0, 1, 2];

/** Marks the packets from `start` on in `roles`, and gives their end. */
function markPackets(bytes: Buffer, start: number, roles: Uint8Array): number {
  let end = start;
  for (let packet = packetAt(bytes, end); packet; packet = packetAt(bytes, end)) {
    if (sniffEncoding(bytes.subarray(end, end + 4)).bomLength > 0) break;
    roles.fill(PACKET, end, packet.end);
    if (packet.start < packet.end) roles[packet.start] = BODY_START;
    end = packet.end;
  }
  return Math.min(end, bytes.length);
}

/** Both also match in UTF-16. */
const BEGIN_LINE = /B\0?E\0?G\0?I\0?N\0? \0?P\0?G\0?P/g;
const BASE64_LINES = /(?<![A-Za-z\d+/\0])[A-Za-z\d+/\0]{60}[A-Za-z\d+/\0\r\n]*/g;

/** The start of each run of Base64 that holds a key or a key's signature, in any alignment. */
export function* encodedKeysIn(text: string): Generator<number, undefined> {
  const hasKeyPacket = (data: Buffer): boolean => data.some((_, at) => keyPacketAt(data, at));
  for (const { 0: lines, index } of text.matchAll(BASE64_LINES)) {
    if (readingsOf(lines).some(hasKeyPacket)) yield index;
  }
}

/**
 * A packet that is cut off takes what follows for its own rest, and may then look whole. So does a
 * note whose first letter is not ASCII. Nothing is taken back out of a packet, since strangers can
 * add packets to a key, and what they hold must not become trusted.
 */
function hasRunOnPacket(bytes: Buffer, roles: Uint8Array): boolean {
  for (let at = 0; at < bytes.length; at++) {
    const packet = roles[at] === TEXT ? undefined : keyPacketAt(bytes, at);
    if (packet && roles[packet.start] !== BODY_START) return true;
  }
  const text = bytes.toString('latin1');
  for (const { index } of text.matchAll(BEGIN_LINE)) if (roles[index] !== TEXT) return true;
  for (const index of encodedKeysIn(text)) if (roles[index] !== TEXT) return true;
  return false;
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
  const roles = new Uint8Array(bytes.length);
  let textStart = 0;
  for (let at = 0; at < bytes.length; at++) {
    if (!startsPackets(bytes, at)) continue;
    texts.push(bytes.subarray(textStart, at));
    textStart = markPackets(bytes, at, roles);
    checkBlockCount(blocks.push(bytes.subarray(at, textStart)));
    at = textStart - 1;
  }
  if (blocks.length > 0 && hasRunOnPacket(bytes, roles)) {
    throw invalidKey(
      'a binary OpenPGP key in it is cut off, or is followed by a note that does not start in ' +
        'ASCII, and so hides what comes next, which might be a revocation; get the file again ' +
        'from its publisher, or give its parts as separate files',
    );
  }
  texts.push(bytes.subarray(textStart));
  return { blocks, text: texts.map(decodeText).join('\n') };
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
  return { blocks: [...blocks, Buffer.from(withRealLineBreaks(text), 'latin1')], text };
}
