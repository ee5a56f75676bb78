import fc from 'fast-check';
import { base64, DecodeError, hex } from 'hashwright';
import { expect, it } from 'vitest';
import { base64Syntax } from '../../dist/encoding/base64.js';
import { SavedTextDecoder } from '../../dist/encoding/decode.js';
import { hexSyntax } from '../../dist/encoding/hex.js';
import { seeded } from '../support/data.js';
import { referenceBase64, referenceHex, split } from './reference.js';

const data = fc.uint8Array({ maxLength: 400, size: 'max' });
const layout = { wrap: fc.nat(80), lineEnding: fc.constantFrom('\n', '\r\n') };
const sizes = fc.array(fc.oneof(fc.nat(5), fc.nat(200)), { maxLength: 6 });
const edits = fc.array(
  fc.record({
    fromEnd: fc.oneof(fc.nat(4), fc.nat(800)),
    remove: fc.nat(2),
    insert: fc.constantFrom('', ...'AQgf0=-_+/*. \t\r\n\x7f\u00c1\u0141\u010a\u0120\ufeff'),
  }),
  { maxLength: 3 },
);

function mutate(text, changes) {
  return changes.reduce((before, { fromEnd, remove, insert }) => {
    const at = before.length - (fromEnd % (before.length + 1));
    return before.slice(0, at) + insert + before.slice(at + remove);
  }, text);
}

/** The bytes as hex, or the offset of the refusal. */
function outcome(decode) {
  try {
    return decode().toString('hex');
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return error.offset;
  }
}

function check(text, expected, decode, syntax, cuts) {
  const whole = outcome(() => decode(text));
  expect(whole).toEqual(expected?.toString('hex') ?? expect.any(Number));

  const inPieces = (pieces) => () => {
    const decoder = new SavedTextDecoder(syntax);
    return Buffer.concat(pieces.map((piece, i) => decoder.write(piece, i === pieces.length - 1)));
  };
  const shifted = typeof whole === 'number' && text.startsWith('\ufeff') ? whole + 2 : whole;
  const bytes = Buffer.from(text);
  expect(outcome(inPieces(split(bytes, cuts)))).toBe(shifted);
  // Pieces this short never reach the host's decoder.
  expect(outcome(inPieces(split(bytes, Array(bytes.length >> 5).fill(32))))).toBe(shifted);
}

it('accepts exactly the valid Base64, however it is cut', () => {
  const alphabet = { url: fc.boolean(), padding: fc.boolean() };
  const options = fc.record({ ...alphabet, ...layout }, { requiredKeys: [] });
  const property = fc.property(data, options, edits, sizes, (bytes, chosen, changes, cuts) => {
    const text = mutate(base64.encode(bytes, chosen), changes);
    const decode = (input) => base64.decode(input, chosen);
    check(text, referenceBase64(text, chosen), decode, base64Syntax(chosen), cuts);
  });
  fc.assert(property, seeded(3000));
});

it('accepts exactly the valid hex, however it is cut', () => {
  const options = fc.record({ uppercase: fc.boolean(), ...layout }, { requiredKeys: [] });
  const property = fc.property(data, options, edits, sizes, (bytes, chosen, changes, cuts) => {
    const text = mutate(hex.encode(bytes, chosen), changes);
    check(text, referenceHex(text), hex.decode, hexSyntax, cuts);
  });
  fc.assert(property, seeded(1000));
});

it('refuses every foreign character in long text', () => {
  for (let code = 0; code < 0x300; code++) {
    for (const tail of ['', 'A', 'AA', 'AAA', 'AAAA']) {
      const text = `${'A'.repeat(70)}${String.fromCharCode(code)}${'A'.repeat(65)}${tail}`;
      const expected = referenceBase64(text, { padding: false });
      const result = outcome(() => base64.decode(text, { padding: false }));
      expect(result, JSON.stringify(text)).toEqual(expected?.toString('hex') ?? expect.any(Number));
    }
  }
});

it('gives bytes or a DecodeError for any bytes', () => {
  const byte = fc.oneof(fc.constantFrom(0, 0x41, 0xff, 0xfe, 0xef, 0xbb, 0xbf, 0xd8), fc.nat(255));
  const property = fc.property(fc.array(byte), (bytes) => {
    const result = outcome(() => base64.decode(Uint8Array.from(bytes)));
    expect(typeof result === 'string' ? result.length / 2 : result).toBeLessThanOrEqual(
      bytes.length,
    );
  });
  fc.assert(property, seeded(1000));
});
