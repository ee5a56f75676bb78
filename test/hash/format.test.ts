import fc from 'fast-check';
import { digestsEqual, formatDigest } from 'hashwright';
import ssri from 'ssri';
import { describe, expect, it } from 'vitest';
import { coded, seeded } from '../support/data.js';
import { everyAlgorithm, oracle } from './oracles.js';

const forms = [
  [undefined, '5fa900fb'],
  [{ uppercase: true }, '5FA900FB'],
  [{ uppercase: true, separator: ' ' }, '5F A9 00 FB'],
  [{ separator: ':' }, '5f:a9:00:fb'],
  [{ output: 'hex', separator: '-' }, '5f-a9-00-fb'],
  ['decimal', '95,169,0,251'],
  [{ output: 'decimal', separator: ', ' }, '95, 169, 0, 251'],
  [{ output: 'decimal', separator: ' ' }, '95 169 0 251'],
  ['base64', 'X6kA+w=='],
  ['base64url', 'X6kA-w'],
  ['sri', 'crc32-X6kA+w=='],
  ['prefixed', 'crc32:5fa900fb'],
  ['buffer', Buffer.from([95, 169, 0, 251])],
];

describe('formatDigest', () => {
  it.each(forms)('writes %j from every other notation', (format, expected) => {
    for (const [, given] of forms)
      expect(formatDigest('CRC-32', given, format)).toStrictEqual(expected);
  });

  it('writes Subresource Integrity as ssri does', () => {
    const integrity = String(ssri.fromData('a', { algorithms: ['sha384'] }));
    expect(formatDigest('SHA-384', oracle('sha384', 'a'), 'sri')).toBe(integrity);
  });

  it('writes only what reads back', () => {
    const format = fc.constantFrom(
      ...forms.map(([format]) => format).filter((f) => f?.separator !== ' ' || f.uppercase),
    );
    const property = fc.property(
      fc.constantFrom(...everyAlgorithm),
      fc.string(),
      format,
      (name, data, format) => {
        const digest = oracle(name, data);
        expect(formatDigest(name, formatDigest(name, digest, format))).toBe(digest);
      },
    );
    fc.assert(property, seeded(1000));
  });

  it('reads what looks like two notations by one rule', () => {
    expect(formatDigest('crc32', '12 34 56 78')).toBe('12345678');
    expect(formatDigest('crc32', '12,34,56,78')).toBe('0c22384e');
    expect(formatDigest('crc32', 'abcdeA')).toBe('69b71d78');
    expect(formatDigest('md5', 'md5-AAAAAAAAAAAAAAAAAA')).toBe('99de7e'.padEnd(32, '0'));
    const sha512 = `256-${'A'.repeat(82)}`;
    expect(formatDigest('sha512', `sha512-${sha512}`, 'base64url')).toBe(sha512);
  });

  it('refuses what it cannot write', () => {
    const format = (options) => () => formatDigest('crc32', '5fa900fb', options);
    for (const options of [
      'octal',
      { separator: '$&' },
      { output: 'base64', uppercase: true },
      { output: 'sri', separator: ' ' },
      { upper: true },
    ]) {
      expect(format(options)).toThrow(coded('INVALID_VALUE'));
    }
    for (const digest of ['', '5fa900', 'crc32c:5fa900fb', 'crc32:5fa900fb crc32:00000000']) {
      expect(() => formatDigest('crc32', digest)).toThrow(coded('MALFORMED_DIGEST'));
    }
  });
});

describe('digestsEqual', () => {
  it('compares across notations', () => {
    for (const [format, a] of forms) {
      for (const [, b] of forms) expect(digestsEqual('crc32', a, b)).toBe(true);
      for (const other of ['5ea900fb', '5fa900fa']) {
        expect(digestsEqual('crc32', formatDigest('crc32', other, format), a)).toBe(false);
      }
    }
  });

  it('finds nothing equal to what is not a whole digest of the algorithm', () => {
    const hex = oracle('sha256', 'a');
    for (const value of ['', Buffer.alloc(0), 'error', hex.slice(0, 32), `sm3:${hex}`, 'sha256:']) {
      expect(digestsEqual('sha256', value, value)).toBe(false);
      expect(digestsEqual('sha256', hex, value)).toBe(false);
    }
    expect(() => digestsEqual('sha256', undefined, undefined)).toThrow(coded('INVALID_TYPE'));
  });

  it('takes SHAKE at any length but none, and no prefix of it', () => {
    const [long, short] = [40, 20].map((length) => oracle('shake128', 'a', 'hex', length));
    expect(digestsEqual('shake128', long, oracle('shake128', 'a', 'base64', 40))).toBe(true);
    expect(digestsEqual('shake128', long, short)).toBe(false);
    expect(digestsEqual('shake128', '', '')).toBe(false);
  });

  it("picks its algorithm's entries out of a list", () => {
    const list = String(ssri.fromData('a', { algorithms: ['sha256', 'sha512'] }));
    expect(digestsEqual('sha256', oracle('sha256', 'a'), list)).toBe(true);
    expect(digestsEqual('sm3', oracle('sha256', 'a'), list)).toBe(false);
  });
});
