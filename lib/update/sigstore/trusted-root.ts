// Gets the trusted roots, from the caller or through TUF.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { TrustMaterial, toTrustMaterial } from '@sigstore/verify';
import { onAbort, throwIfAborted } from '../../core/abort.js';
import { writeAtomically } from '../../core/atomic-file.js';
import { codeOf, HashwrightError, messageOf } from '../../core/errors.js';
import { escapeText, quote } from '../../core/escape.js';
import { isRecord } from '../../core/options.js';
import { toFilePath } from '../../core/paths.js';
import { clearTimeout, setTimeout } from '../../core/timers.js';
import { isError, isUint8Array } from '../../core/type-checks.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { hash } from '../../hash/hash.js';
import { checkSize, type Document, MAX_KEY_FILE_SIZE } from '../document.js';
import { readDocument } from '../read-document.js';
import { pick, readJsonValues } from './json-values.js';
import { type Library, loadTuf } from './library.js';
import { limitDer } from './limits.js';
import type { RootInput, SigstoreTrust } from './options.js';

const MAX_TRUSTED_ROOTS = 16;
const MAX_TUF_WAIT = 30_000;
const TUF_REQUEST_TIMEOUT = 5000;

const ROOT_TYPE =
  /^application\/vnd\.dev\.sigstore\.trustedroot(?:\+json;version=0\.[12]|\.v0\.[12]\+json)$/;
/** The number of PKCS1_RSA_PKCS1V5 in Sigstore's schema. Every other key of a log is an SPKI. */
const PKCS1_KEY = 1;

function invalidRoot(label: string, kind: string, cause: unknown): Error {
  const message = `${label} cannot be read as ${kind}: ${escapeText(messageOf(cause))}`;
  return new HashwrightError('ERR_HASHWRIGHT_INVALID_ROOT', message, { cause });
}

// The library's own reader is in one more package that users would have to install, and takes a
// malformed list for an empty one, which here would waive the log.

/** A field whose absence waives a check, so that another spelling of it must not pass for that. */
function fieldAt(value: unknown, name: string): unknown {
  const plain = (key: string): string => key.replace(/[_-]/g, '').toLowerCase();
  const keys = isRecord(value) ? Object.keys(value) : [];
  const other = keys.find((key) => key !== name && plain(key) === plain(name));
  if (other !== undefined) throw new Error(`${quote(other)} must be spelt ${name}`);
  return pick(value, name) ?? undefined;
}

function listAt(value: unknown, name: string): unknown[] {
  const list = fieldAt(value, name) ?? [];
  if (!Array.isArray(list)) throw new Error(`${name} is not a list`);
  return list;
}

function bytesAt(value: unknown, ...path: string[]): Uint8Array {
  const text = pick(value, ...path);
  const bytes = typeof text === 'string' ? tryDecodeBase64(text) : undefined;
  if (!bytes?.length) throw new Error(`${path.join('.')} is missing, or is not Base64`);
  return bytes;
}

function validityOf(value: unknown): { start: Date | undefined; end: Date | undefined } {
  const names = ['start', 'end'];
  const range = fieldAt(value, 'validFor') ?? {};
  if (!isRecord(range) || Object.keys(range).some((key) => !names.includes(key))) {
    throw new Error('validFor must be an object with only a start and an end');
  }
  const [start, end] = names.map((name) => {
    const text = pick(range, name) ?? undefined;
    if (text === undefined) return undefined;
    const date = new Date(typeof text === 'string' && /^\d{4}-.*T/.test(text) ? text : Number.NaN);
    if (Number.isNaN(date.getTime())) throw new Error(`validFor.${name} is not an ISO 8601 time`);
    return date;
  });
  return { start, end };
}

function toLog(log: unknown): object {
  const key = pick(log, 'publicKey');
  if (fieldAt(log, 'validFor')) throw new Error("a log's validFor belongs in its publicKey");
  const id = (name: string): object => ({ keyId: bytesAt(log, name, 'keyId') });
  return {
    baseUrl: String(pick(log, 'baseUrl') ?? ''),
    logId: id('logId'),
    checkpointKeyId: pick(log, 'checkpointKeyId') ? id('checkpointKeyId') : undefined,
    publicKey: {
      rawBytes: bytesAt(log, 'publicKey', 'rawBytes'),
      keyDetails: pick(key, 'keyDetails') === 'PKCS1_RSA_PKCS1V5' ? PKCS1_KEY : undefined,
      validFor: validityOf(key),
    },
  };
}

function toAuthority(authority: unknown): object {
  const certificates = listAt(pick(authority, 'certChain'), 'certificates').map((certificate) => ({
    rawBytes: bytesAt(certificate, 'rawBytes'),
  }));
  for (const { rawBytes } of certificates) limitDer(rawBytes, 'a certificate in the trusted root');
  return { certChain: { certificates }, validFor: validityOf(authority) };
}

function toRoot(json: unknown, { verify }: Library): TrustMaterial {
  const type = pick(json, 'mediaType');
  if (pick(json, 'signed', '_type') === 'root') {
    throw new Error("it is TUF's root.json, which goes with --tuf-root; use trusted_root.json");
  }
  if (typeof type !== 'string') throw new Error('it has no mediaType');
  if (!ROOT_TYPE.test(type)) throw new Error(`its mediaType is ${quote(type)}`);
  const root = {
    certificateAuthorities: listAt(json, 'certificateAuthorities').map(toAuthority),
    timestampAuthorities: listAt(json, 'timestampAuthorities').map(toAuthority),
    tlogs: listAt(json, 'tlogs').map(toLog),
    ctlogs: listAt(json, 'ctlogs').map(toLog),
  };
  if (root.certificateAuthorities.length === 0) throw new Error('it has no certificate authority');
  return verify.toTrustMaterial(root as Parameters<typeof toTrustMaterial>[0]);
}

/** Roots stay apart, so that one without a log does not waive the log of another. */
function toRoots(document: Document, library: Library): TrustMaterial[] {
  try {
    const roots = readJsonValues(document, MAX_TRUSTED_ROOTS, 'roots');
    return roots.map((root) => toRoot(root, library));
  } catch (cause) {
    if (codeOf(cause) === 'ERR_HASHWRIGHT_LIMIT') throw cause;
    throw invalidRoot(document.label, "Sigstore's trusted root", cause);
  }
}

async function readInput(input: RootInput, name: string, signal?: AbortSignal): Promise<Document> {
  const isText = typeof input === 'string' && /^\s*\{\s*["}]/.test(input);
  if (!isText && !isUint8Array(input)) {
    return readDocument(toFilePath(input, name), MAX_KEY_FILE_SIZE, 'a root', { signal });
  }
  const document = { bytes: Buffer.from(input as string | Uint8Array), label: name };
  checkSize(document, MAX_KEY_FILE_SIZE, 'a root');
  return document;
}

export async function readRoots(
  input: RootInput,
  library: Library,
  signal: AbortSignal | undefined,
): Promise<TrustMaterial[]> {
  return toRoots(await readInput(input, 'trustedRoot', signal), library);
}

/** The library prefers a cached root to the one it is given, so each gets a cache of its own. */
async function seedCache(
  cache: string,
  document: Document,
): Promise<{ cachePath: string; rootPath: string }> {
  let text: string;
  try {
    const [root, more] = readJsonValues(document, MAX_TRUSTED_ROOTS, 'roots');
    if (pick(root, 'signed', '_type') !== 'root' || more !== undefined) {
      throw new Error('it is some other JSON');
    }
    text = JSON.stringify(root);
  } catch (cause) {
    throw invalidRoot(document.label, "TUF's root.json", cause);
  }
  const cachePath = join(cache, hash('sha256', text).slice(0, 32));
  const rootPath = join(cachePath, 'initial-root.json');
  await mkdir(cachePath, { recursive: true });
  await writeAtomically(rootPath, (file) => file.writeFile(text));
  return { cachePath, rootPath };
}

/** The library cannot be stopped, so its work is left to run out. */
function bounded<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    const late = (): void => reject(new Error(`it took over ${MAX_TUF_WAIT / 1000} seconds`));
    const timer = setTimeout(late, MAX_TUF_WAIT).unref();
    const stopWatching = onAbort(signal, () => reject(signal?.reason));
    work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      stopWatching();
    });
  });
}

function deepestMessage(error: unknown): string {
  return isError(error) && isError(error.cause) ? deepestMessage(error.cause) : messageOf(error);
}

export async function fetchRoots(
  { mirror, cache }: SigstoreTrust,
  library: Library,
  signal: AbortSignal | undefined,
): Promise<TrustMaterial[]> {
  const tuf = await loadTuf();
  const cachePath = cache === undefined ? undefined : String(toFilePath(cache, 'tufCache'));
  const paths =
    mirror && cachePath !== undefined
      ? await seedCache(cachePath, await readInput(mirror.root, 'tufRoot', signal))
      : { cachePath };
  const mirrorURL = mirror?.url ?? tuf.DEFAULT_MIRROR_URL;
  const options = { ...paths, mirrorURL, timeout: TUF_REQUEST_TIMEOUT, retry: { retries: 1 } };
  const label = `the trusted root from ${quote(mirrorURL)}`;
  const download = async (): Promise<string> =>
    (await tuf.initTUF(options)).getTarget('trusted_root.json');
  throwIfAborted(signal);
  const text = await bounded(download(), signal).catch((cause: unknown) => {
    throwIfAborted(signal);
    throw new HashwrightError(
      'ERR_HASHWRIGHT_ROOT_UNAVAILABLE',
      `cannot get ${label} (${escapeText(deepestMessage(cause))}); ` +
        'try again, or pass a copy as --trusted-root (trustedRoot)',
      { cause },
    );
  });
  return toRoots({ bytes: Buffer.from(text), label }, library);
}
