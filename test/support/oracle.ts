import { createHash } from 'node:crypto';
import { onNode } from './processes.js';

export const cryptographic = [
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
  'shake128',
  'shake256',
  'sm3',
  'blake2b512',
  'blake2s256',
  'ripemd160',
];

const shakeLengths = { shake128: 16, shake256: 32 };

/** Bun computes more than its `getHashes` lists. */
function hostComputes(algorithm) {
  try {
    return createHash(algorithm, { outputLength: shakeLengths[algorithm] }).digest().length > 0;
  } catch {
    return false;
  }
}

/** What node:crypto gives for each message: this runtime's, or Node's where that lacks the digest. */
export function oracles(
  algorithm,
  messages,
  output = 'hex',
  outputLength = shakeLengths[algorithm],
) {
  if (!cryptographic.includes(algorithm) || hostComputes(algorithm)) {
    return messages.map((data) =>
      createHash(algorithm, { outputLength }).update(data).digest(output),
    );
  }
  const digests = onNode(
    (crypto, { algorithm, outputLength, texts }) =>
      texts.map((text) =>
        crypto.createHash(algorithm, { outputLength }).update(text, 'hex').digest('hex'),
      ),
    { algorithm, outputLength, texts: messages.map((data) => Buffer.from(data).toString('hex')) },
  ).map((hex) => Buffer.from(hex, 'hex'));
  return output === 'buffer' ? digests : digests.map((digest) => digest.toString(output));
}

export function oracle(algorithm, data, output = 'hex', outputLength = undefined) {
  return oracles(algorithm, [data], output, outputLength)[0];
}

/** A bit at a time, from the catalogued polynomials. */
export function slowCrc(algorithm, data) {
  const [width, polynomial] = {
    crc32: [32n, 0x04c11db7n],
    crc32c: [32n, 0x1edc6f41n],
    crc64nvme: [64n, 0xad93d23594c93659n],
  }[algorithm];
  const reflected = BigInt(
    `0b${[...polynomial.toString(2).padStart(Number(width), '0')].reverse().join('')}`,
  );
  const ones = (1n << width) - 1n;
  let crc = ones;
  for (const byte of data) {
    crc ^= BigInt(byte);
    for (let bit = 0; bit < 8; bit++) crc = crc & 1n ? (crc >> 1n) ^ reflected : crc >> 1n;
  }
  return Buffer.from((crc ^ ones).toString(16).padStart(Number(width) / 4, '0'), 'hex');
}

export async function collect(iterable) {
  const values = [];
  for await (const value of iterable) values.push(value);
  return values;
}
