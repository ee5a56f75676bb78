// The text around OpenPGP packets (RFC 9580, sections 6 and 7). It is read here, and not by the
// openpgp package, which takes only a file's first block and cannot keep bytes that are not UTF-8.
import { limitExceeded } from '../../core/errors.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { byteText, type Document } from '../document.js';
import { damagedSignature } from '../errors.js';

export const BEGIN_MESSAGE = '-----BEGIN PGP SIGNED MESSAGE-----';
export const BEGIN_SIGNATURE = '-----BEGIN PGP SIGNATURE-----';
const END_SIGNATURE = '-----END PGP SIGNATURE-----';

const packetTags = { signature: 2, 'private key': 5, key: 6 };
const MIN_PACKET_SIZE = 40;
const MAX_LINES = 500_000;

/** Whether `bytes` start with a packet of this kind, and of a known version. */
export function startsWithPacket(bytes: Buffer, kind: keyof typeof packetTags): boolean {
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

/** A line without the blanks at its end, which OpenPGP does not sign. */
function trimEnd(line: string): string {
  let end = line.length;
  while (end > 0 && ' \t\r'.includes(line.charAt(end - 1))) end--;
  return line.slice(0, end);
}

/** The checksum is skipped: RFC 9580 forbids refusing a block because of it. */
function decodeBlock(lines: string[]): Buffer | undefined {
  const start = lines.findIndex((line) => line !== '' && !/^[\w-]+:(?: |$)/.test(line));
  const digits = lines.slice(start).filter((line) => !/^=[A-Za-z\d+/]{4}$/.test(line));
  return start < 0 ? undefined : tryDecodeBase64(digits.join(''));
}

export interface Armored {
  /** One that lacks either end, or is not Base64, is undefined. */
  blocks: (Buffer | undefined)[];
  /** The text without what is inside those blocks. */
  rest: string;
}

/** Every block with this title. */
export function findBlocks(text: string, title: string): Armored {
  const blocks: Armored['blocks'] = [];
  const rest: string[] = [];
  let body: string[] | undefined;
  let disarmedAt: number | undefined;
  for (const untrimmed of text.split(/\r\n|[\r\n]/)) {
    const line = untrimmed.trim();
    // Files joined with `cat` may lack a line break between blocks, or have a BOM there.
    if (line.startsWith(`-----END PGP ${title}-----`)) {
      if (disarmedAt === undefined) blocks.push(body && decodeBlock(body));
      else rest.length = disarmedAt;
      [body, disarmedAt] = [undefined, undefined];
    }
    (body ?? rest).push(line);
    if (body === undefined && line.endsWith(`-----BEGIN PGP ${title}-----`)) {
      // gpg disarms a stored revocation certificate with a colon.
      disarmedAt = line.startsWith(':') ? rest.length : undefined;
      if (disarmedAt === undefined) body = [];
    }
  }
  if (body !== undefined) blocks.push(undefined);
  return { blocks, rest: rest.join('\n') };
}

/** The packets of a detached signature, armored or not. */
export function signaturePackets({ bytes, label }: Document): Buffer {
  if (startsWithPacket(bytes, 'signature')) return bytes;
  const { blocks } = findBlocks(byteText(bytes), 'SIGNATURE');
  if (blocks.length === 0 || blocks.includes(undefined)) {
    throw damagedSignature(label, 'it is not a whole OpenPGP signature');
  }
  return Buffer.concat(blocks as Buffer[]);
}

export interface Clearsigned {
  /** The signed lines, each ended by LF. The signature leaves out the last LF. */
  content: Buffer;
  /** From the `Hash:` headers, which are not signed. */
  hashNames: string[];
  signature: Buffer;
  hasUnsignedText: boolean;
}

/** Undefined unless the document holds a clearsigned message. */
export function parseClearsigned({ bytes, label }: Document): Clearsigned | undefined {
  const text = byteText(bytes);
  if (!text.includes(BEGIN_MESSAGE)) return undefined;
  const lines = text.split('\n', MAX_LINES + 1).map(trimEnd);
  if (lines.length > MAX_LINES) {
    throw limitExceeded(`${label} has more than ${MAX_LINES} lines; use a detached signature`);
  }
  const start = lines.indexOf(BEGIN_MESSAGE);
  const blank = lines.indexOf('', start);
  const middle = lines.indexOf(BEGIN_SIGNATURE, blank);
  const end = lines.indexOf(END_SIGNATURE, middle);
  const signature = decodeBlock(lines.slice(middle + 1, end));
  if (Math.min(start, blank, middle, end) < 0 || signature === undefined) {
    throw damagedSignature(label, 'its signed message is cut off or malformed');
  }
  const headers = lines.slice(start + 1, blank);
  if (!headers.every((line) => line.startsWith('Hash: '))) {
    throw damagedSignature(label, "it has a header other than 'Hash:', which is not signed");
  }
  const signed = lines.slice(blank + 1, middle).map((line) => line.replace(/^- /, ''));
  return {
    content: Buffer.from(`${signed.join('\n')}\n`, 'latin1'),
    hashNames: headers.flatMap((line) => line.slice(6).split(',')).map((name) => name.trim()),
    signature,
    hasUnsignedText: lines.some((line, i) => (i < start || i > end) && line !== ''),
  };
}
