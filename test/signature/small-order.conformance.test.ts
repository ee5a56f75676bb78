// Whether Node refuses these depends on its version, so noble says which equations hold.
import { createHash } from 'node:crypto';
import { ED448_TORSION_SUBGROUP, ed448 } from '@noble/curves/ed448.js';
import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { loadPublicKey, Signature, verify, verifyMany } from 'hashwright';
import { describe, expect, it } from 'vitest';
import { MAX_HELD_SIZE } from '../../dist/signature/eddsa-stream.js';
import { isUnsafePoint } from '../../dist/signature/keys/edwards.js';
import { coded, pattern } from '../support/data.js';
import { canVerify, hostHas, unlessUnsupported } from './support.js';

const curves = [
  {
    type: 'ed25519',
    size: 32,
    Point: ed25519.Point,
    subgroup: ED25519_TORSION_SUBGROUP,
    startHash: () => createHash('sha512'),
  },
  {
    type: 'ed448',
    size: 57,
    Point: ed448.Point,
    subgroup: ED448_TORSION_SUBGROUP,
    startHash: () => createHash('shake256', { outputLength: 114 }).update('SigEd448\0\0'),
  },
];

describe.each(curves)('$type', ({ type, size, Point, subgroup, startHash }) => {
  const encode = (number) => Buffer.from(numberToBytesLE(number, size));
  const torsion = subgroup.map((hex) => Point.fromHex(hex));
  const signBit = 2n ** BigInt(8 * size - 1);
  /** Each y as it is, unreduced, and with the bit above the field set; all with either sign. */
  const spellings = [...new Set(torsion.map(({ y }) => y))]
    .flatMap((y) => [y, y + Point.Fp.ORDER, y + 2n * Point.Fp.ORDER, y + 2n ** 448n])
    .filter((y) => y < signBit)
    .flatMap((y) => [encode(y), encode(y + signBit)]);

  const secret = 0x1234567890abcdefn;
  const A = Point.BASE.multiply(secret);

  function craft(data, key, nonce, nonceScalar = 0n) {
    const k = bytesToNumberLE(startHash().update(nonce).update(key).update(data).digest());
    const s = (nonceScalar + k * secret) % Point.Fn.ORDER;
    return { k: k % Point.Fn.ORDER, signature: Buffer.concat([nonce, encode(s)]) };
  }

  async function verdicts(data, key, signature) {
    return [
      verify(type, data, key, signature),
      verify(type, data, key, signature.toString('base64')),
      new Signature(type, { key, signature }).update(data).verify(),
      new Signature(type).update(data).verify(key, signature),
      await verifyMany([{ algorithm: type, data, key, signature }]).then(
        () => true,
        (error) => error.results[0],
      ),
    ];
  }

  it('tells small-order points in every spelling from the others', () => {
    const others = torsion.flatMap((point) => [A.add(point), Point.BASE.add(point)]);
    expect(spellings.filter((point) => !isUnsafePoint(type, point))).toEqual([]);
    expect(others.filter((point) => isUnsafePoint(type, point.toBytes()))).toEqual([]);
    expect(isUnsafePoint(type, A.toBytes().subarray(1))).toBe(true);
  });

  it('refuses every small-order key', () => {
    for (const key of spellings) {
      expect(() => loadPublicKey(key, { type })).toThrow(coded('UNSAFE_KEY'));
    }
  });

  describe.runIf(canVerify(type) && hostHas(type))('R', () => {
    it.each([10, MAX_HELD_SIZE + 1])('must not be the identity, for %i bytes', async (length) => {
      const [data, key] = [pattern(length), A.toBytes()];
      const ordinary = craft(data, key, Point.BASE.toBytes(), 1n).signature;
      expect(await verdicts(data, key, ordinary)).not.toContain(false);
      const { signature } = craft(data, key, Point.ZERO.toBytes());
      expect(await verdicts(data, key, signature)).not.toContain(true);
    });

    it('must not have small order where a mixed-order key makes the equation hold', async () => {
      const order = BigInt(torsion.length);
      const generator = torsion.find((point) => !point.multiplyUnsafe(order / 2n).is0());
      const key = A.add(generator).toBytes();
      for (const nonce of torsion) {
        const data = Array.from({ length: 200 }, (_, i) => pattern(i)).find((message) => {
          const { k } = craft(message, key, nonce.toBytes());
          return nonce.add(generator.multiplyUnsafe(k % order)).is0();
        });
        const { signature } = craft(data, key, nonce.toBytes());
        // Deno reads no mixed-order Ed448 key.
        await unlessUnsupported(async () => {
          expect(await verdicts(data, key, signature)).not.toContain(true);
        });
      }
    });

    it('must not have small order in any spelling', async () => {
      const [data, key] = [pattern(10), A.toBytes()];
      for (const nonce of spellings) {
        expect(await verdicts(data, key, craft(data, key, nonce).signature)).not.toContain(true);
      }
    });
  });
});
