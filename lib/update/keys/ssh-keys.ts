// OpenSSH public keys, one to a line: a .pub file, several of them joined, or allowed_signers.
import { quote } from '../../core/escape.js';
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { hash } from '../../hash/hash.js';
import { damagedKey, invalidKey } from '../../signature/errors.js';
import { loadPublicKey } from '../../signature/keys/load.js';
import { BEGIN_RFC_4716 } from '../../signature/keys/ssh.js';
import { nonBlankLines } from '../document.js';
import { refusal } from '../errors.js';
import type { Sample } from '../foreign/sample.js';
import type { Identity, Policy } from '../formats/format.js';
import type { PlainKey, SshLimits } from './trusted-key.js';

export const SSH_KEY = /(?:^|[\s"'])((?:sk-)?(?:ssh|ecdsa)-[\w@.-]{1,60})[ \t]+(AAAA[\w+/=]*)/;
const TIME = /^(\d{4})(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?(Z|UTC)?$/i;
const MAX_PREFIX_LENGTH = 4096;

export function recognizeSsh({ text }: Sample): Identity | undefined {
  if (text.startsWith('-----BEGIN SSH SIGNATURE-----')) return { kind: 'signature', format: 'ssh' };
  const isKey = text.startsWith(BEGIN_RFC_4716) || SSH_KEY.exec(text)?.index === 0;
  return isKey ? { kind: 'key' } : undefined;
}

export function sshFingerprint(blob: Uint8Array): string {
  return `SHA256:${hash('sha256', blob, 'base64').replace('=', '')}`;
}

function parseTime(text: string): Date {
  const [, year, month, day, hour = '00', minute = '00', second = '00', utc] =
    TIME.exec(text) ?? [];
  const date = new Date(`${year}-${month}-${day}T${hour}:${minute}:${second}${utc ? 'Z' : ''}`);
  if (year === undefined || Number.isNaN(date.getTime())) {
    throw invalidKey(`the time ${quote(text, 40)} is not YYYYMMDD[HHMM[SS]][Z]`);
  }
  return date;
}

/** Ignoring a restriction would trust the key for more than its owner meant. */
function parseLimits(prefix: string): SshLimits {
  if (prefix.length > MAX_PREFIX_LENGTH) throw damagedKey('its line is too long');
  const fields: string[] = prefix.match(/(?:"[^"]*"|[^\s"])+/g) ?? [];
  const options = fields
    .filter((field, i) => i > 0 || /=|^@|^cert-authority/i.test(field))
    .flatMap((field): string[] => field.match(/(?:"[^"]*"|[^,"])+/g) ?? []);
  const limits: SshLimits = {};
  const seen = new Set<string>();
  for (const option of options) {
    const [, name = '', value = ''] = /^([\w-]+)="?([^"]*)"?$/.exec(option) ?? [];
    const known = name.toLowerCase();
    if (seen.has(known)) throw invalidKey(`the key's line has ${known} twice; keep one`);
    seen.add(known);
    if (known === 'namespaces' && !/[*?!]/.test(value)) limits.namespaces = value.split(',');
    else if (known === 'valid-after') limits.validAfter = parseTime(value);
    else if (known === 'valid-before') limits.validBefore = parseTime(value);
    else {
      throw invalidKey(
        `the key's line has ${quote(option, 60)}, which cannot be honoured; the options that ` +
          'can are namespaces without wildcards, valid-after and valid-before',
      );
    }
  }
  return limits;
}

/** Security keys and certificates, whose signatures are not verified. */
export function isUnsupportedSshType(type: string): boolean {
  return /^sk-|-cert-v\d+@/.test(type);
}

/** Such a line only grants trust, so nothing is lost by passing over it but its own signatures. */
function isOfNoUse({ 1: type = '', input, index }: RegExpExecArray): boolean {
  const prefix = input.slice(0, index);
  if (prefix.trimStart().startsWith('@')) return false;
  return isUnsupportedSshType(type) || /[\s,]cert-authority(?![^\s,])/i.test(prefix);
}

export function findSshKeys(text: string): Omit<PlainKey, 'format'>[] {
  const matches = nonBlankLines(text)
    .map((line) => (line.trimStart().startsWith('#') ? null : SSH_KEY.exec(line)))
    .filter((match) => match !== null);
  const usable = matches.filter((match) => !isOfNoUse(match));
  // If there is no other line, reading one of those names the cause.
  return (usable.length > 0 ? usable : matches).map((match) => {
    const [, type, digits = ''] = match;
    const blob = tryDecodeBase64(digits);
    if (blob === undefined) throw damagedKey('its OpenSSH line is not whole Base64');
    const sshLimits = parseLimits(match.input.slice(0, match.index));
    const publicKey = loadPublicKey(`${type} ${digits}`);
    return { publicKey, fingerprint: sshFingerprint(blob), sshLimits };
  });
}

export function checkSshLimits({ sshLimits = {}, fingerprint }: PlainKey, policy: Policy): void {
  const { namespaces, validAfter, validBefore } = sshLimits;
  if (namespaces && !namespaces.includes(policy.namespace)) {
    throw refusal(
      'WRONG_NAMESPACE',
      `the key ${fingerprint} is allowed to sign for ${quote(namespaces.join())} only, ` +
        `not for ${quote(policy.namespace)}`,
    );
  }
  if (validAfter && policy.now < validAfter) {
    const since = validAfter.toISOString();
    throw refusal('EXPIRED', `the key ${fingerprint} is not valid until ${since}; check the clock`);
  }
  if (validBefore && policy.now > validBefore) {
    const end = validBefore.toISOString();
    throw refusal('EXPIRED', `the key ${fingerprint} expired at ${end}; get the current key`);
  }
}
