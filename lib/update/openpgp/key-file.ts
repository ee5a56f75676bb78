// Recognises a file of OpenPGP keys. Such files are joined with `cat` or `>>` out of armor,
// binary exports and notes, and any part of them may be a revocation, so none may be passed over.
import { sniffEncoding } from '../../core/text.js';
import { damagedKey, invalidKey } from '../../signature/errors.js';
import { byteText, withRealLineBreaks } from '../document.js';
import { packetAt, startsPackets, startsWithPacket } from './packets.js';

export interface KeyFile {
  /** Each binary part, and then `text`, whose armor is read only when a key is needed. */
  blocks: Buffer[];
  /** All but the binary parts. */
  text: string;
}

function endOfPackets(bytes: Buffer, start: number): number {
  let end = start;
  for (let packet = packetAt(bytes, end); packet; packet = packetAt(bytes, end)) {
    if (sniffEncoding(bytes.subarray(end)).bomLength > 0) break;
    end = packet.end;
  }
  return Math.min(end, bytes.length);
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
