export { crc32, crc32c, crc64nvme } from './crc.js';
export { digestsEqual } from './equal.js';
export { DigestMismatchError, type Expectation } from './expectation.js';
export { type DigestFormat, type FormatOptions, formatDigest } from './format.js';
export { Hmac, hmac, hmacMany, verifyHmac } from './hmac.js';
export { internetChecksum } from './internet-checksum.js';
export type { DigestValue } from './notation.js';
export type { DigestStreamOptions } from './tap.js';
export { DigestStream } from './web-stream.js';
