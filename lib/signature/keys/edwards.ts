// OpenSSL takes any bytes as an EdDSA key, and under some of them made-up signatures verify.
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

export function checkEdwardsPoint(type: 'ed25519' | 'ed448', point: Uint8Array): void {
  const { name, size, p, a, d } = curves[type];
  if (point.length !== size) throw damagedKey(`an ${name} key has ${size} bytes`);
  const encoded = BigInt(`0x${bytesToText(new Uint8Array(point).reverse(), 'hex')}`);
  const y = BigInt.asUintN(size * 8 - 1, encoded);
  if (y >= p)
    throw forgeableKey(`it is a non-canonical ${name} point, which no key generator makes`);
  const yy = (y * y) % p;
  // Orders 1 and 2 have y² = 1, order 4 has y = 0, and order 8 doubles to y = 0.
  if (yy === 1n || yy === 0n || (d * yy * yy - 2n * a * yy + a) % p === 0n) {
    throw forgeableKey(
      `it is a small-order ${name} point, such as an all-zero placeholder, under which anyone can sign`,
    );
  }
  if (!isSquare((yy - 1n) * (d * yy - a), p)) throw damagedKey(`it is not a point on ${name}`);
}
