// The files of minisign and signify, which share their layout:
//
//   key        untrusted comment: TEXT / Base64 of 'Ed', key ID (8), Ed25519 key (32)
//   signature  untrusted comment: TEXT / Base64 of 'Ed' or 'ED', key ID (8), signature (64)
//   minisign adds  trusted comment: TEXT / Base64 of a signature over the first one and that TEXT
//
// 'ED' marks a signature of the file's BLAKE2b-512 digest. Neither the tag nor the ID is signed.
import { type Bytes, bytesToText, decodeLatin1, decodeUtf8, encodeLatin1 } from '#platform';
import { concatBytes } from '../../core/bytes.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { byteText, nonBlankLines } from '../document.js';
import { damagedSignature } from '../errors.js';
import type { Sample } from '../foreign/sample.js';
import type { Identity } from './format.js';

export const UNTRUSTED = 'untrusted comment:';
export const TRUSTED = 'trusted comment: ';
export const PREHASH_SIZE = 64;

const KEY_LINE = /^RW[A-Za-z\d+/]{54}$/;
const HEADER_SIZE = 10;
const SIGNATURE_SIZE = 64;
const GZIP_COMMENT_START = 10;

export interface KeyLine {
  id: Bytes;
  key: Bytes;
  /** Empty for a key given alone. */
  comment: string;
}

export interface SignatureLine {
  prehashed: boolean;
  id: Bytes;
  signature: Bytes;
}

export interface MinisignSignature extends SignatureLine {
  trustedComment: Bytes;
  commentSignature: Bytes;
}

/** As minisign prints it: a little-endian number. */
export function formatKeyId(id: Bytes): string {
  return bytesToText(Uint8Array.from(id).reverse(), 'hex').toUpperCase();
}

const tagOf = (line: Bytes): string => decodeLatin1(line.subarray(0, 2));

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
    if (!bytes || tagOf(bytes) !== 'Ed') return [];
    const above = lines[i - 1] ?? '';
    const comment = above.startsWith(UNTRUSTED) ? above.slice(UNTRUSTED.length) : '';
    return [{ id: bytes.subarray(2, HEADER_SIZE), key: bytes.subarray(HEADER_SIZE), comment }];
  });
}

function recognizeCommented(text: string): Identity | undefined {
  const [, line = '', third] = nonBlankLines(text);
  if (!/^R[UW]\S{97}=\s*$/.test(line)) {
    return findKeyLines(text).length > 0 ? { kind: 'key' } : undefined;
  }
  if (!third?.startsWith(TRUSTED)) return { kind: 'signature', format: 'signify' };
  return { kind: 'signature', format: line.startsWith('RU') ? 'minisign' : 'minisign-legacy' };
}

export function recognizeMinisign({ text }: Sample): Identity | undefined {
  if (text.startsWith(UNTRUSTED)) return recognizeCommented(text);
  const unwrapped = unwrapTauri(text);
  const found = unwrapped === undefined ? undefined : recognizeCommented(unwrapped);
  return found?.kind === 'signature' ? { kind: 'signature', format: 'tauri' } : found;
}

/** `signify -z` keeps its signature in the comment of a gzip header. */
export function recognizeSignedGzip({ text }: Sample): Identity | undefined {
  if (!text.startsWith('\x1f\x8b') || !text.startsWith(UNTRUSTED, GZIP_COMMENT_START)) {
    return undefined;
  }
  return { kind: 'foreign', name: 'a file signed with signify -z', advice: 'use signify -Vz' };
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
  const tag = tagOf(bytes);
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
  const trustedComment = encodeLatin1(comment.slice(TRUSTED.length));
  return { ...first, trustedComment, commentSignature };
}

function encodeLine(tag: string, id: Bytes, body: Uint8Array): string {
  return bytesToText(concatBytes([encodeLatin1(tag), id, body]), 'base64');
}

export function formatMinisignKey(id: Bytes, key: Uint8Array): string {
  return `${UNTRUSTED} minisign public key ${formatKeyId(id)}\n${encodeLine('Ed', id, key)}\n`;
}

export function formatMinisignSignature(parts: MinisignSignature): string {
  return [
    `${UNTRUSTED} signature from a hashwright key`,
    encodeLine(parts.prehashed ? 'ED' : 'Ed', parts.id, parts.signature),
    TRUSTED + decodeUtf8(parts.trustedComment),
    `${bytesToText(parts.commentSignature, 'base64')}\n`,
  ].join('\n');
}
