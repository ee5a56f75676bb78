import { HashwrightError, invalidType } from './errors.js';
import { quote } from './escape.js';
import { nearest } from './nearest.js';

// Name, tag in BSD-style lists, OpenSSL's name, digest size, block size, kind.
const rows = [
  ['md5', 'MD5', 'MD5', 16, 64, 'hash'],
  ['sha1', 'SHA1', 'SHA1', 20, 64, 'hash'],
  ['sha224', 'SHA224', 'SHA224', 28, 64, 'hash'],
  ['sha256', 'SHA256', 'SHA256', 32, 64, 'hash'],
  ['sha384', 'SHA384', 'SHA384', 48, 128, 'hash'],
  ['sha512', 'SHA512', 'SHA512', 64, 128, 'hash'],
  ['sha512-224', 'SHA512t224', 'SHA512-224', 28, 128, 'hash'],
  ['sha512-256', 'SHA512t256', 'SHA512-256', 32, 128, 'hash'],
  ['sha3-224', 'SHA3-224', 'SHA3-224', 28, 144, 'hash'],
  ['sha3-256', 'SHA3-256', 'SHA3-256', 32, 136, 'hash'],
  ['sha3-384', 'SHA3-384', 'SHA3-384', 48, 104, 'hash'],
  ['sha3-512', 'SHA3-512', 'SHA3-512', 64, 72, 'hash'],
  ['shake128', 'SHAKE128', 'SHAKE128', 16, 168, 'xof'],
  ['shake256', 'SHAKE256', 'SHAKE256', 32, 136, 'xof'],
  ['sm3', 'SM3', 'SM3', 32, 64, 'hash'],
  ['blake2b512', 'BLAKE2b', 'BLAKE2b512', 64, 128, 'hash'],
  ['blake2s256', 'BLAKE2s', 'BLAKE2s256', 32, 64, 'hash'],
  ['ripemd160', 'RMD160', 'RIPEMD160', 20, 64, 'hash'],
  ['crc32', 'CRC32', '', 4, 1, 'crc'],
  ['crc32c', 'CRC32C', '', 4, 1, 'crc'],
  ['crc64nvme', 'CRC64NVME', '', 8, 1, 'crc'],
] as const;

export type CanonicalName = (typeof rows)[number][0];

/** One of the canonical names, or another spelling of it such as `SHA-256`. */
export type AlgorithmName = CanonicalName | (string & {});

export interface Algorithm {
  /** The position in `algorithms`. It may change between releases: never store it. */
  readonly id: number;
  readonly name: CanonicalName;
  readonly tag: string;
  /** Empty for a CRC. */
  readonly opensslName: string;
  /** In bytes; for an `xof`, the default. */
  readonly digestSize: number;
  readonly blockSize: number;
  readonly kind: 'hash' | 'xof' | 'crc';
}

export const algorithms: readonly Algorithm[] = rows.map(
  ([name, tag, opensslName, digestSize, blockSize, kind], id) => ({
    id,
    name,
    tag,
    opensslName,
    digestSize,
    blockSize,
    kind,
  }),
);

function normalize(name: string): string {
  return name
    .toLowerCase()
    .replace(/^sha-?2[-_](?=\d{3})/, 'sha')
    .replace(/[-_/ ]/g, '');
}

const bySpelling = new Map<string, Algorithm>();
for (const algorithm of algorithms) {
  for (const spelling of [algorithm.name, normalize(algorithm.name), normalize(algorithm.tag)]) {
    bySpelling.set(spelling, algorithm);
  }
}

const MAX_NAME_LENGTH = 32;
const MAX_SPELLINGS = 256;

export function findAlgorithm(name: string): Algorithm | undefined {
  const known = bySpelling.get(name);
  if (known !== undefined || name.length > MAX_NAME_LENGTH) return known;
  const found = bySpelling.get(normalize(name));
  // Remembered, so that `SHA-256` costs no more per call than `sha256`.
  if (found !== undefined && bySpelling.size < MAX_SPELLINGS) bySpelling.set(name, found);
  return found;
}

// Programs mostly ask for one algorithm again and again, and a look-up is 5% of a short digest.
const latest: { name: string; algorithm: Algorithm } = {
  name: 'md5',
  algorithm: algorithms[0] as Algorithm,
};

export function resolveAlgorithm(name: unknown): Algorithm {
  return name === latest.name ? latest.algorithm : lookUp(name);
}

function lookUp(name: unknown): Algorithm {
  if (typeof name !== 'string') throw invalidType('algorithm', "a name such as 'sha256'", name);
  const algorithm = findAlgorithm(name);
  if (algorithm !== undefined) {
    latest.name = name;
    latest.algorithm = algorithm;
    return algorithm;
  }
  const suggestion = nearest(
    name.slice(0, MAX_NAME_LENGTH).toLowerCase(),
    algorithms.map((known) => known.name),
  );
  throw new HashwrightError(
    'ERR_HASHWRIGHT_UNKNOWN_ALGORITHM',
    `unknown algorithm ${quote(name, MAX_NAME_LENGTH)}; the nearest known one is '${suggestion}'`,
  );
}
