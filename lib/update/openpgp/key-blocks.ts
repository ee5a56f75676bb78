// Takes the packets out of a key file's armor, and what it can out of armor that is damaged.
import { invalidKey } from '../../signature/errors.js';
import type { OpenpgpKeys } from '../keys/trusted-key.js';
import { decodeBlock, fitsChecksum, type Section, splitArmor } from './armor.js';
import { encodedKeysIn, readingsOf } from './key-file.js';
import { startsPackets } from './packets.js';

/** An armored block, or a binary part. */
export interface KeyBlock {
  /** How messages name it. */
  where: string;
  bytes: Buffer;
  fitsChecksum: boolean;
  damage?: {
    fault: string;
    /** A lost or added character shifts all later Base64, so these have it in every alignment. */
    otherReadings: Buffer[];
  };
}

/** A block of which some or all is of no use. */
export interface Unread {
  /** How messages name the block. */
  where: string;
  /** What is wrong with it, as the rest of a sentence. */
  fault: string;
  /** The block, with zeros in place of what was read. */
  bytes: Buffer;
  /** Whether the start of a revocation is among those bytes. */
  hasRevocation: boolean;
  /** Whether nothing shows which key it belongs to. */
  isOfUnknownKey: boolean;
}

/** Tools differ in the title that they give a revocation certificate. */
const TITLES = ['PUBLIC KEY BLOCK', 'SIGNATURE', 'ARMORED FILE'];
/** Tools wrap armor at 60 to 76 characters. */
const MIN_BASE64_LINE = 60;

/** Armor that has lost its line breaks or its dashes is no block, but its Base64 still shows. */
function findPackets(text: string): number | undefined {
  let followsBase64 = false;
  for (const { 0: word, index } of text.matchAll(/[A-Za-z\d+/]+/g)) {
    const isBase64 = word.length >= MIN_BASE64_LINE;
    if (isBase64 && !followsBase64 && startsPackets(Buffer.from(word, 'base64'), 0)) return index;
    followsBase64 = isBase64;
  }
  return undefined;
}

function faultOf({ hasBegin, hasEnd }: Section): string {
  if (hasBegin) return hasEnd ? 'is not whole Base64' : 'is cut off before its END line';
  return hasEnd ? 'lacks its BEGIN line' : 'lacks its BEGIN and END lines';
}

/** Undefined for plain text, such as the listing above a key. */
function readSection(section: Section, label: string): KeyBlock | undefined {
  const { lines, hasBegin, hasEnd } = section;
  const at = (line: number): string => `the block at line ${line} of ${label}`;
  const whole = hasBegin && hasEnd ? decodeBlock(lines) : undefined;
  if (whole && section.isCommented) {
    // As a damaged block, it can revoke a key, but none of its keys can sign.
    const damage = { fault: 'has other text at the start of its BEGIN line', otherReadings: [] };
    return { where: at(section.line), bytes: whole, fitsChecksum: true, damage };
  }
  if (whole) {
    return { where: at(section.line), bytes: whole, fitsChecksum: fitsChecksum(lines, whole) };
  }
  const text = lines.join('\n').replace(/\\[rn]/g, ' ');
  const isBare = !hasBegin && !hasEnd;
  const start = findPackets(text) ?? (isBare ? encodedKeysIn(text).next().value : undefined);
  if (start === undefined && isBare) return undefined;
  const before = text.slice(0, start);
  const [bytes, ...shifted] = readingsOf(text.slice(before.length));
  return {
    where: at(section.line + (hasBegin ? 0 : before.split('\n').length - 1)),
    bytes: bytes as Buffer,
    fitsChecksum: true,
    damage: { fault: faultOf(section), otherReadings: [...shifted, ...readingsOf(before)] },
  };
}

/** Never empty. */
export function keyBlocksOf({ blocks, label }: OpenpgpKeys): KeyBlock[] {
  const found = blocks.flatMap((bytes, i) => {
    if (startsPackets(bytes, 0)) {
      return { where: `binary part ${i + 1} of ${label}`, bytes, fitsChecksum: true };
    }
    const sections = splitArmor(bytes.toString('latin1'), TITLES, label);
    return sections.flatMap((section) => readSection(section, label) ?? []);
  });
  if (found.length > 0) return found;
  throw invalidKey(
    `${label} has only a block that a colon before its BEGIN line disarms; to use it, remove that`,
  );
}
