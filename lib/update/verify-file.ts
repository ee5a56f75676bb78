import { basename } from 'node:path';
import { throwIfAborted } from '../core/abort.js';
import { isBinary, toBytes } from '../core/bytes.js';
import { invalidValue } from '../core/errors.js';
import { refuseContents } from '../core/given-path.js';
import { type NamedPath, namePath, type Path, toFilePath } from '../core/paths.js';
import type { VerifiedChecksum } from './checksum-entry.js';
import { type Content, fileContent, memoryContent, type PassOptions, runPass } from './content.js';
import { byteText, checkSize, type Document, MAX_LIST_SIZE, readDocument } from './document.js';
import { refusal } from './errors.js';
import { findSignatures, readSignature } from './find-signature.js';
import type { Policy, Signer, Verifier } from './formats/format.js';
import { UNTRUSTED } from './formats/minisign-file.js';
import { createVerifiers } from './formats/verifiers.js';
import { checkFormat, loadTrustedKeys } from './keys/load-keys.js';
import { BEGIN_MESSAGE } from './openpgp/armor.js';
import {
  refuseDisguisedInline,
  type SignedContent,
  withDetached,
  withInline,
} from './signed-content.js';
import { resolveSigstore } from './sigstore/options.js';
import { withValidUntil } from './valid-until.js';
import { checkOptions, resolvePolicy, type VerifyFileOptions } from './verify-options.js';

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
  pass: PassOptions;
}

async function signaturesOf(
  path: string | Buffer | undefined,
  request: Request,
): Promise<Document[]> {
  const { signature, signal } = request.options;
  if (signature !== undefined) return [await readSignature(signature, signal)];
  return path === undefined ? [] : findSignatures(path, request.verifiers, signal);
}

async function startsLikeInline(file: Content): Promise<boolean> {
  const head = byteText(await file.peek());
  return head.startsWith(UNTRUSTED) || head.includes(BEGIN_MESSAGE);
}

async function verifySigned(path: string | Buffer, request: Request): Promise<VerifiedFile> {
  const { verifiers, options, policy, pass } = request;
  const file = fileContent(path, options.signal);
  const signatures = await signaturesOf(path, request);
  const { content, judge, inline }: SignedContent =
    signatures.length > 0
      ? await withDetached(file, signatures, verifiers)
      : await withInline(file, verifiers, await startsLikeInline(file));
  if (inline && pass.copyTo === undefined) refuseDisguisedInline(path, file.label);
  if (inline?.hasUnsignedText) {
    throw refusal(
      'UNSIGNED_TEXT',
      `${file.label} has text outside its signed part, which anyone could have added; ` +
        'keep only the lines from BEGIN PGP SIGNED MESSAGE to END PGP SIGNATURE',
    );
  }
  const verified = await runPass(content, withValidUntil(judge, inline?.bytes, policy.now), pass);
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
    // A copy, so that the bytes cannot change between their verification and their use.
    const bytes = Buffer.from(toBytes(checksums).subarray(0, MAX_LIST_SIZE + 1));
    const list = { bytes, label: 'the checksum list' };
    checkSize(list, MAX_LIST_SIZE, 'a checksum list');
    return list;
  }
  if (typeof checksums === 'string' && checksums.includes('\n')) {
    return readList({ checksums: Buffer.from(checksums) });
  }
  const path = toFilePath(checksums, 'checksums');
  return { ...(await readDocument(path, MAX_LIST_SIZE, 'a checksum list', { signal })), path };
}

async function verifyListed(path: string | Buffer, request: Request): Promise<VerifiedFile> {
  const { verifiers, options, policy, pass } = request;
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
  const name = options.name === undefined ? lastName(path) : { path: options.name };
  const byEntry = judgeByList(verifiedList, lastName(list.path ?? '').path, name, policy);
  return { ...signer, ...(await runPass(fileContent(path, options.signal), byEntry, pass)) };
}

function resolveCopyPath(copyTo: Path | undefined): string | undefined {
  if (copyTo === undefined) return undefined;
  const { path, rawPath } = namePath(toFilePath(copyTo, 'copyTo'));
  if (rawPath !== undefined || path === '') throw invalidValue('copyTo must be a path in UTF-8');
  return path;
}

const KEY_OPTIONS = ['key', 'keys', 'format', 'algorithm', 'pss', 'namespace'] as const;

async function verifiersFor(options: VerifyFileOptions, policy: Policy): Promise<Verifier[]> {
  const { key = [], keys = [], signal } = options;
  const keyless = resolveSigstore(options);
  if (keyless === undefined) {
    const format = checkFormat(options.format);
    return createVerifiers(await loadTrustedKeys([key, keys].flat(), { format, signal }), policy);
  }
  const stray = KEY_OPTIONS.find((name) => options[name] !== undefined);
  if (stray) throw invalidValue(`${stray} is for a key, so it cannot be given with an identity`);
  const { sigstoreVerifier } = await import('./sigstore/verifier.js');
  return [await sigstoreVerifier(keyless, policy, signal)];
}

/**
 * Verifies a file's signature in one pass and constant memory. Resolves only if a trusted key
 * vouches for the file, and otherwise rejects with the reason.
 */
export async function verifyFile(path: Path, given: VerifyFileOptions): Promise<VerifiedFile> {
  const file = toFilePath(path);
  const options = checkOptions(given);
  const { signal, onProgress } = options;
  const policy = resolvePolicy(options);
  const pass = { copyTo: resolveCopyPath(options.copyTo), signal, onProgress };
  const request = { options, policy, pass, verifiers: await verifiersFor(options, policy) };
  try {
    await refuseContents(file, 'the file to verify');
    return await (options.checksums === undefined ? verifySigned : verifyListed)(file, request);
  } catch (error) {
    throwIfAborted(signal);
    throw error;
  }
}
