// Strict hex and Base64, in one call or as streams. Programs reach them through the main entry
// point, and the code that reads digests, keys and signatures uses their decoders.
//
// Everything runs on the caller's thread, and none of it loads the addon. A stream owns one
// `Transcoder`, which keeps the incomplete group between two chunks. node.ts adds Node's streams to
// the portable `base64` and `hex` that are exported here.

export { type Base64DecodeOptions, type Base64EncodeOptions, base64 } from './base64.js';
export { DecodeError } from './decode-error.js';
export { type HexEncodeOptions, hex } from './hex.js';
