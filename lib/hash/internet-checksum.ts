import { type Data, toBytes } from '../core/bytes.js';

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
