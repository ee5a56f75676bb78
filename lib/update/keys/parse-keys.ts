// Reads a key file, and binds each key in it to one format.
import { type Bytes, encodeLatin1 } from '#platform';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { tryDecodeHex } from '../../encoding/hex.js';
import { damagedKey, invalidKey, keyMismatch } from '../../signature/errors.js';
import { firstElement, SEQUENCE } from '../../signature/keys/der.js';
import type { PublicKey } from '../../signature/keys/key.js';
import { loadPublicKey, publicKeyFromSpki } from '../../signature/keys/load.js';
import { rsaSpki } from '../../signature/keys/spki.js';
import { BEGIN_RFC_4716, withOpensshLines } from '../../signature/keys/ssh.js';
import { byteText, nonBlankLines, withRealLineBreaks } from '../document.js';
import { refusal } from '../errors.js';
import type { Identity, SignatureFormat } from '../formats/format.js';
import {
  findKeyLines,
  formatKeyId,
  type KeyLine,
  UNTRUSTED,
  unwrapTauri,
} from '../formats/minisign-file.js';
import { hasSignatureShape, isDerPair } from '../formats/raw-signature.js';
import { describeForeign, identify } from '../identify.js';
import { findSshKeys, SSH_KEY } from './ssh-keys.js';
import { fingerprintOf, type PlainKey } from './trusted-key.js';

const ED25519_KEY_SIZE = 32;
const MIN_REAL_RSA_BITS = 768;
const PUBLIC_PEM = /-----BEGIN ((?:RSA )?PUBLIC KEY)-----[^-]*-----END \1-----/g;

const DOTNET_KEY = /^\s*(?:<\?xml[^<>]*>\s*)?<RSAKeyValue[^<>]*>(.*)<\/RSAKeyValue>\s*$/s;
const DOTNET_NUMBER = /<(\w+)>([^<]*)<\/\1>/g;
const SPARKLE_KEY = /^[A-Za-z\d+/]{43}=$/;
/** Before the Base64 of "untrusted comment:". */
const TAURI_KEY_START = /(?=dW50cnVzdGVkIGNvbW1lbnQ6)/;

const keyLineTests: Record<string, (line: string) => boolean> = {
  PEM: (line) => /^-----BEGIN (?:RSA )?PUBLIC KEY-----$/.test(line),
  // A line of any other key's Base64 could have the form of a minisign key.
  'minisign or signify': (line) => line.startsWith(UNTRUSTED),
  OpenSSH: (line) =>
    line === BEGIN_RFC_4716 ||
    (!/^(?:#|Comment:|untrusted comment:)/.test(line) && SSH_KEY.test(line)),
};

function bind(key: Omit<PlainKey, 'format'>, format: SignatureFormat): PlainKey {
  const { type } = key.publicKey;
  if (format === 'openpgp') {
    throw keyMismatch('this is not an OpenPGP key; export one with gpg --export, or drop --format');
  }
  if (format === 'sigstore') {
    throw keyMismatch('sigstore takes an identity and an issuer; with a key, drop --format');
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

function linesWithoutComments(text: string): string[] {
  return nonBlankLines(text)
    .map((line) => line.trim())
    .filter((line) => !line.startsWith('#'));
}

/** The minisign files in one or more of Tauri's. Those end with no line break, so `cat` adds none. */
function unwrapTauriKeys(text: string): string | undefined {
  const lines = linesWithoutComments(text);
  const files = lines.join('').split(TAURI_KEY_START).map(unwrapTauri);
  if (!lines.some((line) => TAURI_KEY_START.test(line))) return unwrapTauri(text);
  const isKeyFile = (file: string | undefined): boolean =>
    file !== undefined && nonBlankLines(file).length === 2 * findKeyLines(file).length;
  if (files.every(isKeyFile)) return files.join('\n');
  if (lines.length > 1 && lines.some((line) => SPARKLE_KEY.test(line))) {
    throw invalidKey('this holds Tauri and Sparkle keys; give each kind in a file of its own');
  }
  if (files.length > 1) throw damagedKey('one of the Tauri keys in it is not a whole public key');
  return files[0];
}

/** What `RSA.ToXmlString` writes. Only its plain shape is read, so no comment can supply a number. */
function loadDotnetKey(text: string): PublicKey {
  const body = DOTNET_KEY.exec(text)?.[1] ?? '';
  const elements = [...body.matchAll(DOTNET_NUMBER)];
  const [modulus, exponent] = ['Modulus', 'Exponent'].map((name) => {
    const [only, ...others] = elements.filter((element) => element[1] === name);
    return others.length > 0 ? undefined : tryDecodeBase64(only?.[2] ?? '');
  });
  if (!modulus?.length || !exponent?.length || body.replace(DOTNET_NUMBER, '').trim() !== '') {
    throw invalidKey(
      "this looks like .NET's XML form of a key, but is not one whole RSAKeyValue with nothing " +
        'but its numbers in Base64',
    );
  }
  return publicKeyFromSpki(rsaSpki(modulus, exponent));
}

/** PEM, DER, a JWK, a certificate, .NET's XML, or Ed25519 keys of 32 bytes as Sparkle has them. */
function loadBareKeys(given: Bytes, commented: string): PublicKey[] {
  const lines = linesWithoutComments(commented);
  // Anything else may be binary, in which a line means nothing.
  const hasKeyComment = /^[ \t]*#.*(?:BEGIN|RSAKeyValue)/m.test(commented);
  const text = hasKeyComment ? lines.join('\n') : commented;
  const bytes = hasKeyComment ? encodeLatin1(text) : given;
  const blocks = text.match(PUBLIC_PEM) ?? [];
  if (blocks.length > 1) return blocks.map((block) => loadPublicKey(block));
  if (lines.length > 0 && lines.every((line) => SPARKLE_KEY.test(line))) {
    return lines.map((line) => loadPublicKey(line, { type: 'ed25519' }));
  }
  if (/^\s*</.test(text) && text.includes('<RSAKeyValue')) return [loadDotnetKey(text)];
  const bare = text ? (tryDecodeHex(text) ?? tryDecodeBase64(text, { padding: false })) : undefined;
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

function refuseNonKey(found: Identity | undefined): void {
  if (found?.kind === 'error page') {
    throw refusal('ERROR_PAGE', "this is a server's error page, not a key; check its address");
  }
  if (found?.kind === 'signature') {
    throw refusal('SWAPPED_ARGUMENTS', 'this is a signature, not a key; check the arguments');
  }
}

/** One reader takes the whole file, and would pass over the keys of another kind in silence. */
export function refuseMixedKinds(text: string, found: string[]): void {
  const lines = nonBlankLines(text).map((line) => line.trim());
  const others = Object.entries(keyLineTests)
    .filter(([, test]) => lines.some(test))
    .map(([kind]) => kind);
  const kinds = [...found, ...others];
  if (kinds.length < 2) return;
  throw invalidKey(`this holds ${kinds.join(' and ')} keys; give each kind in a file of its own`);
}

function isLongDer(bytes: Bytes): boolean {
  const der = firstElement(bytes);
  return der?.tag === SEQUENCE && bytes[1] === 0x82 && bytes.length - der.whole.length <= 2;
}

function readPlainKeys(bytes: Bytes, format: SignatureFormat | undefined): PlainKey[] {
  // A certificate's extensions are anyone's text, which must not be searched for keys.
  if (isLongDer(bytes)) return loadBareKeys(bytes, '').map((key) => bindPublicKey(key, format));
  const saved = withOpensshLines(byteText(bytes));
  refuseMixedKinds(saved, []);
  if (/-----(?:BEGIN|END)[^\n]{1,8}PGP/.test(saved))
    throw damagedKey('it has no whole BEGIN PGP PUBLIC KEY BLOCK line');
  const unwrapped = unwrapTauriKeys(saved);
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

/** The keys in any file but OpenPGP's. */
export function parsePlainKeys(bytes: Bytes, format?: SignatureFormat): PlainKey[] {
  const found = identify(bytes);
  refuseNonKey(found);
  const foreign = describeForeign(found);
  // TUF's metadata holds keys, but whether they are trusted is for its own rules to say.
  if (foreign !== undefined) throw invalidKey(`this ${foreign}`);
  return readPlainKeys(bytes, format);
}
