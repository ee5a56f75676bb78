// Keys, signatures and lists, which are held whole, and their text as people save it.
import { type Bytes, decodeLatin1, encodeUtf8 } from '#platform';
import { concatBytes, type Data, toBytes } from '../core/bytes.js';
import { limitExceeded } from '../core/errors.js';
import { decodeSavedText, sniffEncoding } from '../core/text.js';

export const MiB = 2 ** 20;
export const MAX_SIGNATURE_SIZE = MiB;
/** A large project's KEYS file takes a few MiB. */
export const MAX_KEY_FILE_SIZE = 16 * MiB;
/** For a checksum list, and for any message that is inside its signature. */
export const MAX_LIST_SIZE = 16 * MiB;

/** A key, a signature or a list, held whole. */
export interface Document {
  bytes: Bytes;
  /** How messages name it. */
  label: string;
}

/** A copy, which cannot change between its check and its use. It ends one byte past `limit`. */
export function copyDocument(data: Data, name: string, label: string, limit: number): Document {
  return { bytes: concatBytes([toBytes(data, name).subarray(0, limit + 1)]), label };
}

export function checkSize({ bytes, label }: Document, limit: number, kind: string): void {
  if (bytes.length <= limit) return;
  throw limitExceeded(
    `${label} is over the limit of ${limit / MiB} MiB for ${kind}; check that it is the right file`,
  );
}

/**
 * Saved text without its BOM and out of UTF-16, with one character to each UTF-8 byte. Signed text
 * need not be valid UTF-8, and this way `encodeLatin1` gives its exact bytes back.
 */
export function byteText(bytes: Bytes): string {
  const { encoding, bomLength } = sniffEncoding(bytes);
  const decoded = encoding === 'utf-8' ? undefined : decodeSavedText(bytes);
  if (decoded !== undefined) return decodeLatin1(encodeUtf8(decoded));
  return decodeLatin1(bytes.subarray(encoding === 'utf-8' ? bomLength : 0));
}

export function nonBlankLines(text: string): string[] {
  return text.split(/[\r\n]+/).filter((line) => line.trim() !== '');
}

/** An environment variable may hold a key on one line, with each line break as two characters. */
export function withRealLineBreaks(text: string): string {
  return text.trim().includes('\n') ? text : text.replace(/(?:\\r)?\\n/g, '\n');
}
