import { limitExceeded } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { refuseContents } from '../core/given-path.js';
import { decodeSavedText, sniffEncoding } from '../core/text.js';
import { type ReadOptions, readChunks } from '../files/read-chunks.js';

export const MiB = 2 ** 20;
export const MAX_SIGNATURE_SIZE = MiB;
/** A keyring such as Debian's or Node's takes a few hundred KiB. */
export const MAX_KEY_FILE_SIZE = 4 * MiB;
/** For a checksum list, and for any message that is inside its signature. */
export const MAX_LIST_SIZE = 16 * MiB;

/** A key, a signature or a list, held whole. */
export interface Document {
  bytes: Buffer;
  /** How messages name it. */
  label: string;
}

export function labelOf(path: string | Buffer): string {
  return quote(String(path), 1024);
}

/** The first `size` bytes of a file, or all of a shorter one. */
export async function readHead(
  path: string | Buffer,
  size: number,
  options: ReadOptions = {},
): Promise<Document> {
  const chunks: Buffer[] = [];
  for await (const chunk of readChunks(path, { ...options, end: size })) {
    chunks.push(Buffer.from(chunk));
  }
  return { bytes: Buffer.concat(chunks), label: labelOf(path) };
}

export function checkSize({ bytes, label }: Document, limit: number, kind: string): void {
  if (bytes.length <= limit) return;
  throw limitExceeded(
    `${label} is over the limit of ${limit / MiB} MiB for ${kind}; check that it is the right file`,
  );
}

export async function readDocument(
  path: string | Buffer,
  limit: number,
  kind: string,
  options?: ReadOptions,
): Promise<Document> {
  await refuseContents(path, kind);
  const document = await readHead(path, limit + 1, options);
  checkSize(document, limit, kind);
  return document;
}

/**
 * Saved text without its BOM and out of UTF-16, with one character to each UTF-8 byte. Signed text
 * need not be valid UTF-8, and this way `Buffer.from(text, 'latin1')` gives its exact bytes back.
 */
export function byteText(bytes: Buffer): string {
  const { encoding, bomLength } = sniffEncoding(bytes);
  const decoded = encoding === 'utf-8' ? undefined : decodeSavedText(bytes);
  if (decoded !== undefined) return Buffer.from(decoded).toString('latin1');
  return bytes.toString('latin1', encoding === 'utf-8' ? bomLength : 0);
}

export function nonBlankLines(text: string): string[] {
  return text.split(/[\r\n]+/).filter((line) => line.trim() !== '');
}

/** An environment variable may hold a key on one line, with each line break as two characters. */
export function withRealLineBreaks(text: string): string {
  return text.trim().includes('\n') ? text : text.replace(/(?:\\r)?\\n/g, '\n');
}
