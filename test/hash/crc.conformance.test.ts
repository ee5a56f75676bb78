import * as nodeRs from '@node-rs/crc32';
import fc from 'fast-check';
import { crc32, crc32c, crc64nvme, hash, hashMany, internetChecksum } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { coded, pattern, seeded } from '../support/data.js';
import { bitwiseCrc, oracle, pieces } from './oracles.js';

// The check values are those of the CRC catalogue, for the digits 1 to 9.
describe.each([
  ['crc32', crc32, 0xcbf43926],
  ['crc32c', crc32c, 0xe3069283],
  ['crc64nvme', crc64nvme, 0xae8b14860a799888n],
])('%s', (name, crc, check) => {
  it('gives its check value', () => {
    expect(crc('123456789')).toBe(check);
    expect(crc('é€😀')).toBe(crc(Buffer.from('é€😀')));
  });

  it('agrees with its definition at every length and alignment', () => {
    const data = pattern(4200);
    for (const length of [...Array(301).keys(), 511, 512, 513, 1025, 4099]) {
      const view = data.subarray(length % 17, (length % 17) + length);
      expect(BigInt(crc(view))).toBe(bitwiseCrc(name, view));
    }
  });

  it('chains over any split', () => {
    const property = fc.property(pieces(600), (parts) => {
      const chained = parts.reduce((previous, part) => crc(part, previous), crc(''));
      expect(chained).toBe(crc(Buffer.concat(parts)));
    });
    fc.assert(property, seeded(30));
  });

  it('is an algorithm with a big-endian digest', () => {
    expect(hash(name, '123456789')).toBe(check.toString(16));
    expect(hashMany(name, ['', 'a'], 'base64')).toEqual(
      ['', 'a'].map((m) => oracle(name, m, 'base64')),
    );
  });
});

it('agrees with @node-rs/crc32 on a long input', () => {
  const data = pattern(2 ** 20 + 13);
  expect(crc32(data, 0xfedcba98)).toBe(nodeRs.crc32(data, 0xfedcba98));
  expect(crc32c(data, 0xfedcba98)).toBe(nodeRs.crc32c(data, 0xfedcba98));
});

it('refuses a previous value that no CRC gives', () => {
  for (const previous of [-1, 2 ** 32, 0.5, Number.NaN]) {
    expect(() => crc32('a', previous)).toThrow(coded('INVALID_VALUE'));
    expect(() => crc32c('a', previous)).toThrow(coded('INVALID_VALUE'));
  }
  for (const previous of [-1n, 2n ** 64n]) {
    expect(() => crc64nvme('a', previous)).toThrow(coded('INVALID_VALUE'));
  }
  expect(() => crc32('a', 'cbf43926')).toThrow(coded('INVALID_TYPE'));
  expect(() => crc64nvme('a', 1)).toThrow(coded('INVALID_TYPE', /bigint/));
  expect(() => crc32(5)).toThrow(coded('INVALID_TYPE'));
});

describe('internetChecksum', () => {
  it.each([
    ['0001f203f4f5f6f7', 0x220d], // RFC 1071, section 3
    ['450000730000400040110000c0a80001c0a800c7', 0xb861],
    ['', 0xffff],
    ['0000', 0xffff],
    ['ffff', 0],
    ['ab', 0x54ff],
  ])("of '%s' is %i", (digits, checksum) => {
    expect(internetChecksum(Buffer.from(digits, 'hex'))).toBe(checksum);
  });

  it('is 0 for data that holds its checksum', () => {
    const property = fc.property(fc.uint8Array({ maxLength: 99, size: 'max' }), (body) => {
      const packet = Buffer.from([0, 0, ...body]);
      packet.writeUInt16BE(internetChecksum(packet));
      expect(internetChecksum(packet)).toBe(0);
    });
    fc.assert(property, seeded());
  });

  it('keeps carries past 32 bits', () => {
    expect(internetChecksum(Buffer.alloc(2 ** 20 + 1, 0xff))).toBe(0x00ff);
  });
});
