// Signatures that are nearly right, as Wycheproof makes them. Each runtime has its own verifier.

import { pow } from '@noble/curves/abstract/modular.js';
import { ed448 } from '@noble/curves/ed448.js';
import { p256, p384, p521 } from '@noble/curves/nist.js';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { bytesToNumberLE, numberToBytesBE, numberToBytesLE } from '@noble/curves/utils.js';
import { Signature, sign, verify, verifyMany } from 'hashwright';
import { describe, expect, it } from 'vitest';
import {
  element,
  INTEGER,
  integer,
  readSequence,
  SEQUENCE,
} from '../../dist/signature/keys/der.js';
import { oracle } from '../support/oracle.js';
import { onNode } from '../support/processes.js';
import { flipped, hostSigns, isJs, pair } from './support.js';

const data = 'message';
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).toString('hex')}`);

/** The names of the signatures that any way of verifying accepts. All ways must agree. */
async function accepted(algorithm, key, signatures, options = {}) {
  const names = [];
  for (const [name, signature] of Object.entries(signatures)) {
    const answer = verify(algorithm, data, key, signature, options);
    const streamed = new Signature(algorithm).update(data).verify(key, signature, options);
    const batched = await verifyMany([{ algorithm, data, key, signature, ...options }]).then(
      () => true,
      (error) => error.results[0],
    );
    expect([streamed, batched], name).toEqual([answer, answer]);
    if (answer) names.push(name);
  }
  return names;
}

/** `(r, s)` is good, and `order` is that of the group. */
async function expectStrictPairs(algorithm, key, [r, s], order, alsoGood) {
  const size = Math.ceil(order.toString(16).length / 2);
  const pairs = {
    good: [r, s],
    'negated s': [r, order - s],
    'negated r': [order - r, s],
    'r + n': [r + order, s],
    's + n': [r, s + order],
    '2n - s': [r, 2n * order - s],
    swapped: [s, r],
  };
  const edges = [0n, 1n, order - 1n, order];
  for (const a of edges) for (const b of edges) pairs[`${a}, ${b}`] = [a, b];
  const encoded = (encode, rows = Object.entries(pairs)) =>
    Object.fromEntries(rows.map(([name, numbers]) => [name, encode(numbers)]));

  const int = (number) => integer(numberToBytesBE(number, size + 1));
  const sequence = (...parts) => element(SEQUENCE, ...parts);
  const [R, S] = [int(r), int(s)];
  const body = [...R, ...S];
  const negative = (n) => element(INTEGER, numberToBytesBE(256n ** BigInt(size + 1) - n, size + 1));
  const der = {
    ...encoded((numbers) => sequence(...numbers.map(int))),
    'long length': Uint8Array.of(SEQUENCE, 0x82, 0, body.length, ...body),
    'indefinite length': Uint8Array.of(SEQUENCE, 0x80, ...body, 0, 0),
    'long length of r': sequence([INTEGER, 0x81], R.subarray(1), S),
    'padded r': sequence(element(INTEGER, [0], R.subarray(2)), S),
    'padded s': sequence(R, element(INTEGER, [0], S.subarray(2))),
    '-r': sequence(negative(r), S),
    '-s': sequence(R, negative(s)),
    'r - n': sequence(negative(order - r), S),
    's - n': sequence(R, negative(order - s)),
    'third field': sequence(R, S, [5, 0]),
    'trailing byte': Uint8Array.of(...sequence(R, S), 0),
    'no s': sequence(R),
    set: element(0x31, R, S),
    'side by side': Buffer.concat([r, s].map((n) => numberToBytesBE(n, size))),
  };
  expect(await accepted(algorithm, key, der)).toEqual(['good', ...alsoGood]);

  const joined = (width) => (numbers) =>
    Buffer.concat(numbers.map((n) => numberToBytesBE(n, width)));
  const fitting = Object.entries(pairs).filter(([, numbers]) =>
    numbers.every((n) => n < 256n ** BigInt(size)),
  );
  const p1363 = {
    ...encoded(joined(size), fitting),
    wide: joined(size + 1)([r, s]),
    der: der.good,
  };
  expect(await accepted(algorithm, key, p1363, { dsaEncoding: 'p1363' })).toEqual([
    'good',
    ...alsoGood,
  ]);
}

describe.each([
  ['p256', 'sha256', p256],
  ['p384', 'sha384', p384],
  ['p521', 'sha512', p521],
  ['secp256k1', 'sha256', secp256k1],
])('ECDSA on %s', (name, algorithm, curve) => {
  it.runIf(hostSigns(name, algorithm))('takes r and s in range and in one spelling', async () => {
    const { privateKey, publicPem } = pair(name);
    const secret = numberToBytesBE(
      toNumber(Buffer.from(privateKey.export({ format: 'jwk' }).d, 'base64url')),
      curve.Point.Fn.BYTES,
    );
    const { r, s } = curve.Signature.fromBytes(curve.sign(Buffer.from(data), secret));
    await expectStrictPairs(algorithm, publicPem, [r, s], curve.Point.Fn.ORDER, ['negated s']);
  });
});

it.runIf(!isJs && hostSigns('dsa', 'sha1'))(
  'DSA takes r and s in range and in one spelling',
  async () => {
    const { privatePem, publicPem, spki } = pair('dsa');
    const numbers = (der) => readSequence(der).map(({ content }) => toNumber(content));
    const [, q] = numbers(readSequence(readSequence(spki)[0].whole)[1].whole);
    await expectStrictPairs('sha1', publicPem, numbers(sign('sha1', data, privatePem)), q, []);
  },
);

describe.runIf(!isJs)('RSA', () => {
  const { privateKey, publicPem } = pair('rsa');
  const jwk = privateKey.export({ format: 'jwk' });
  const [n, d] = [jwk.n, jwk.d].map((text) => toNumber(Buffer.from(text, 'base64url')));
  const raw = (block) => pow(toNumber(block), d, n);
  const signed = (blocks) =>
    Object.fromEntries(
      Object.entries(blocks).map(([name, block]) => [name, numberToBytesBE(raw(block), 128)]),
    );
  const digest = oracle('sha256', data);

  it('takes one block alone with PKCS#1 v1.5', async () => {
    const oid = '0609 608648016503040201';
    const info = `3031 300d ${oid} 0500 0420 ${digest}`;
    const padded = (tail, head = '0001') =>
      Buffer.concat([hex(head), Buffer.alloc(125 - hex(tail).length, 255), hex(`00${tail}`)]);
    const signatures = signed({
      good: padded(info),
      'block type 2': padded(info, '0002'),
      'first byte': padded(info, '0101'),
      'wrong padding': flipped(padded(info), 20),
      'no NULL': padded(`302f 300b ${oid} 0420 ${digest}`),
      'bytes in NULL': padded(`3033 300f ${oid} 0502 abcd 0420 ${digest}`),
      'long length': padded(`308131 300d ${oid} 0500 0420 ${digest}`),
      'indefinite length': padded(`3080 300d ${oid} 0500 0420 ${digest} 0000`),
      'other digest': padded(info.replace('040201', '040208')),
      'bare digest': padded(digest),
      'short digest': padded(`3030 300d ${oid} 0500 041f ${digest.slice(0, -2)}`),
      'bytes after': padded(`${info} abcd`),
    });
    const edges = Object.fromEntries([0n, 1n, n - 1n, n].map((s) => [s, numberToBytesBE(s, 128)]));
    expect(await accepted('sha256', publicPem, { ...signatures, ...edges })).toEqual(['good']);
    expect(await accepted('sha256', publicPem, signatures, { padding: 'pss' })).toEqual([]);
  });

  /** EMSA-PSS of RFC 8017, for a modulus of 1,024 bits. */
  function pss({ saltLength = 32, mask = 'sha256', first = 0, separator = 1, trailer = 0xbc }) {
    const salt = Buffer.alloc(saltLength, 7);
    const h = oracle('sha256', Buffer.concat([Buffer.alloc(8), hex(digest), salt]), 'buffer');
    const block = Buffer.concat([Buffer.alloc(94 - saltLength), Buffer.of(separator), salt]);
    block[0] |= first;
    const stream = Buffer.concat(
      [0, 1, 2, 3, 4].map((i) => oracle(mask, Buffer.of(...h, 0, 0, 0, i), 'buffer')),
    );
    const masked = block.map((byte, i) => (byte ^ stream[i]) & (i === 0 ? 0x7f : 0xff));
    return Buffer.concat([masked, h, Buffer.of(trailer)]);
  }

  it('holds PSS to its salt length, mask and fixed bytes', async () => {
    const signatures = signed({
      'salt of 32': pss({}),
      'salt of 0': pss({ saltLength: 0 }),
      'salt of 31': pss({ saltLength: 31 }),
      'salt of 94': pss({ saltLength: 94 }),
      'other mask': pss({ mask: 'sha1' }),
      'wrong padding': pss({ first: 2 }),
      separator: pss({ separator: 2 }),
      trailer: pss({ trailer: 0xcc }),
    });
    const good = (saltLength) =>
      accepted('sha256', publicPem, signatures, { padding: 'pss', saltLength });
    expect(await good(undefined)).toEqual(Object.keys(signatures).slice(0, 4));
    for (const size of [0, 31, 32, 94]) expect(await good(size)).toEqual([`salt of ${size}`]);
    expect(await accepted('sha256', publicPem, signatures)).toEqual([]);
  });

  it('refuses a signature that is not reduced', async () => {
    // With 1,025 bits, the sum always fits the signature's length.
    const jwk = onNode((crypto) => {
      const privateKeyEncoding = { format: 'jwk' };
      return crypto.generateKeyPairSync('rsa', { modulusLength: 1025, privateKeyEncoding })
        .privateKey;
    });
    const modulus = toNumber(Buffer.from(jwk.n, 'base64url'));
    for (const padding of ['pkcs1', 'pss']) {
      const good = sign('sha256', data, jwk, { padding });
      const signatures = { good, 's + n': numberToBytesBE(toNumber(good) + modulus, good.length) };
      expect(await accepted('sha256', jwk, signatures, { padding })).toEqual(['good']);
    }
  });
});

it.runIf(!isJs && hostSigns('ed448', null))('Ed448 takes R and S in one spelling', async () => {
  const { secretKey, publicKey } = ed448.keygen(new Uint8Array(57).fill(1));
  const good = Buffer.from(ed448.sign(Buffer.from(data), secretKey));
  const withS = (add) =>
    Buffer.concat([
      good.subarray(0, 57),
      numberToBytesLE(bytesToNumberLE(good.subarray(57)) + add, 57),
    ]);
  const { ORDER } = ed448.Point.Fn;
  const signatures = {
    good,
    'S + L': withS(ORDER),
    'S + 4L': withS(4n * ORDER),
    'last byte of S': withS(2n ** 448n),
    'spare bit of R': flipped(good, 56),
    context: ed448.sign(Buffer.from(data), secretKey, { context: Uint8Array.of(1) }),
  };
  expect(await accepted('ed448', publicKey, signatures)).toEqual(['good']);
});
