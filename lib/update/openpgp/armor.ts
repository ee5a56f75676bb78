// The text around OpenPGP packets (RFC 9580, sections 6 and 7). It is read here, and not by the
// openpgp package, which takes only a file's first block and cannot keep bytes that are not UTF-8.
import { limitExceeded } from '../../core/errors.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { byteText, type Document } from '../document.js';
import { damagedSignature } from '../errors.js';
import { checkBlockCount } from './key-file.js';
import { startsWithPacket } from './packets.js';
import { BEGIN_MESSAGE, BEGIN_SIGNATURE } from './recognize.js';

const END_SIGNATURE = '-----END PGP SIGNATURE-----';

const MAX_LINES = 500_000;

const CHECKSUM_LINE = /^=[A-Za-z\d+/]{4}$/;

/** A line without the blanks at its end, which OpenPGP does not sign. */
function trimEnd(line: string): string {
  let end = line.length;
  while (end > 0 && ' \t\r'.includes(line.charAt(end - 1))) end--;
  return line.slice(0, end);
}

/** The checksum is skipped: RFC 9580 forbids refusing a block because of it. */
export function decodeBlock(lines: string[]): Buffer | undefined {
  const start = lines.findIndex((line) => line !== '' && !/^[\w-]+:(?: |$)/.test(line));
  const digits = lines.slice(start).filter((line) => !CHECKSUM_LINE.test(line));
  return start < 0 ? undefined : tryDecodeBase64(digits.join(''));
}

const crcTable = Uint32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 16;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x800000 ? 0x1864cfb : 0);
  return crc;
});

/** True also for a block that states no checksum. */
export function fitsChecksum(lines: string[], bytes: Buffer): boolean {
  const stated = lines.findLast((line) => CHECKSUM_LINE.test(line));
  if (stated === undefined) return true;
  let crc = 0xb704ce;
  for (let i = 0; i < bytes.length; i++) {
    crc = ((crc << 8) & 0xffffff) ^ (crcTable[(crc >> 16) ^ (bytes[i] as number)] as number);
  }
  return Buffer.from(stated.slice(1), 'base64').readUIntBE(0, 3) === crc;
}

/** The inside of a block, or the text between two, which has neither a BEGIN nor an END line. */
export interface Section {
  /** The number of its BEGIN line, or else of its first. */
  line: number;
  lines: string[];
  hasBegin: boolean;
  hasEnd: boolean;
  /** Whether its BEGIN line is commented out. */
  isCommented: boolean;
}

/** Files joined with `cat` may have these before a BEGIN line: an END line, and a BOM. */
const JOINT = /^(?:-----END PGP [A-Z ]+-----)?\s*(?:\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*/;

/** Other text before a BEGIN line is a title that lacks its line break. */
const COMMENT_MARK = /^(?:[#;:>%]|\/\/|--)/;

/** Cuts a text at the BEGIN and END lines with these titles. */
export function splitArmor(text: string, titles: string[], label: string): Section[] {
  const lines = text.split(/\r\n|[\r\n]/, MAX_LINES + 1);
  if (lines.length > MAX_LINES) {
    throw limitExceeded(
      `${label} has more than ${MAX_LINES} lines; check that it is the right file`,
    );
  }
  const begins = titles.map((title) => `-----BEGIN PGP ${title}-----`);
  const ends = titles.map((title) => `-----END PGP ${title}-----`);
  const sections: Section[] = [];
  const open = (line: number, hasBegin: boolean, isCommented = false): Section => {
    sections.push({ line, lines: [], hasBegin, hasEnd: false, isCommented });
    return sections.at(-1) as Section;
  };
  let section = open(1, false);
  let isDisarmed = false;
  let blockCount = 0;
  for (const [i, untrimmed] of lines.entries()) {
    const line = untrimmed.trim();
    if (ends.some((end) => line.startsWith(end))) {
      if (isDisarmed) sections.pop();
      else if (!section.hasBegin) checkBlockCount(++blockCount);
      section.hasEnd = true;
      [section, isDisarmed] = [open(i + 1, false), false];
    }
    section.lines.push(line);
    const begin = begins.find((marker) => line.endsWith(marker));
    if (begin !== undefined) {
      checkBlockCount(++blockCount);
      const prefix = line.slice(0, -begin.length).replace(JOINT, '');
      // gpg disarms a stored revocation certificate with a colon.
      isDisarmed = prefix === ':';
      section = open(i + 1, !isDisarmed, COMMENT_MARK.test(prefix));
    }
  }
  return sections;
}

export interface Armored {
  /** One that lacks either end, or is not Base64, is undefined. */
  blocks: (Buffer | undefined)[];
}

/** Every block with this title. */
export function findBlocks(text: string, title: string, label: string): Armored {
  const blocks = splitArmor(text, [title], label)
    .filter(({ hasBegin, hasEnd }) => hasBegin || hasEnd)
    .map(({ lines, hasBegin, hasEnd }) => (hasBegin && hasEnd ? decodeBlock(lines) : undefined));
  return { blocks };
}

/** The packets of a detached signature, armored or not. */
export function signaturePackets({ bytes, label }: Document): Buffer {
  if (startsWithPacket(bytes, 'signature')) return bytes;
  const { blocks } = findBlocks(byteText(bytes), 'SIGNATURE', label);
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
