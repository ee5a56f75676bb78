// OpenSSL takes any bytes as an EdDSA key, and under some of them made-up signatures verify. Only
// some versions of Node refuse those, so the checks are made here, for every back end.
import { bytesToText } from '#platform';
import { damagedKey, forgeableKey } from '../errors.js';

interface Curve {
  name: string;
  size: number;
  /** The curve is a·x² + y² = 1 + d·x²·y² modulo p. */
  p: bigint;
  a: bigint;
  d: bigint;
}

const curves: Record<'ed25519' | 'ed448', Curve> = {
  ed25519: {
    name: 'Ed25519',
    size: 32,
    p: 2n ** 255n - 19n,
    a: -1n,
    d: 0x52036cee2b6ffe738cc740797779e89800700a4d4141d8ab75eb4dca135978a3n,
  },
  ed448: { name: 'Ed448', size: 57, p: 2n ** 448n - 2n ** 224n - 1n, a: 1n, d: -39081n },
};

/** By the Jacobi symbol, for a value that the odd prime does not divide. */
function isSquare(value: bigint, prime: bigint): boolean {
  let square = true;
  let [top, bottom] = [((value % prime) + prime) % prime, prime];
  while (top !== 0n) {
    const low = Number(bottom & 7n);
    for (; (top & 1n) === 0n; top >>= 1n) if (low === 3 || low === 5) square = !square;
    if (low % 4 === 3 && (top & 3n) === 3n) square = !square;
    [top, bottom] = [bottom % top, top];
  }
  return square;
}

/** A point is stored as y, little-endian, with the sign of x in the top bit. */
function readY(point: Uint8Array): bigint {
  const encoded = BigInt(`0x${bytesToText(new Uint8Array(point).reverse(), 'hex')}`);
  return BigInt.asUintN(point.length * 8 - 1, encoded);
}

/**
 * Whether a key, or the R that is a signature's first half, has small order. Bytes of the wrong
 * length or with an unreduced y count too: no signer makes them, and decoders read them differently.
 */
export function isUnsafePoint(type: 'ed25519' | 'ed448', point: Uint8Array): boolean {
  const { size, p, a, d } = curves[type];
  if (point.length !== size) return true;
  const y = readY(point);
  const yy = (y * y) % p;
  // Orders 1 and 2 have y² = 1, order 4 has y = 0, and order 8 doubles to y = 0.
  return y >= p || yy === 1n || yy === 0n || (d * yy * yy - 2n * a * yy + a) % p === 0n;
}

export function checkEdwardsPoint(type: 'ed25519' | 'ed448', point: Uint8Array): void {
  const { name, size, p, a, d } = curves[type];
  if (point.length !== size) throw damagedKey(`an ${name} key has ${size} bytes`);
  const y = readY(point);
  if (isUnsafePoint(type, point)) {
    throw forgeableKey(
      y >= p
        ? `it is a non-canonical ${name} point, which no key generator makes`
        : `it is a small-order ${name} point, such as an all-zero placeholder, under which anyone can sign`,
    );
  }
  if (!isSquare((y * y - 1n) * (d * y * y - a), p)) {
    throw damagedKey(`it is not a point on ${name}`);
  }
}
