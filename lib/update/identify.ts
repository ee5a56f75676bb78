// Guesses what a file is, to word an error. Nothing is ever accepted because of this.
import { looksLikeHtml } from '../core/text.js';
import { byteText, nonBlankLines } from './document.js';
import type { SignatureFormat } from './formats/format.js';
import { findKeyLines, TRUSTED, UNTRUSTED, unwrapTauri } from './formats/minisign-file.js';
import { SSH_KEY } from './keys/ssh-keys.js';
import { BEGIN_MESSAGE, BEGIN_SIGNATURE, startsWithPacket } from './openpgp/armor.js';

export type Identity =
  { kind: 'signature'; format: SignatureFormat } | { kind: 'key' | 'error page' | 'empty' };

export const IDENTIFY_LENGTH = 16 * 1024;

const PLAIN_ERROR =
  /^(?:(?:error:? )?[45]\d\d\b[ -~]{0,80}|not found|forbidden|access denied|unauthorized)\s*$/i;
const JSON_ERROR = /^\{\s*"(?:errors?|message|status|statusCode|code|detail)"\s*:/;

function identifyCommented(text: string): Identity {
  const [, line = '', third] = nonBlankLines(text);
  if (!/^R[UW]\S{97}=\s*$/.test(line)) return { kind: 'key' };
  if (!third?.startsWith(TRUSTED)) return { kind: 'signature', format: 'signify' };
  return { kind: 'signature', format: line.startsWith('RU') ? 'minisign' : 'minisign-legacy' };
}

export function identify(bytes: Buffer): Identity | undefined {
  const text = byteText(bytes.subarray(0, IDENTIFY_LENGTH)).trim();
  if (text === '') return { kind: 'empty' };
  if (looksLikeHtml(text) || PLAIN_ERROR.test(text) || JSON_ERROR.test(text)) {
    return { kind: 'error page' };
  }
  if (text.startsWith(UNTRUSTED)) {
    const found = identifyCommented(text);
    return found.kind === 'key' && findKeyLines(text).length === 0 ? undefined : found;
  }
  const unwrapped = unwrapTauri(text);
  if (unwrapped !== undefined) {
    if (findKeyLines(unwrapped).length > 0) return { kind: 'key' };
    const isSignature = identifyCommented(unwrapped).kind === 'signature';
    return isSignature ? { kind: 'signature', format: 'tauri' } : undefined;
  }
  if (text.startsWith('-----BEGIN SSH SIGNATURE-----')) return { kind: 'signature', format: 'ssh' };
  const isArmored = text.startsWith(BEGIN_SIGNATURE) || text.startsWith(BEGIN_MESSAGE);
  if (isArmored || startsWithPacket(bytes, 'signature')) {
    return { kind: 'signature', format: 'openpgp' };
  }
  if (/^\{\s*"(?:mediaType|base64Signature)"/.test(text))
    return { kind: 'signature', format: 'raw' };
  const isKey = /^-----BEGIN [A-Z ]*KEY/.test(text) || SSH_KEY.exec(text)?.index === 0;
  return isKey || startsWithPacket(bytes, 'key') ? { kind: 'key' } : undefined;
}

/** Armor, a packet compressed in one of three ways, or a one-pass signature in either framing. */
const GPG_MESSAGE_STARTS = [
  '-----BEGIN PGP MESSAGE-----',
  '\xa3\x01',
  '\xa3\x02',
  '\xa3\x03',
  '\x90\x0d\x03',
  '\xc4\x0d\x03',
];
const GZIP_COMMENT_START = 10;

/** What to say of a signed file in a form that these formats have, but that is not read. */
export function describeUnreadForm(bytes: Buffer, formats: string[]): string | undefined {
  const head = bytes.toString('latin1', 0, 64);
  if (formats.includes('openpgp') && GPG_MESSAGE_STARTS.some((start) => head.startsWith(start))) {
    return 'looks like the output of gpg --sign, which is not read; use gpg, or --detach-sign';
  }
  const isGzip = head.startsWith('\x1f\x8b');
  if (formats.includes('signify') && isGzip && head.startsWith(UNTRUSTED, GZIP_COMMENT_START)) {
    return 'was signed with signify -z, which is not read; use signify -Vz';
  }
  return undefined;
}
