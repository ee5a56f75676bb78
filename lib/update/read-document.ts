// Reads a key, a signature or a list from its file.
import { quote } from '../core/escape.js';
import { refuseContents } from '../core/given-path.js';
import { type ReadOptions, readChunks } from '../files/read-chunks.js';
import { checkSize, type Document } from './document.js';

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
