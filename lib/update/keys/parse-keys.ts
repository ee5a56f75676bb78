// Reads a key file, and binds each key in it to one format.
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { tryDecodeHex } from '../../encoding/hex.js';
import { damagedKey, invalidKey, keyMismatch } from '../../signature/errors.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { loadPublicKey } from '../../signature/keys/load.js';
import { byteText, type Document, nonBlankLines, withRealLineBreaks } from '../document.js';
import { refusal } from '../errors.js';
import type { SignatureFormat } from '../formats/format.js';
import {
  findKeyLines,
  formatKeyId,
  type KeyLine,
  UNTRUSTED,
  unwrapTauri,
} from '../formats/minisign-file.js';
import { hasSignatureShape, isDerPair } from '../formats/raw-signature.js';
import { identify } from '../identify.js';
import { readKeyFile } from '../openpgp/key-file.js';
import { findSshKeys, SSH_KEY } from './ssh-keys.js';
import { fingerprintOf, type PlainKey, type TrustedKey } from './trusted-key.js';

const ED25519_KEY_SIZE = 32;
const MIN_REAL_RSA_BITS = 768;
const PUBLIC_PEM = /-----BEGIN ((?:RSA )?PUBLIC KEY)-----[^-]*-----END \1-----/g;

const keyLineTests: Record<string, (line: string) => boolean> = {
  PEM: (line) => /^-----BEGIN (?:RSA )?PUBLIC KEY-----$/.test(line),
  // A line of any other key's Base64 could have the form of a minisign key.
  'minisign or signify': (line) => line.startsWith(UNTRUSTED),
  OpenSSH: (line) => !/^(?:#|Comment:|untrusted comment:)/.test(line) && SSH_KEY.test(line),
};

function bind(key: Omit<PlainKey, 'format'>, format: SignatureFormat): PlainKey {
  const { type } = key.publicKey;
  if (format === 'openpgp') {
    throw keyMismatch('this is not an OpenPGP key; export one with gpg --export, or drop --format');
  }
  if (type === 'ed448') {
    throw keyMismatch('Ed448 cannot be verified in constant memory; use verify() on the bytes');
  }
  if (format !== 'raw' && format !== 'ssh' && type !== 'ed25519') {
    throw keyMismatch(`${format} takes Ed25519 keys, but this one is ${type}; drop --format`);
  }
  if (format !== 'ssh' && Object.keys(key.sshLimits ?? {}).length > 0) {
    throw keyMismatch(
      `the options on this key's line restrict it to ssh signatures, not ${format}`,
    );
  }
  return { ...key, format };
}

/** A key with no form or comment to go by is for raw signatures. */
export function bindPublicKey(publicKey: PublicKey, format: SignatureFormat = 'raw'): PlainKey {
  return bind({ publicKey, fingerprint: fingerprintOf(publicKey) }, format);
}

function toolOf(comment: string): SignatureFormat | undefined {
  const tools = (['minisign', 'signify'] as const).filter((tool) =>
    comment.toLowerCase().includes(tool),
  );
  return tools.length === 1 ? tools[0] : undefined;
}

function bindKeyLine(line: KeyLine, wrapped: boolean, asked?: SignatureFormat): PlainKey {
  const publicKey = loadPublicKey(line.key, { type: 'ed25519' });
  const tool = wrapped ? 'tauri' : toolOf(line.comment);
  const format = asked ?? tool;
  if (format === undefined) {
    throw refusal(
      'AMBIGUOUS_KEY',
      'minisign and signify keys look alike, and no comment says which this is; ' +
        'pass --format minisign or --format signify',
    );
  }
  const madeByMinisign = tool === 'minisign' || tool === 'tauri';
  const fingerprint = formatKeyId(line.id);
  return bind({ publicKey, fingerprint, minisignId: line.id, madeByMinisign }, format);
}

/** PEM, DER, a JWK, a certificate, or the 32 bytes of an Ed25519 key as Sparkle publishes them. */
function loadBareKeys(bytes: Buffer, text: string): PublicKey[] {
  const blocks = text.match(PUBLIC_PEM) ?? [];
  if (blocks.length > 1) return blocks.map((block) => loadPublicKey(block));
  const bare = tryDecodeHex(text) ?? tryDecodeBase64(text, { padding: false });
  // A short line of text must not become a key, only because it has 32 bytes.
  const candidate = bare ?? (/^[ -~\s]*$/.test(text) ? undefined : bytes);
  if (candidate?.length === ED25519_KEY_SIZE)
    return [loadPublicKey(candidate, { type: 'ed25519' })];
  try {
    const key = loadPublicKey(bytes);
    // The two numbers of an ECDSA signature also read as a tiny RSA key.
    if (key.type !== 'rsa' || key.bits >= MIN_REAL_RSA_BITS || !isDerPair(bare ?? bytes))
      return [key];
  } catch (error) {
    if (!candidate || !hasSignatureShape(candidate)) throw error;
  }
  throw refusal(
    'SWAPPED_ARGUMENTS',
    'this is not a public key, and has the size of a signature; check the arguments',
  );
}

function refuseNonKey(bytes: Buffer): void {
  const found = identify(bytes);
  if (found?.kind === 'error page') {
    throw refusal('ERROR_PAGE', "this is a server's error page, not a key; check its address");
  }
  if (found?.kind === 'signature') {
    throw refusal('SWAPPED_ARGUMENTS', 'this is a signature, not a key; check the arguments');
  }
}

/** One reader takes the whole file, and would pass over the keys of another kind in silence. */
function refuseMixedKinds(text: string, found: string[]): void {
  const lines = nonBlankLines(text).map((line) => line.trim());
  const others = Object.entries(keyLineTests)
    .filter(([, test]) => lines.some(test))
    .map(([kind]) => kind);
  const kinds = [...found, ...others];
  if (kinds.length < 2) return;
  throw invalidKey(`this holds ${kinds.join(' and ')} keys; give each kind in a file of its own`);
}

export function parseKeys({ bytes, label }: Document, format?: SignatureFormat): TrustedKey[] {
  const saved = byteText(bytes);
  const openpgp = readKeyFile(bytes);
  refuseMixedKinds(openpgp?.text ?? saved, openpgp ? ['OpenPGP'] : []);
  if (openpgp) {
    const { blocks } = openpgp;
    if (format === undefined || format === 'openpgp') return [{ format: 'openpgp', blocks, label }];
    throw keyMismatch(`this is an OpenPGP key, which cannot be used for ${format}; drop --format`);
  }
  refuseNonKey(bytes);
  if (/-----(?:BEGIN|END)[^\n]{1,8}PGP/.test(saved))
    throw damagedKey('it has no whole BEGIN PGP PUBLIC KEY BLOCK line');
  const unwrapped = unwrapTauri(saved);
  const text = unwrapped ?? saved;
  const lines = findKeyLines(withRealLineBreaks(text));
  if (lines.length > 0) return lines.map((line) => bindKeyLine(line, !!unwrapped, format));
  if (text.includes(UNTRUSTED)) {
    if (!/secret key/.test(text)) throw damagedKey('the line after its comment is not a whole key');
    throw invalidKey('this is a secret key of minisign or signify; pass its public key');
  }
  const sshKeys = findSshKeys(text);
  if (sshKeys.length > 0) return sshKeys.map((key) => bind(key, format ?? 'ssh'));
  // Otherwise a line that the stricter reader above passed over could still load, as a raw key.
  if (/(?:ssh|ecdsa)-\S{1,60}\s+AAAA/.test(text)) throw damagedKey('it has no usable OpenSSH line');
  return loadBareKeys(bytes, text).map((key) => bindPublicKey(key, format));
}
