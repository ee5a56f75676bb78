import { createHash } from 'node:crypto';
import fc from 'fast-check';

export const hashes = [
  'md5',
  'sha1',
  'sha224',
  'sha256',
  'sha384',
  'sha512',
  'sha512-224',
  'sha512-256',
  'sha3-224',
  'sha3-256',
  'sha3-384',
  'sha3-512',
  'sm3',
  'blake2b512',
  'blake2s256',
  'ripemd160',
];
export const crcs = ['crc32', 'crc32c', 'crc64nvme'];
export const resumable = [...hashes.slice(0, 8), ...crcs];
export const everyAlgorithm = [...hashes, 'shake128', 'shake256', ...crcs];

const polynomials = { crc32: 0xedb88320n, crc32c: 0x82f63b78n, crc64nvme: 0x9a6c9329ac4bc9b5n };

/** A CRC from its definition, a bit at a time. */
export function bitwiseCrc(name, data) {
  const ones = name === 'crc64nvme' ? 2n ** 64n - 1n : 2n ** 32n - 1n;
  let crc = ones;
  for (const byte of Buffer.from(data)) {
    crc ^= BigInt(byte);
    for (let bit = 0; bit < 8; bit++) crc = crc & 1n ? (crc >> 1n) ^ polynomials[name] : crc >> 1n;
  }
  return crc ^ ones;
}

/** A digest that hashwright has no part in. */
export function oracle(name, data, encoding = 'hex', outputLength = undefined) {
  if (!crcs.includes(name)) {
    const length = outputLength ?? { shake128: 16, shake256: 32 }[name];
    return createHash(name, { outputLength: length }).update(data).digest(encoding);
  }
  const digits = bitwiseCrc(name, data).toString(16);
  const bytes = Buffer.from(digits.padStart(name === 'crc64nvme' ? 16 : 8, '0'), 'hex');
  return encoding === 'buffer' ? bytes : bytes.toString(encoding);
}

/** Pieces of a message, some empty. */
export const pieces = (maxLength) =>
  fc.array(fc.uint8Array({ maxLength, size: 'max' }), { maxLength: 6 });

export function detached() {
  const bytes = new Uint8Array(32);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}

/** A saved state's fields, followed by their checksum. */
export function sealed(body) {
  return Buffer.concat([body, oracle('crc32c', body, 'buffer')]);
}
