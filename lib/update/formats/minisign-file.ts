// The files of minisign and signify, which share their layout:
//
//   key        untrusted comment: TEXT / Base64 of 'Ed', key ID (8), Ed25519 key (32)
//   signature  untrusted comment: TEXT / Base64 of 'Ed' or 'ED', key ID (8), signature (64)
//   minisign adds  trusted comment: TEXT / Base64 of a signature over the first one and that TEXT
//
// 'ED' marks a signature of the file's BLAKE2b-512 digest. Neither the tag nor the ID is signed.
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { byteText, nonBlankLines } from '../document.js';
import { damagedSignature } from '../errors.js';

export const UNTRUSTED = 'untrusted comment:';
export const TRUSTED = 'trusted comment: ';
export const PREHASH_SIZE = 64;

const KEY_LINE = /^RW[A-Za-z\d+/]{54}$/;
const HEADER_SIZE = 10;
const SIGNATURE_SIZE = 64;

export interface KeyLine {
  id: Buffer;
  key: Buffer;
  /** Empty for a key given alone. */
  comment: string;
}

export interface SignatureLine {
  prehashed: boolean;
  id: Buffer;
  signature: Buffer;
}

export interface MinisignSignature extends SignatureLine {
  trustedComment: Buffer;
  commentSignature: Buffer;
}

/** As minisign prints it: a little-endian number. */
export function formatKeyId(id: Buffer): string {
  return Buffer.from(id).reverse().toString('hex').toUpperCase();
}

/** The file inside Tauri's Base64, or undefined if `text` is not that. */
export function unwrapTauri(text: string): string | undefined {
  const inner = tryDecodeBase64(text, { padding: false });
  const unwrapped = inner && byteText(inner);
  return unwrapped?.startsWith(UNTRUSTED) ? unwrapped : undefined;
}

export function findKeyLines(text: string): KeyLine[] {
  const lines = nonBlankLines(text).map((line) => line.trim());
  return lines.flatMap((line, i) => {
    const bytes = KEY_LINE.test(line) ? tryDecodeBase64(line) : undefined;
    if (bytes?.toString('latin1', 0, 2) !== 'Ed') return [];
    const above = lines[i - 1] ?? '';
    const comment = above.startsWith(UNTRUSTED) ? above.slice(UNTRUSTED.length) : '';
    return [{ id: bytes.subarray(2, HEADER_SIZE), key: bytes.subarray(HEADER_SIZE), comment }];
  });
}

/** Reads the two lines that both tools' signatures start with. */
export function parseSignatureLines([comment, line]: string[], label: string): SignatureLine {
  if (!comment?.trimStart().startsWith(UNTRUSTED)) {
    throw damagedSignature(label, `it does not start with '${UNTRUSTED}'`);
  }
  const bytes = tryDecodeBase64(line ?? '');
  if (bytes?.length !== HEADER_SIZE + SIGNATURE_SIZE) {
    throw damagedSignature(label, 'its second line is cut off or is not Base64');
  }
  const tag = bytes.toString('latin1', 0, 2);
  if (tag !== 'Ed' && tag !== 'ED') throw damagedSignature(label, 'its algorithm is unknown');
  return {
    prehashed: tag === 'ED',
    id: bytes.subarray(2, HEADER_SIZE),
    signature: bytes.subarray(HEADER_SIZE),
  };
}

export function parseMinisignSignature(text: string, label: string): MinisignSignature {
  const lines = nonBlankLines(text);
  const first = parseSignatureLines(lines, label);
  const [, , comment, line = '', extra] = lines;
  if (!comment?.startsWith(TRUSTED)) throw damagedSignature(label, 'it has no trusted comment');
  const commentSignature = tryDecodeBase64(line);
  if (commentSignature?.length !== SIGNATURE_SIZE) {
    throw damagedSignature(label, 'its fourth line is cut off or is not Base64');
  }
  if (extra !== undefined) throw damagedSignature(label, 'there is text after its fourth line');
  const trustedComment = Buffer.from(comment.slice(TRUSTED.length), 'latin1');
  return { ...first, trustedComment, commentSignature };
}

function encodeLine(tag: string, id: Buffer, body: Uint8Array): string {
  return Buffer.concat([Buffer.from(tag), id, body]).toString('base64');
}

export function formatMinisignKey(id: Buffer, key: Uint8Array): string {
  return `${UNTRUSTED} minisign public key ${formatKeyId(id)}\n${encodeLine('Ed', id, key)}\n`;
}

export function formatMinisignSignature(parts: MinisignSignature): string {
  return [
    `${UNTRUSTED} signature from a hashwright key`,
    encodeLine(parts.prehashed ? 'ED' : 'Ed', parts.id, parts.signature),
    TRUSTED + parts.trustedComment.toString(),
    `${parts.commentSignature.toString('base64')}\n`,
  ].join('\n');
}
