import { active } from '#backend';
import { resolveAlgorithm } from '../core/algorithms.js';
import { type Data, toBytes, toInput } from '../core/bytes.js';
import { invalidType, invalidValue } from '../core/errors.js';
import { checkInteger } from '../core/options.js';

const CRC32 = resolveAlgorithm('crc32');
const CRC32C = resolveAlgorithm('crc32c');
const CRC64NVME = resolveAlgorithm('crc64nvme');

function checkPrevious(previous: unknown): number {
  return checkInteger('previous', previous, 0, 0xffff_ffff);
}

/** The CRC of zlib, gzip, ZIP and PNG. `previous` is the CRC of whatever came before `data`. */
export function crc32(data: Data, previous = 0): number {
  return active.crc32(CRC32, toInput(data), checkPrevious(previous));
}

/** Castagnoli's CRC. `previous` is the CRC of whatever came before `data`. */
export function crc32c(data: Data, previous = 0): number {
  return active.crc32(CRC32C, toInput(data), checkPrevious(previous));
}

/** The 64-bit CRC of NVMe and S3. `previous` is the CRC of whatever came before `data`. */
export function crc64nvme(data: Data, previous = 0n): bigint {
  const input = toInput(data);
  if (typeof previous !== 'bigint') throw invalidType('previous', 'a bigint such as 0n', previous);
  if (BigInt.asUintN(64, previous) !== previous) {
    throw invalidValue('previous must be from 0n to 2n ** 64n - 1n');
  }
  return active.crc64(CRC64NVME, input, previous);
}

/**
 * The 16-bit checksum of IP, ICMP, TCP and UDP (RFC 1071), to be stored big-endian. Data that
 * includes its own correct checksum gives 0.
 */
export function internetChecksum(data: Data): number {
  const bytes = toBytes(data);
  const { length } = bytes;
  // A double holds the sum of 256 GiB exactly, so the carries can wait until the end.
  let sum = length % 2 === 1 ? (bytes[length - 1] as number) << 8 : 0;
  for (let i = 1; i < length; i += 2) sum += ((bytes[i - 1] as number) << 8) | (bytes[i] as number);
  while (sum > 0xffff) sum = (sum % 0x10000) + Math.floor(sum / 0x10000);
  return sum ^ 0xffff;
}
