import { existsSync } from 'node:fs';
import { type Data, isBinary } from '../core/bytes.js';
import { codeOf, invalidType } from '../core/errors.js';
import { refuseContents } from '../core/given-path.js';
import { type Path, toFilePath } from '../core/paths.js';
import { isUrl } from '../core/type-checks.js';
import { copyDocument, type Document, MAX_SIGNATURE_SIZE } from './document.js';
import type { Verifier } from './formats/format.js';
import { readHead } from './read-document.js';
import { maxSizeOf, suffixesOf } from './signed-content.js';

/** Contents or a path. A string is a path, unless it has the form of a signature and no file has that name. */
export type SignatureInput = Data | URL | { path: Path };

const signatureForm = /[\n\r]|^\s*(?:$|\{|\[\s*\{|sparkle:)|^[\w+/=\s-]{60,}$/;
const absentCodes = ['ENOENT', 'ENOTDIR', 'EISDIR', 'ENAMETOOLONG', 'ERR_HASHWRIGHT_NOT_A_FILE'];

// One byte more than the limit is read, and the size is judged where a better cause can be named.
const readSizeOf = (verifiers: Verifier[]): number => maxSizeOf(verifiers) + 1;

export async function readSignature(
  input: SignatureInput,
  verifiers: Verifier[],
  signal?: AbortSignal,
): Promise<Document> {
  const isText =
    typeof input === 'string' && (input.length > MAX_SIGNATURE_SIZE || signatureForm.test(input));
  if (isBinary(input) || (isText && !existsSync(input))) {
    return copyDocument(input, 'signature', 'the signature', maxSizeOf(verifiers));
  }
  const path = typeof input === 'string' || isUrl(input) ? input : input?.path;
  if (path === undefined) throw invalidType('signature', 'a path, text or bytes', input);
  const file = toFilePath(path, 'signature');
  await refuseContents(file, 'a signature');
  return readHead(file, readSizeOf(verifiers), { signal });
}

/** Every signature beside `path`. Node, for one, publishes both an .asc and a .sig. */
export async function findSignatures(
  path: string | Buffer,
  verifiers: Verifier[],
  signal?: AbortSignal,
): Promise<Document[]> {
  const found: Document[] = [];
  for (const suffix of suffixesOf(verifiers)) {
    const beside = Buffer.concat([Buffer.from(path), Buffer.from(suffix)]);
    try {
      found.push(await readHead(beside, readSizeOf(verifiers), { signal, regularOnly: true }));
    } catch (error) {
      if (!absentCodes.includes(codeOf(error) ?? '')) throw error;
    }
  }
  return found;
}
