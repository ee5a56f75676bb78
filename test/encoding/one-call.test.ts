import fc from 'fast-check';
import { base64, DecodeError, HashwrightError, hex } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { tryDecodeBase64 } from '../../dist/encoding/base64.js';
import { tryDecodeHex } from '../../dist/encoding/hex.js';
import { coded, pattern, seeded } from '../support/data.js';

function failureOf(decode) {
  try {
    decode();
  } catch (error) {
    return error;
  }
  throw new Error('the text was accepted');
}

describe('base64', () => {
  it.each([
    ['', ''],
    ['f', 'Zg=='],
    ['fo', 'Zm8='],
    ['foo', 'Zm9v'],
    ['foob', 'Zm9vYg=='],
    ['fooba', 'Zm9vYmE='],
    ['foobar', 'Zm9vYmFy'],
  ])("matches RFC 4648 on '%s'", (plain, text) => {
    expect(base64.encode(plain)).toBe(text);
    expect(base64.decode(text)).toStrictEqual(Buffer.from(plain));
  });

  it('pads the standard alphabet and not the URL-safe one, unless told', () => {
    const data = Uint8Array.of(0xfb, 0xff);
    expect(base64.encode(data)).toBe('+/8=');
    expect(base64.encode(data, { padding: false })).toBe('+/8');
    expect(base64.encode(data, { url: true })).toBe('-_8');
    expect(base64.encode(data, { url: true, padding: true })).toBe('-_8=');
    for (const text of ['-_8', '-_8=']) {
      expect([...base64.decode(text, { url: true })]).toEqual([...data]);
    }
    for (const text of ['+/8', '+/8=']) {
      expect([...base64.decode(text, { padding: false })]).toEqual([...data]);
    }
  });

  it('puts line endings between lines only', () => {
    expect(base64.encode('foobar', { wrap: 4 })).toBe('Zm9v\nYmFy');
    expect(base64.encode('foob', { wrap: 7, lineEnding: '\r\n' })).toBe('Zm9vYg=\r\n=');
    expect(base64.encode('foob', { wrap: 6, padding: false })).toBe('Zm9vYg');
    expect(base64.encode('', { wrap: 4 })).toBe('');
  });

  it('wraps and decodes several megabytes', () => {
    const data = pattern(2_000_000);
    const text = base64.encode(data, { wrap: 76 });
    expect(text === data.toString('base64').replace(/.{76}(?!$)/g, '$&\n')).toBe(true);
    expect(base64.decode(text).equals(data)).toBe(true);
  });

  it('round-trips with any options', () => {
    const options = fc.record(
      {
        url: fc.boolean(),
        padding: fc.boolean(),
        wrap: fc.nat(80),
        lineEnding: fc.constant('\r\n'),
      },
      { requiredKeys: [] },
    );
    const data = fc.uint8Array({ maxLength: 400, size: 'max' });
    const property = fc.property(data, options, (bytes, chosen) => {
      const text = base64.encode(bytes, chosen);
      expect(Buffer.from(text, 'base64')).toEqual(Buffer.from(bytes));
      const { url, padding } = chosen;
      expect(base64.decode(text, { url, padding })).toEqual(Buffer.from(bytes));
    });
    fc.assert(property, seeded(300));
  });

  it('ignores a BOM and white space anywhere, and gives no spare memory', () => {
    const bytes = base64.decode('\ufeff Z\tm9v\r\n\vY\fg = =\n');
    expect(String(bytes)).toBe('foob');
    expect(bytes.buffer.byteLength).toBe(4);
  });

  it.each([
    ['UTF-8 with a BOM', (text) => Buffer.from(`\ufeff${text}`), 3, 1],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le'), 2, 2],
    ['big-endian UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(), 2, 2],
    ['UTF-16 without a BOM', (text) => Buffer.from(text, 'utf16le'), 0, 2],
  ])('reads bytes in %s, with offsets in bytes', (_name, save, bomLength, unit) => {
    expect(String(base64.decode(save('Zm9v\r\nYg==\r\n')))).toBe('foob');
    expect(failureOf(() => base64.decode(save('Zm9v*g=='))).offset).toBe(bomLength + 4 * unit);
  });

  // The long prefixes go through the host's decoder, and the empty one does not.
  describe.each(['', 'QUJD'.repeat(50), `${'QUJD'.repeat(19)}\r\n`.repeat(5)])(
    'after prefix %#',
    (prefix) => {
      it.each([
        ['Zm9*YmFy', {}, 3, /'\*' is not in the alphabet/],
        ['Zm9v*YmFy', {}, 4, /'\*'/],
        ['Zm\u0141vYmFy', {}, 2, /U\+0141/],
        ['Zm\u00c1vYmFy', {}, 2, /U\+00C1/],
        ['Zm9v\u00a0YmFy', {}, 4, /U\+00A0/],
        ['Zm9v\ufeffYmFy', {}, 4, /U\+FEFF/],
        ['Zm9v😀', {}, 4, /U\+1F600/],
        ['Zm9v\x1b', {}, 4, /U\+001B/],
        ['Zm-vYmFy', {}, 2, /URL-safe alphabet/],
        ['Zm/vYmFy', { url: true }, 2, /standard alphabet/],
        ['Zg', {}, 2, /lacks the padding '=='/],
        ['Zm8\n', {}, 3, /lacks the padding '='/],
        ['Zg', { url: true, padding: true }, 2, /lacks the padding/],
        ['Zg=', { url: true }, 3, /lacks the padding '='/],
        ['Zm9vY', { url: true }, 5, /cut off/],
        ['Zm9vYm', { url: true }, 6, /cut off/],
        ['Zg===', {}, 4, /bad padding/],
        ['Zm9v=', {}, 4, /bad padding/],
        ['Z===', {}, 1, /bad padding/],
        ['Zh==', {}, 1, /unused bits/],
        ['Zg==Zg==', {}, 4, /follows the padding/],
        ['Zg=A', {}, 3, /follows the padding/],
      ])('refuses %j with %j', (text, options, offset, message) => {
        const error = failureOf(() => base64.decode(prefix + text, options));
        expect(error).toEqual(coded('INVALID_BASE64', message));
        expect(error.offset).toBe(prefix.length + offset);
        expect(error.message).toContain(`offset ${error.offset}:`);
        expect(tryDecodeBase64(prefix + text, options)).toBeUndefined();
      });
    },
  );
});

describe('hex', () => {
  it('encodes in either case, and wraps', () => {
    const data = Uint8Array.of(0x5f, 0xa9, 0x0c);
    expect(hex.encode(data)).toBe('5fa90c');
    expect(hex.encode(data.buffer, { uppercase: true, wrap: 4 })).toBe('5FA9\n0C');
  });

  it('decodes mixed case around white space and a BOM', () => {
    expect(hex.decode('\ufeff5F a9\r\n0 c')).toStrictEqual(Buffer.of(0x5f, 0xa9, 0x0c));
    expect(tryDecodeHex('5fA9')).toStrictEqual(Buffer.of(0x5f, 0xa9));
  });

  it.each([
    ['5fa', 3],
    ['5g', 1],
    ['0x5f', 1],
    ['5f==', 2],
    ['5\u0141', 1],
  ])('refuses %j', (text, offset) => {
    for (const prefix of ['', 'ab'.repeat(100)]) {
      const error = failureOf(() => hex.decode(prefix + text));
      expect(error).toEqual(coded('INVALID_HEX'));
      expect(error.offset).toBe(prefix.length + offset);
      expect(tryDecodeHex(prefix + text)).toBeUndefined();
    }
  });
});

it('throws a DecodeError, which is a HashwrightError', () => {
  expect(() => base64.decode('*')).toThrow(DecodeError);
  expect(() => hex.decode('*')).toThrow(HashwrightError);
});

it('refuses wrong arguments', () => {
  expect(() => base64.encode(5)).toThrow(coded('INVALID_TYPE'));
  expect(() => base64.decode(undefined)).toThrow(coded('INVALID_TYPE', /^text/));
  expect(() => base64.encode('', 'url')).toThrow(coded('INVALID_TYPE', /^options/));
  expect(() => base64.decode('', { padding: 'no' })).toThrow(coded('INVALID_TYPE', /^padding/));
  expect(() => base64.encode('', { wrap: -1 })).toThrow(coded('INVALID_VALUE', /^wrap/));
  expect(() => hex.encode('', { lineEnding: ';' })).toThrow(coded('INVALID_VALUE'));
});

it('refuses what no string can hold, before doing any work', () => {
  const untouched = new Uint8Array(2 ** 29);
  expect(() => base64.encode(untouched)).toThrow(coded('LIMIT', /use a stream/));
  expect(() => hex.encode(untouched.subarray(0, 2 ** 27), { wrap: 1 })).toThrow(coded('LIMIT'));
  expect(() => base64.decode(untouched)).toThrow(coded('LIMIT', /use a stream/));
});
