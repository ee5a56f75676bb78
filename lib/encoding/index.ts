export { type Base64DecodeOptions, type Base64EncodeOptions, base64 } from './base64.js';
export { DecodeError } from './decode-error.js';
export { type HexEncodeOptions, hex } from './hex.js';
