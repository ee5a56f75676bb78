import { basename } from 'node:path';
import { throwIfAborted } from '../core/abort.js';
import { isBinary } from '../core/bytes.js';
import { invalidValue } from '../core/errors.js';
import { refuseContents } from '../core/given-path.js';
import { type NamedPath, namePath, type Path, toFilePath } from '../core/paths.js';
import type { VerifiedChecksum } from './checksum-entry.js';
import { type Content, type Judge, memoryContent, runPass } from './content.js';
import { byteText, checkSize, copyDocument, type Document, MAX_LIST_SIZE } from './document.js';
import { refusal } from './errors.js';
import { fileContent, runCopyingPass } from './file-content.js';
import { findSignatures, readSignature } from './find-signature.js';
import type { Policy, Signer, Verifier } from './formats/format.js';
import { UNTRUSTED } from './formats/minisign-file.js';
import { plainVerifiers } from './formats/verifiers.js';
import { IDENTIFY_LENGTH } from './identify.js';
import { checkFormat } from './keys/key-inputs.js';
import { loadTrustedKeys } from './keys/load-keys.js';
import type { TrustedKey } from './keys/trusted-key.js';
import { BEGIN_MESSAGE } from './openpgp/recognize.js';
import { resolvePolicy } from './policy.js';
import { readDocument } from './read-document.js';
import {
  refuseDisguisedInline,
  type SignedContent,
  withDetached,
  withInline,
} from './signed-content.js';
import { resolveSigstore } from './sigstore/options.js';
import { withValidUntil } from './valid-until.js';
import { checkOptions, type VerifyFileOptions } from './verify-options.js';

/** What was verified. */
export interface VerifiedFile extends Signer {
  /** The number of bytes that the signature or the list vouches for. */
  size: number;
  /** With `checksums`, the entry that the file matched. */
  checksum?: VerifiedChecksum;
  /** The signed message, if the file holds both that and its signature. Use this, not the file. */
  content?: Buffer;
}

interface Request {
  options: VerifyFileOptions;
  policy: Policy;
  verifiers: Verifier[];
  copyTo: string | undefined;
}

/** The pass over what the caller wants verified. */
function runMainPass<Verdict>(
  content: Content,
  judge: Judge<Verdict>,
  { options: { signal, onProgress }, copyTo }: Request,
): Promise<Verdict & { size: number }> {
  return copyTo === undefined
    ? runPass(content, judge, { signal, onProgress })
    : runCopyingPass(content, judge, copyTo, { signal, onProgress });
}

async function signaturesOf(
  path: string | Buffer | undefined,
  request: Request,
): Promise<Document[]> {
  const { signature, signal } = request.options;
  if (signature !== undefined) return [await readSignature(signature, request.verifiers, signal)];
  return path === undefined ? [] : findSignatures(path, request.verifiers, signal);
}

async function startsLikeInline(file: Content): Promise<boolean> {
  const head = byteText(await file.peek(IDENTIFY_LENGTH));
  return head.startsWith(UNTRUSTED) || head.includes(BEGIN_MESSAGE);
}

async function verifySigned(file: Content, request: Request): Promise<VerifiedFile> {
  const { verifiers, policy, copyTo } = request;
  const signatures = await signaturesOf(file.path, request);
  const { content, judge, inline }: SignedContent =
    signatures.length > 0
      ? await withDetached(file, signatures, verifiers)
      : await withInline(file, verifiers, await startsLikeInline(file));
  if (inline && copyTo === undefined) refuseDisguisedInline(file);
  if (inline?.hasUnsignedText) {
    throw refusal(
      'UNSIGNED_TEXT',
      `${file.label} has text outside its signed part, which anyone could have added; ` +
        'keep only the lines from BEGIN PGP SIGNED MESSAGE to END PGP SIGNATURE',
    );
  }
  const verified = await runMainPass(
    content,
    withValidUntil(judge, inline?.bytes, policy.now),
    request,
  );
  return inline ? { ...verified, content: inline.bytes } : verified;
}

function lastName(path: string | Buffer): NamedPath {
  if (typeof path === 'string') return { path: basename(path) };
  return namePath(Buffer.from(basename(path.toString('latin1')), 'latin1'));
}

async function readList({
  checksums,
  signal,
}: VerifyFileOptions): Promise<Document & { path?: string | Buffer }> {
  if (isBinary(checksums)) {
    const list = copyDocument(checksums, 'checksums', 'the checksum list', MAX_LIST_SIZE);
    checkSize(list, MAX_LIST_SIZE, 'a checksum list');
    return list;
  }
  if (typeof checksums === 'string' && checksums.includes('\n')) {
    return readList({ checksums: Buffer.from(checksums) });
  }
  const path = toFilePath(checksums, 'checksums');
  return { ...(await readDocument(path, MAX_LIST_SIZE, 'a checksum list', { signal })), path };
}

async function verifyListed(
  file: Content,
  name: NamedPath,
  request: Request,
): Promise<VerifiedFile> {
  const { verifiers, options, policy } = request;
  const { judgeByList } = await import('./checksum-entry.js');
  const list = await readList(options);
  const signatures = await signaturesOf(list.path, request);
  const { content, judge, inline }: SignedContent =
    signatures.length > 0
      ? await withDetached(memoryContent(list), signatures, verifiers)
      : await withInline(memoryContent(list), verifiers, true);
  const signer = await runPass(content, judge, { signal: options.signal });
  if (inline?.hasUnsignedText) {
    signer.warnings.push(`${list.label} has text outside its signed part, which was ignored`);
  }

  const verifiedList = { bytes: inline?.bytes ?? list.bytes, label: list.label };
  const byEntry = judgeByList(verifiedList, lastName(list.path ?? '').path, name, policy);
  const listed = await runMainPass(file, byEntry, request);
  return { ...signer, ...listed, warnings: [...signer.warnings, ...listed.warnings] };
}

function resolveCopyPath(copyTo: Path | undefined): string | undefined {
  if (copyTo === undefined) return undefined;
  const { path, rawPath } = namePath(toFilePath(copyTo, 'copyTo'));
  if (rawPath !== undefined || path === '') throw invalidValue('copyTo must be a path in UTF-8');
  return path;
}

async function keyVerifiers(keys: TrustedKey[], policy: Policy): Promise<Verifier[]> {
  const plain = plainVerifiers(keys, policy);
  const openpgp = keys.filter((key) => key.format === 'openpgp');
  if (openpgp.length === 0) return plain;
  const { openpgpVerifier } = await import('./openpgp/verifier.js');
  return [...plain, await openpgpVerifier(openpgp, policy)];
}

const KEY_OPTIONS = [
  'key',
  'keys',
  'format',
  'algorithm',
  'pss',
  'namespace',
  'allowTextMode',
  'allowExpiredKey',
] as const;

async function verifiersFor(options: VerifyFileOptions, policy: Policy): Promise<Verifier[]> {
  const { key = [], keys = [], signal } = options;
  const keyless = resolveSigstore(options);
  if (keyless === undefined) {
    const format = checkFormat(options.format);
    return keyVerifiers(await loadTrustedKeys([key, keys].flat(), { format, signal }), policy);
  }
  const stray = KEY_OPTIONS.find(
    (name) =>
      (options[name] ?? false) !== false && !(name === 'format' && options.format === 'sigstore'),
  );
  if (stray) throw invalidValue(`${stray} is for a key, so it cannot be given with an identity`);
  const { sigstoreVerifier } = await import('./sigstore/verifier.js');
  return [await sigstoreVerifier(keyless, policy, signal)];
}

/** What `verifyFile` and `verifyStream` share. The options have been through `checkOptions`. */
export async function verifyContent(
  content: Content,
  options: VerifyFileOptions,
): Promise<VerifiedFile> {
  const { path } = content;
  const policy = resolvePolicy(options);
  const copyTo = resolveCopyPath(options.copyTo);
  const request = { options, policy, copyTo, verifiers: await verifiersFor(options, policy) };
  if (path !== undefined) await refuseContents(path, 'the file to verify');
  if (options.checksums === undefined) return verifySigned(content, request);
  if (options.name !== undefined) return verifyListed(content, { path: options.name }, request);
  if (path !== undefined) return verifyListed(content, lastName(path), request);
  throw invalidValue('a stream has no name to look up in checksums; give it as name');
}

/**
 * Verifies a file's signature in one pass and constant memory. Resolves only if a trusted key
 * vouches for the file, and otherwise rejects with the reason.
 */
export async function verifyFile(path: Path, given: VerifyFileOptions): Promise<VerifiedFile> {
  const file = toFilePath(path);
  const options = checkOptions(given);
  try {
    return await verifyContent(fileContent(file, options.signal), options);
  } catch (error) {
    throwIfAborted(options.signal);
    throw error;
  }
}
