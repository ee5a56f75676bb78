// Keys and signatures as text. These give undefined for anything else, and never quote their input.
import { tryDecodeBase64 } from '../encoding/base64.js';
import { tryDecodeHex } from '../encoding/hex.js';

/** Either alphabet, padded or not, with any white space. */
export function tryBase64(text: string): Uint8Array | undefined {
  return tryDecodeBase64(text.replace(/\s+/g, ''), { url: /[-_]/.test(text), padding: false });
}

export function tryHex(text: string): Uint8Array | undefined {
  return tryDecodeHex(text.replace(/\s+/g, ''));
}
