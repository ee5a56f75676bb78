// Reflected CRCs, eight bytes at a step. Each table is built on first use.
import { type Algorithm, algorithms } from '../../core/algorithms.js';
import { viewWords } from '../../core/block-hasher.js';

/** Entry `256 * n + byte` is the remainder of `byte` followed by n zero bytes. */
interface Tables {
  low: Int32Array;
  /** Zeros for a 32-bit CRC. */
  high: Int32Array;
}

function buildTables(polynomial: bigint): Tables {
  const polynomialHigh = Number(polynomial >> 32n);
  const polynomialLow = Number(polynomial & 0xffffffffn);
  const tables = { low: new Int32Array(2048), high: new Int32Array(2048) };
  for (let byte = 0; byte < 256; byte++) {
    let low = byte;
    let high = 0;
    for (let at = byte; at < 2048; at += 256) {
      for (let bit = 0; bit < 8; bit++) {
        const mask = -(low & 1);
        low = ((low >>> 1) | (high << 31)) ^ (polynomialLow & mask);
        high = (high >>> 1) ^ (polynomialHigh & mask);
      }
      tables.low[at] = low;
      tables.high[at] = high;
    }
  }
  return tables;
}

/** The remainder of four bytes that have `zeros` more bytes after them in their step. */
function fold(table: Int32Array, word: number, zeros: number): number {
  const base = zeros * 256;
  return (
    (table[base + 768 + (word & 255)] as number) ^
    (table[base + 512 + ((word >>> 8) & 255)] as number) ^
    (table[base + 256 + ((word >>> 16) & 255)] as number) ^
    (table[base + (word >>> 24)] as number)
  );
}

const tablesById: (Tables | undefined)[] = algorithms.map(() => undefined);

function tablesOf({ id, crcPolynomial = 0n }: Algorithm): Tables {
  tablesById[id] ??= buildTables(crcPolynomial);
  return tablesById[id];
}

export function crc32Bytes(algorithm: Algorithm, data: Uint8Array, previous: number): number {
  const table = tablesOf(algorithm).low;
  let crc = ~previous;
  const view = viewWords(data);
  let at = 0;
  for (const last = data.length - 8; at <= last; at += 8) {
    const later = fold(table, view.getInt32(at + 4, true), 0);
    crc = later ^ fold(table, crc ^ view.getInt32(at, true), 4);
  }
  for (; at < data.length; at++) {
    crc = (crc >>> 8) ^ (table[(crc ^ (data[at] as number)) & 255] as number);
  }
  return ~crc >>> 0;
}

export function crc64Bytes(algorithm: Algorithm, data: Uint8Array, previous: bigint): bigint {
  const { low: lows, high: highs } = tablesOf(algorithm);
  let low = ~Number(previous & 0xffffffffn);
  let high = ~Number(previous >> 32n);
  const view = viewWords(data);
  let at = 0;
  for (const last = data.length - 8; at <= last; at += 8) {
    const first = low ^ view.getInt32(at, true);
    const second = high ^ view.getInt32(at + 4, true);
    low = fold(lows, first, 4) ^ fold(lows, second, 0);
    high = fold(highs, first, 4) ^ fold(highs, second, 0);
  }
  for (; at < data.length; at++) {
    const index = (low ^ (data[at] as number)) & 255;
    low = ((low >>> 8) | (high << 24)) ^ (lows[index] as number);
    high = (high >>> 8) ^ (highs[index] as number);
  }
  return (BigInt(~high >>> 0) << 32n) | BigInt(~low >>> 0);
}
