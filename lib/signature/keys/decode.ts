// Finds the key in text or bytes, as people really save and paste them.

import { webGlobal } from '#platform';
import { limitExceeded } from '../../core/errors.js';
import { decodeSavedText, looksLikeHtml, sniffEncoding } from '../../core/text.js';
import { damagedKey, invalidKey } from '../errors.js';
import { tryBase64, tryHex } from '../text-bytes.js';
import { firstElement, SEQUENCE } from './der.js';
import { sourceFromJwk } from './jwk.js';
import { sourceFromPem, type Wanted } from './pem.js';
import { type KeySource, sourceFromDer } from './source.js';
import { type EdwardsType, edwardsPkcs8, edwardsSpki } from './spki.js';
import { spkiFromSshLine, withOpensshLines } from './ssh.js';

export const MAX_KEY_SIZE = 2 ** 20;

export interface Request {
  wanted: Wanted;
  /** The type that bare bytes have, if the caller named one. */
  rawType: EdwardsType | undefined;
}

const rawSizes = { ed25519: 32, ed448: 57 };
/** The shortest key in DER, an SPKI with a compressed point of 112 bits. */
const MIN_DER_SIZE = 38;

function keyTooLarge(): Error {
  return limitExceeded('a key may take at most 1 MiB; check that this is the key, not the data');
}

function sourceFromRaw(bytes: Uint8Array, { wanted, rawType }: Request): KeySource | undefined {
  if (rawType === undefined) return undefined;
  const size = rawSizes[rawType];
  if (wanted === 'public') {
    return bytes.length === size ? { spki: edwardsSpki(rawType, bytes) } : undefined;
  }
  const privateKey = {
    der: edwardsPkcs8(rawType, bytes.subarray(0, size)),
    syntax: 'pkcs8',
  } as const;
  if (bytes.length === size) return { privateKey };
  // libsodium and Go keep the public key after the seed.
  if (bytes.length !== 2 * size || decodeSavedText(bytes) !== undefined) return undefined;
  return { privateKey, spki: edwardsSpki(rawType, bytes.subarray(size)) };
}

/** The DER that fills `bytes`, but for a line break that a tool may have added. */
function wholeDer(bytes: Uint8Array): Uint8Array | undefined {
  const der = firstElement(bytes);
  if (der?.tag !== SEQUENCE || der.whole.length < MIN_DER_SIZE) return undefined;
  if (der.content[0] !== SEQUENCE && der.content[0] !== 0x02) return undefined;
  const rest = bytes.subarray(der.whole.length);
  return rest.every((byte) => byte === 0x0a || byte === 0x0d) ? der.whole : undefined;
}

function unquote(text: string): string {
  const trimmed = text.trim();
  const quoted = /^["'`]/.test(trimmed) && trimmed.at(-1) === trimmed[0];
  return quoted ? trimmed.slice(1, -1).trim() : trimmed;
}

function parseJson(text: string): object | undefined {
  if (!text.startsWith('{')) return undefined;
  for (const candidate of [text, text.replaceAll('\\"', '"')]) {
    try {
      return JSON.parse(candidate);
    } catch {
      // The parser's message would quote the key.
    }
  }
  return undefined;
}

function sourceFromText(pasted: string, request: Request, wrapped: boolean): KeySource | undefined {
  // NUL and U+FFFD are what is left of UTF-16 that was read as UTF-8.
  const cleaned = withOpensshLines(pasted.replace(/[\0\ufeff\ufffd]/g, ''));
  const text = unquote(cleaned.replace(/\\{1,4}[nrt]/g, '\n'));
  const source = sourceFromPem(text, request.wanted);
  if (source !== undefined) return source;
  const spki = spkiFromSshLine(text);
  if (spki !== undefined) return { spki };
  const json = parseJson(text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1));
  // One in a thousand binary keys has `{}` somewhere among its bytes.
  if (json !== undefined && (Object.keys(json).length > 0 || /^\{\s*\}$/.test(pasted.trim()))) {
    return sourceFromJwk(json);
  }
  const bytes = wrapped ? undefined : (tryHex(text) ?? tryBase64(text));
  return bytes && sourceFromBytes(bytes, request, true);
}

function sourceFromBytes(
  bytes: Uint8Array,
  request: Request,
  wrapped: boolean,
): KeySource | undefined {
  const der = wholeDer(bytes);
  if (der !== undefined) return sourceFromDer(der);
  const raw = sourceFromRaw(bytes, request);
  if (raw !== undefined) return raw;
  if (bytes[0] === SEQUENCE && [0x81, 0x82].includes(bytes[1] ?? 0) && bytes.length > 64) {
    throw damagedKey('its DER has the wrong length');
  }
  return sourceFromText(lenientText(bytes), request, wrapped);
}

/** A comment in some other encoding must not hide the key after it. */
function lenientText(bytes: Uint8Array): string {
  return new (webGlobal('TextDecoder'))(sniffEncoding(bytes).encoding).decode(bytes);
}

function looksLikePath(text: string): boolean {
  if (text.length > 1024 || text.includes('\n')) return false;
  const isBase64 = /^[\w+/=-]{40,}$/.test(text);
  return (
    /^(\.{1,2}\/|~|file:|[a-z]:\\)|\.\w{1,8}$/i.test(text) || (!isBase64 && /[\\/]/.test(text))
  );
}

function whyUnreadable(input: string | Uint8Array, { wanted, rawType }: Request): string {
  const readable = typeof input === 'string' ? input : decodeSavedText(input);
  const text = readable === undefined ? undefined : unquote(readable);
  if (text === '') return 'is empty; check the variable or file that it comes from';
  if (text !== undefined) {
    if (looksLikeHtml(text)) return 'is a web page, probably an error page; download it again';
    if (text.startsWith('{'))
      return 'starts like a JWK, but is not valid JSON; it may be cut off or have a stray comma';
    if (text.startsWith('untrusted comment:')) {
      return "is a minisign or signify file; verifyFile in 'hashwright/update' reads those";
    }
    if (looksLikePath(text)) {
      const reader = wanted === 'public' ? 'readPublicKey' : 'readPrivateKey';
      return `looks like a path; pass the file's contents, or call ${reader}(path)`;
    }
  }
  const bytes = (text === undefined ? undefined : (tryHex(text) ?? tryBase64(text))) ?? input;
  if (rawType !== undefined) {
    return `is not a raw ${rawType} key of ${rawSizes[rawType]} bytes, nor PEM, DER or a JWK`;
  }
  if (typeof bytes !== 'string' && (bytes.length === 32 || input.length === 32)) {
    return "is 32 bare bytes; if it is a raw Ed25519 key, say so with { type: 'ed25519' }";
  }
  if (bytes[0] === SEQUENCE) return 'starts like DER, but is damaged or cut off';
  return 'is not PEM, DER, a JWK, a certificate or an OpenSSH public key';
}

export function decodeKey(input: string | Uint8Array, request: Request): KeySource {
  if (input.length > MAX_KEY_SIZE) throw keyTooLarge();
  const source =
    typeof input === 'string'
      ? sourceFromText(input, request, false)
      : sourceFromBytes(new Uint8Array(input), request, false);
  if (source === undefined) throw invalidKey(`the key ${whyUnreadable(input, request)}`);
  return source;
}
