import { bytesToText, webGlobal } from '#platform';
import { damagedKey, invalidKey } from '../errors.js';
import { tryBase64 } from '../text-bytes.js';
import { dsaSpki, ecSpki, edwardsSpki, rsaSpki } from './spki.js';

/** Reads the SSH wire encoding of RFC 4251. Anything cut off or left over throws `malformed()`. */
export class SshReader {
  #rest: Uint8Array;
  readonly #malformed: () => Error;

  constructor(bytes: Uint8Array, malformed: () => Error) {
    this.#rest = bytes;
    this.#malformed = malformed;
  }

  take(length: number): Uint8Array {
    if (length > this.#rest.length) throw this.#malformed();
    const taken = this.#rest.subarray(0, length);
    this.#rest = this.#rest.subarray(length);
    return taken;
  }

  uint32(): number {
    return this.take(4).reduce((value, byte) => value * 256 + byte, 0);
  }

  /** A length, then that many bytes. */
  bytes(): Uint8Array {
    return this.take(this.uint32());
  }

  text(): string {
    return new (webGlobal('TextDecoder'))('utf-8', { ignoreBOM: true }).decode(this.bytes());
  }

  /** A non-negative mpint, big-endian and without its sign byte. */
  mpint(): Uint8Array {
    const bytes = this.bytes();
    if ((bytes[0] ?? 0) >= 0x80) throw this.#malformed();
    return bytes[0] === 0 ? bytes.subarray(1) : bytes;
  }

  end(): void {
    if (this.#rest.length > 0) throw this.#malformed();
  }
}

const keyLine = /(?:^|[\s"'=])((?:sk-)?(?:ssh|ecdsa)-[\w@.-]{1,60})[ \t]+(AAAA[\w+/=]*)/g;

function readKey(type: string, reader: SshReader): Uint8Array {
  if (type === 'ssh-ed25519') return edwardsSpki('ed25519', reader.bytes());
  if (type === 'ssh-dss') {
    return dsaSpki(reader.mpint(), reader.mpint(), reader.mpint(), reader.mpint());
  }
  if (type === 'ssh-rsa') {
    const exponent = reader.mpint();
    return rsaSpki(reader.mpint(), exponent);
  }
  const bits = /^ecdsa-sha2-nistp(256|384|521)$/.exec(type)?.[1];
  if (bits === undefined) {
    throw invalidKey(
      'the key is an OpenSSH certificate, a security key (sk-) or of an unknown type; ' +
        'use a plain Ed25519, ECDSA or RSA key',
    );
  }
  if (reader.text() !== `nistp${bits}`) throw damagedKey('it names two different curves');
  return ecSpki(`P-${bits}`, reader.bytes());
}

/** Converts a public key from the SSH wire encoding, and gives its SSH type name. */
export function parseSshKey(blob: Uint8Array): { type: string; spki: Uint8Array } {
  const reader = new SshReader(blob, () => damagedKey('its OpenSSH data has the wrong length'));
  const type = reader.text();
  const spki = readKey(type, reader);
  reader.end();
  return { type, spki };
}

/** The key in a .pub, authorized_keys or allowed_signers line, or undefined if there is none. */
export function spkiFromSshLine(text: string): Uint8Array | undefined {
  const lines = text.split(/[\r\n]+/).filter((line) => !line.trimStart().startsWith('#'));
  const [match, ...others] = lines.flatMap((line) => [...line.matchAll(keyLine)]);
  if (match === undefined) return undefined;
  if (others.length > 0) {
    throw invalidKey(`the text holds ${others.length + 1} OpenSSH keys; pass one at a time`);
  }
  if (lines.some((line) => /^\s*@revoked\s/.test(line))) {
    throw invalidKey('the OpenSSH key is marked @revoked; use the key that replaced it');
  }
  const blob = tryBase64(match[2] ?? '');
  if (blob === undefined) throw damagedKey('its OpenSSH line is not whole Base64');
  const { type, spki } = parseSshKey(blob);
  if (type !== match[1]) throw damagedKey('its OpenSSH line names another type than it holds');
  return spki;
}

export const BEGIN_RFC_4716 = '---- BEGIN SSH2 PUBLIC KEY ----';
const END_RFC_4716 = '---- END SSH2 PUBLIC KEY ----';

function lineFromRfc4716(block: string): string {
  // A header has a colon, and goes on in the next line if it ends with a backslash.
  const lines = block.replace(/\\[ \t]*(?:\r\n|[\r\n])/g, '').split(/[\r\n]/);
  const digits = lines.filter((line) => !line.includes(':')).join('');
  const blob = tryBase64(digits);
  if (!blob?.length) throw damagedKey('its RFC 4716 block is not whole Base64');
  const type = new SshReader(blob, () => damagedKey('its RFC 4716 block is too short')).text();
  if (!/^(?:sk-)?(?:ssh|ecdsa)-[\w@.-]{1,60}$/.test(type)) {
    throw invalidKey('the RFC 4716 block holds no SSH key of a known type');
  }
  return `${type} ${bytesToText(blob, 'base64')}`;
}

/** The text, with an OpenSSH line in place of each block of RFC 4716 (`ssh-keygen -e`, PuTTY). */
export function withOpensshLines(text: string): string {
  const [before = '', ...blocks] = text.split(BEGIN_RFC_4716);
  let converted = before;
  let previous = before;
  for (const block of blocks) {
    const prefix = previous.split(/[\r\n]/).at(-1) ?? '';
    previous = block;
    if (prefix.trimStart().startsWith('#')) {
      converted += block;
      continue;
    }
    const end = block.indexOf(END_RFC_4716);
    if (end < 0) throw damagedKey('its RFC 4716 block has no END line');
    // Or a mark such as @revoked would be lost.
    if (/[^\s"'`]/.test(prefix)) {
      throw invalidKey('an RFC 4716 block must start on a line of its own');
    }
    const body = block.slice(0, end);
    previous = block.slice(end + END_RFC_4716.length);
    const lines = /[\r\n]/.test(body) ? body : body.replace(/(?:\\r)?\\n/g, '\n');
    converted += `\n${lineFromRfc4716(lines)}\n${previous}`;
  }
  return converted;
}
