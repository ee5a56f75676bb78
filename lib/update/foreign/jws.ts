// JSON Web Signatures (RFC 7515), compact or in JSON. A detached one has an empty payload.
import { tryDecodeBase64 } from '../../encoding/base64.js';
import { byteText } from '../document.js';
import { type Foreign, hasMembers, type Sample } from './sample.js';

/** A long payload may reach past the sample's end. */
const COMPACT_HEADER = /^(e[wy][\w-]+)\.[^.]*(?:\.[\w-]*)?$/;
const JSON_HEADER = /"protected"\s*:\s*"(e[wy][\w-]+)"/;

export function recognizeJws(sample: Sample): Foreign | undefined {
  const pattern = hasMembers(sample, 'protected') ? JSON_HEADER : COMPACT_HEADER;
  const header = tryDecodeBase64(pattern.exec(sample.text)?.[1] ?? '', { url: true });
  if (!header || !/"alg"\s*:/.test(byteText(header))) return undefined;
  return {
    name: 'a JSON Web Signature (JWS)',
    advice: 'verify it with a JOSE library, such as the package jose',
  };
}
