// A CRC is a polynomial remainder, so the CRC of A‖B is crc(A) · x^(8·|B|) + crc(B).
import type { Algorithm } from './algorithms.js';

/** The big-endian CRC of consecutive pieces, from each one's big-endian CRC and size. */
export function combineCrcs(
  { crcPolynomial: polynomial = 0n, digestSize }: Algorithm,
  pieces: Iterable<{ digest: Uint8Array; size: number }>,
): Uint8Array {
  const one = 1n << BigInt(8 * digestSize - 1);

  function multiply(a: bigint, b: bigint): bigint {
    let product = 0n;
    for (let bit = one, term = b; bit !== 0n; bit >>= 1n) {
      if (a & bit) product ^= term;
      term = term & 1n ? (term >> 1n) ^ polynomial : term >> 1n;
    }
    return product;
  }

  function shiftBy(bytes: number): bigint {
    let power = one;
    for (let left = bytes, square = one >> 8n; left > 0; left = Math.floor(left / 2)) {
      if (left % 2 === 1) power = multiply(power, square);
      square = multiply(square, square);
    }
    return power;
  }

  let crc = 0n;
  let shift = { size: 0, by: one };
  for (const { digest, size } of pieces) {
    if (size !== shift.size) shift = { size, by: shiftBy(size) };
    crc =
      multiply(crc, shift.by) ^ digest.reduce((value, byte) => (value << 8n) | BigInt(byte), 0n);
  }
  return new Uint8Array(digestSize).map((_, i) =>
    Number((crc >> BigInt(8 * (digestSize - 1 - i))) & 0xffn),
  );
}
