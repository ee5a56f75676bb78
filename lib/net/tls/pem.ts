// Reads certificates and keys as people save them: with a BOM, in UTF-16, indented, or as DER.

import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { asBytes } from '#platform';
import { toBytes } from '../../core/bytes.js';
import { HashwrightError, invalidType, limitExceeded } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { guardPath } from '../../core/given-path.js';
import { toFilePath } from '../../core/paths.js';
import { decodeSavedText } from '../../core/text.js';
import { reasonOf } from '../errors.js';

const MAX_FILE_BYTES = 16 * 2 ** 20;
const DER_SEQUENCE = 0x30;
// Base64 has slashes too, but no space.
const COMMENT = /[#;]|^\s*\/\/(?:\s|$)/;
// The last form is what `openssl rehash` makes.
const CERTIFICATE_FILE = /\.(pem|crt|cer|cert|der)$|^[0-9a-f]{8}\.\d+$/i;

export interface Material {
  bytes: Buffer;
  /** The option or file that it came from, for messages. */
  origin: string;
}

export interface Certificate {
  pem: string;
  parsed: X509Certificate;
}

export function badSetup(problem: string, cause?: unknown): HashwrightError {
  if (cause === undefined) return new HashwrightError('ERR_HASHWRIGHT_TLS', problem);
  return new HashwrightError('ERR_HASHWRIGHT_TLS', `${problem} (${reasonOf(cause)})`, { cause });
}

export function inlineMaterial(value: unknown, option: string): Material {
  return { bytes: asBytes(toBytes(value, option)), origin: option };
}

export function fileMaterial(path: unknown, option: string): Material {
  const checked = toFilePath(path, option);
  const origin = `${option} ${quote(String(checked))}`;
  const chunks: Buffer[] = [];
  const file = guardPath(checked, () => openSync(checked, 'r'), option);
  try {
    for (let total = 0; total <= MAX_FILE_BYTES; ) {
      const chunk = Buffer.allocUnsafe(16 * 1024);
      const size = readSync(file, chunk);
      if (size === 0) return { bytes: Buffer.concat(chunks), origin };
      chunks.push(chunk.subarray(0, size));
      total += size;
    }
  } finally {
    closeSync(file);
  }
  throw limitExceeded(`${origin} is over 16 MiB, which no certificate or key file is`);
}

/** The PEM blocks whose label ends with `kind`, tidied for OpenSSL. */
function pemBlocks({ bytes, origin }: Material, kind: string): string[] {
  const text = decodeSavedText(bytes) ?? bytes.toString('latin1');
  const blocks: string[] = [];
  let open: { label: string; start: number } | undefined;
  let scanned = 0;
  let isComment = false;
  const cutShort = (): Error => badSetup(`${origin} has a damaged ${kind} block; copy it again`);
  for (const marker of text.matchAll(/-----(BEGIN|END) ([A-Z0-9 ]{1,40})-----/g)) {
    const [whole, edge, label = ''] = marker;
    // Commenting out a CA is how people stop trusting it.
    const gap = text.slice(scanned, marker.index);
    const lineStart = Math.max(gap.lastIndexOf('\n'), gap.lastIndexOf('\r')) + 1;
    isComment = (isComment && lineStart === 0) || COMMENT.test(gap.slice(lineStart));
    scanned = marker.index + whole.length;
    if (!label.endsWith(kind) || isComment) continue;
    if (edge === 'BEGIN' && open === undefined) {
      open = { label, start: marker.index + whole.length };
      continue;
    }
    if (edge === 'BEGIN' || open?.label !== label) throw cutShort();
    const lines = text.slice(open.start, marker.index).split(/[\r\n]/);
    const body = lines.map((line) => line.trim()).filter((line) => line !== '');
    // An old-style encrypted key needs the blank line after its headers.
    const spaced = body.map((line) => (line.startsWith('DEK-Info:') ? `${line}\n` : line));
    blocks.push([`-----BEGIN ${label}-----`, ...spaced, whole, ''].join('\n'));
    open = undefined;
  }
  if (open !== undefined) throw cutShort();
  return blocks;
}

function isDer(bytes: Buffer): boolean {
  return bytes[0] === DER_SEQUENCE && !bytes.includes('-----BEGIN ');
}

export function hasPemBlock(material: Material, kind: 'CERTIFICATE' | 'PRIVATE KEY'): boolean {
  return pemBlocks(material, kind).length > 0;
}

function findCertificates(material: Material): Certificate[] {
  const blocks = pemBlocks(material, 'CERTIFICATE');
  try {
    if (!isDer(material.bytes))
      return blocks.map((pem) => ({ pem, parsed: new X509Certificate(pem) }));
    const parsed = new X509Certificate(material.bytes);
    return [{ pem: parsed.toString(), parsed }];
  } catch (cause) {
    throw badSetup(`${material.origin} has a certificate that cannot be read`, cause);
  }
}

function missing(what: string, { origin }: Material): Error {
  const hint = /^\w+$/.test(origin) ? `; for a path, use ${origin}File` : '';
  return badSetup(`${origin} holds no ${what} in PEM or DER form${hint}`);
}

export function parseCertificates(material: Material): Certificate[] {
  const certificates = findCertificates(material);
  if (certificates.length === 0) throw missing('certificate', material);
  return certificates;
}

export function readCertificateDirectory(directory: unknown): Certificate[] {
  const given = toFilePath(directory, 'caDirectory');
  const base = Buffer.from(given);
  const certificates = guardPath(given, () => readdirSync(base, 'buffer'), 'caDirectory')
    .filter((name) => CERTIFICATE_FILE.test(String(name)) && !String(name).startsWith('.'))
    .map((name) => Buffer.concat([base, Buffer.from('/'), name]))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile())
    .flatMap((path) => findCertificates(fileMaterial(path, 'the CA file')));
  if (certificates.length > 0) return certificates;
  throw badSetup(
    `caDirectory ${quote(String(base))} holds no certificate in a .pem, .crt, .cer or .der file`,
  );
}

export function parsePrivateKey(material: Material, passphrase: unknown): KeyObject {
  if (passphrase !== undefined && typeof passphrase !== 'string' && !Buffer.isBuffer(passphrase)) {
    throw invalidType('passphrase', 'a string or a Buffer', passphrase);
  }
  const [pem] = pemBlocks(material, 'PRIVATE KEY');
  if (pem === undefined && !isDer(material.bytes)) throw missing('private key', material);
  const encrypted = pem?.includes('ENCRYPTED') === true;
  if (encrypted && passphrase === undefined) {
    throw badSetup(`${material.origin} is encrypted; give its passphrase`);
  }
  let cause: unknown;
  for (const type of pem === undefined ? (['pkcs8', 'sec1', 'pkcs1'] as const) : [undefined]) {
    try {
      const format = type === undefined ? 'pem' : 'der';
      return createPrivateKey({ key: pem ?? material.bytes, format, type, passphrase });
    } catch (error) {
      cause ??= error;
    }
  }
  const problem = encrypted ? 'does not open with this passphrase' : 'cannot be read';
  throw badSetup(`${material.origin} ${problem}`, cause);
}
