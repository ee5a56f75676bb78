// Takes keys in each way that a caller may give them, and binds each to one format.
import { isBinary } from '../../core/bytes.js';
import { HashwrightError, invalidType, invalidValue, limitExceeded } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { isRecord, lenientOptions } from '../../core/options.js';
import { isUrl } from '../../core/type-checks.js';
import { type KeyInput, type KeyOptions, loadPublicKey } from '../../signature/keys/load.js';
import { checkSize, copyDocument, type Document, MAX_KEY_FILE_SIZE } from '../document.js';
import { formatNames, isFormat, type SignatureFormat } from '../formats/format.js';
import { bindPublicKey } from './parse-keys.js';
import { SSH_KEY } from './ssh-keys.js';
import type { TrustedKey } from './trusted-key.js';

/** What differs between hosts. */
export interface KeyReader {
  /** Gives the key file at a path or a URL. */
  read(path: unknown): Promise<Document>;
  parse(document: Document, format: SignatureFormat | undefined): TrustedKey[];
}

const MAX_KEYS = 1024;
const KEY_OPTIONS = ['key', 'path', 'format', 'type'];

// Decided by form alone: if a file could win, one named like a pinned key would replace that key.
const keyForms = [
  /[\n\r]|-----BEGIN |---- BEGIN SSH2 |<RSAKeyValue[ >]|untrusted comment:|^\s*\{|^\s*$/,
  SSH_KEY,
  /^\s*(?:RW[A-Za-z\d+/]{54}|[\da-fA-F]{64}|[A-Za-z\d+/]{42,}==?)\s*$/,
  /^\s*(?:dW50cnVzdGVk|LS0tLS1|M[C-I])[A-Za-z\d+/]{56,}\s*$/,
];

export function checkFormat(format: unknown): SignatureFormat | undefined {
  if (format === undefined || isFormat(format)) return format;
  const expected = `one of ${formatNames.join(', ')}`;
  if (typeof format !== 'string') throw invalidType('format', expected, format);
  throw invalidValue(`format must be ${expected}, but is ${quote(format)}`);
}

function parseLabelled(
  document: Document,
  format: SignatureFormat | undefined,
  reader: KeyReader,
): TrustedKey[] {
  checkSize(document, MAX_KEY_FILE_SIZE, 'a key');
  try {
    return reader.parse(document, format);
  } catch (error) {
    if (error instanceof HashwrightError) error.message = `${document.label}: ${error.message}`;
    throw error;
  }
}

async function loadOne(
  input: unknown,
  label: string,
  usualFormat: SignatureFormat | undefined,
  reader: KeyReader,
): Promise<TrustedKey[]> {
  const { key, path, format } = (input ?? {}) as {
    key?: unknown;
    path?: unknown;
    format?: unknown;
  };
  if (key !== undefined && path !== undefined) {
    throw invalidValue(`${label} has both key and path; keep one`);
  }
  // node:crypto's `{ key, format: 'pem' }` names an encoding, which the key loader detects anyway.
  const isEncoding = format === 'pem' || format === 'der' || format === 'jwk';
  const bound = (isEncoding ? undefined : checkFormat(format)) ?? usualFormat;
  if (path !== undefined) return parseLabelled(await reader.read(path), bound, reader);
  const source = key ?? input;
  const isPath = typeof source === 'string' && !keyForms.some((form) => form.test(source));
  if (isPath || isUrl(source)) return parseLabelled(await reader.read(source), bound, reader);
  if (typeof source !== 'string' && !isBinary(source)) {
    return [bindPublicKey(loadPublicKey(source as KeyInput), bound)];
  }
  return parseLabelled(copyDocument(source, 'key', label, MAX_KEY_FILE_SIZE), bound, reader);
}

/** The `type` in `{ key, type }` or `{ path, type }`. It checks the object's other names too. */
function statedType(input: unknown): KeyOptions['type'] {
  const hasOptions = isRecord(input) && (input.key !== undefined || input.path !== undefined);
  return hasOptions ? (lenientOptions(input, KEY_OPTIONS) as KeyOptions).type : undefined;
}

function checkType(key: TrustedKey, type: KeyOptions['type']): void {
  if (key.format === 'openpgp') throw invalidValue(`${key.label}: type is not for OpenPGP keys`);
  if (type !== key.publicKey.type) loadPublicKey(key.publicKey, { type });
}

/** One key under two formats would let a signature of one kind pass as the other. */
function refuseDoubleBinding(keys: TrustedKey[]): void {
  const formats = new Map<string, SignatureFormat>();
  for (const key of keys) {
    if (key.format === 'openpgp') continue;
    const material = key.publicKey.toPem();
    const other = formats.get(material) ?? key.format;
    if (other !== key.format) {
      throw invalidValue(
        `the key ${key.fingerprint} is given for both ${other} and ${key.format}; ` +
          'trust each key for one format only',
      );
    }
    formats.set(material, key.format);
  }
}

/** `format` is for the keys that name none. The result is never empty. */
export async function loadKeyInputs(
  inputs: unknown,
  format: SignatureFormat | undefined,
  reader: KeyReader,
): Promise<TrustedKey[]> {
  const list: unknown[] = inputs === undefined ? [] : [inputs].flat();
  if (list.length === 0) throw invalidValue("no key is trusted; pass the publisher's public key");
  let keys: TrustedKey[] = [];
  for (const [i, input] of list.entries()) {
    const label = list.length === 1 ? 'the key given' : `key ${i + 1}`;
    const type = statedType(input);
    const loaded = await loadOne(input, label, format, reader);
    if (type !== undefined) for (const key of loaded) checkType(key, type);
    keys = keys.concat(loaded);
    if (keys.length > MAX_KEYS) throw limitExceeded(`at most ${MAX_KEYS} keys may be trusted`);
  }
  refuseDoubleBinding(keys);
  return keys;
}
