import node from 'node:crypto';
import { Writable } from 'node:stream';
import { promisify } from 'node:util';
import fc from 'fast-check';
import ours from 'hashwright/crypto';
import { beforeAll, expect, it, vi } from 'vitest';
import { addon } from '../../dist/backend/select.js';
import { KeyFinder, WARM_UP_USES } from '../../dist/crypto/keys.js';
import { MAX_CACHED_KEYS } from '../../dist/signature/keys/cache.js';
import { flipped, newPair, pair } from '../signature/support.js';
import { pattern, seeded } from '../support/data.js';
import { detached, observe } from './observe.js';

const names = ['rsa', 'rsa-pss', 'dsa', 'p256', 'p521', 'sect233k1', 'ed25519', 'ed448'];
const usualAlgorithm = (name) => (name.startsWith('ed') ? null : 'sha256');
const message = pattern(100);

/** Uses a key often enough for the addon to take it over. */
function warm(key) {
  for (let i = 0; i < WARM_UP_USES; i++)
    observe(() => ours.verify('sha256', message, key, Buffer.of(0)));
}

beforeAll(() => {
  for (const name of names) {
    const { publicKey, privateKey, publicPem } = pair(name);
    for (const key of [publicKey, privateKey, publicPem]) warm(key);
  }
});

const mostly = (usual, ...odd) => fc.constantFrom(...Array(2 * odd.length).fill(usual), ...odd);

const call = fc.record({
  name: fc.constantFrom('rsa', 'rsa', 'p256', ...names),
  algorithm: mostly(
    'usual',
    'sha1',
    'RSA-SHA512',
    'sha3-256',
    'sha512-224',
    'md5',
    'sm3',
    'nope',
    '',
    null,
    undefined,
    4,
  ),
  data: mostly(
    message,
    Buffer.alloc(0),
    'text \ud800',
    pattern(3000),
    new Uint16Array(4),
    new ArrayBuffer(2),
    null,
  ),
  options: mostly(
    undefined,
    ...[{}, { padding: 1 }, { padding: 6 }, { padding: 3 }, { padding: 'pss' }, { saltLength: 4 }],
    ...[0, 20, -1, -2, -3, -9, 200, 1.5].map((saltLength) => ({ padding: 6, saltLength })),
    ...['der', 'ieee-p1363', 'ieee-p1363', 'raw', null].map((dsaEncoding) => ({ dsaEncoding })),
    ...[{ format: 'der' }, { encoding: 'hex' }, { context: Buffer.of(1) }],
  ),
  form: fc.constantFrom(
    'publicKey',
    'privateKey',
    'privateKey',
    'publicPem',
    'privatePem',
    'bytes',
    'cut',
  ),
  damage: fc.constantFrom(
    'none',
    'none',
    'none',
    'flip',
    'short',
    'long',
    'empty',
    'detached',
    'missing',
  ),
  encoding: mostly(undefined, 'hex', 'base64', 'latin1', 'buffer', 'nope'),
});

/** The call's arguments, and a signature that suits them if there is one. */
function prepare({ name, algorithm: given, data, options, form, damage }) {
  const keys = pair(name);
  const algorithm = given === 'usual' ? usualAlgorithm(name) : given;
  const material = {
    ...keys,
    bytes: Buffer.from(keys.publicPem),
    cut: keys.publicPem.slice(0, -40),
  }[form];
  const signed = observe(() => node.sign(algorithm, data, { ...options, key: keys.privateKey }));
  const good = Buffer.from(signed.value?.hex ?? '0102', 'hex');
  const signature = {
    none: good,
    flip: flipped(good, -1),
    short: good.subarray(1),
    long: Buffer.concat([good, Buffer.of(0)]),
    empty: Buffer.alloc(0),
    detached: detached(),
  }[damage];
  /** Signatures may be random, so what is compared is whether Node accepts them. */
  const judged = (made, encoding) => ({
    type: typeof made,
    isWhole: typeof made === 'string' || made.buffer.byteLength === made.length,
    good: node.verify(
      algorithm,
      data,
      { ...options, key: keys.publicKey },
      Buffer.from(made, encoding),
    ),
  });
  return { algorithm, key: options ? { key: material, ...options } : material, signature, judged };
}

it('sign and verify give the same as Node for random calls', () => {
  const property = fc.property(call, (given) => {
    const { algorithm, key, signature, judged } = prepare(given);
    const run = (module) => [
      observe(() => module.verify(algorithm, given.data, key, signature)),
      observe(() => judged(module.sign(algorithm, given.data, key))),
    ];
    expect(run(ours)).toEqual(run(node));
  });
  fc.assert(property, seeded(900));
});

it('Sign and Verify give the same as Node for random calls, also after their end', () => {
  const property = fc.property(call, fc.constantFrom('update', 'write'), (given, method) => {
    const { algorithm, key, signature, judged } = prepare(given);
    const { data, encoding } = given;
    const text =
      Buffer.isBuffer(signature) && Buffer.isEncoding(encoding)
        ? signature.toString(encoding)
        : signature;
    const trace = (create, finish) => {
      const objects = [];
      const created = observe(() => objects.push(create(algorithm).on('error', () => {})));
      const [object] = objects;
      const feed = () => Boolean(object[method](data));
      const end = () => finish(object);
      return object ? [feed, end, end, () => object.update('a') === object].map(observe) : created;
    };
    const run = (module) => [
      trace(module.createVerify, (object) => object.verify(key, text, encoding)),
      trace(module.createSign, (object) => judged(object.sign(key, encoding), encoding)),
    ];
    expect(run(ours)).toEqual(run(node));
  });
  fc.assert(property, seeded(700));
});

it.each(['rsa', 'p256', 'ed25519'])('a busy %s key goes to the addon', (name) => {
  const spies = [vi.spyOn(addon, 'sign'), vi.spyOn(addon, 'verify')];
  const { privateKey, publicPem } = pair(name);
  const algorithm = usualAlgorithm(name);
  expect(
    ours.verify(algorithm, message, publicPem, ours.sign(algorithm, message, privateKey)),
  ).toBe(true);
  if (algorithm) {
    const signature = ours.createSign(algorithm).update(message).sign(privateKey, 'hex');
    expect(ours.createVerify(algorithm).update(message).verify(publicPem, signature, 'hex')).toBe(
      true,
    );
  }
  for (const spy of spies) {
    expect(spy).toHaveReturnedTimes(algorithm ? 2 : 1);
    spy.mockRestore();
  }
});

it('calls back as Node does', async () => {
  const { privateKey, publicPem } = pair('rsa');
  const signature = await promisify(ours.sign)('sha256', message, privateKey);
  expect(await promisify(ours.verify)('sha256', message, publicPem, signature)).toBe(true);
  expect(await promisify(ours.verify)('sha1', message, publicPem, signature)).toBe(false);
  const run = (module) =>
    observe(() => module.verify('sha256', message, publicPem, signature, null));
  expect(run(ours)).toEqual(run(node));
});

it("makes instances of Node's classes, whose own methods see the whole message", () => {
  const { privateKey, publicKey } = pair('rsa');
  const verifier = ours.createVerify('sha256').update(message);
  expect(verifier).toBeInstanceOf(node.Verify);
  expect(ours.createSign('sha256')).toBeInstanceOf(node.Sign);
  expect(verifier).toBeInstanceOf(Writable);
  node.Verify.prototype.update.call(verifier, 'more');
  expect(verifier.verify(publicKey, node.sign('sha256', message, privateKey))).toBe(false);
});

it("keeps Node's answers under an all-zero Ed25519 key", () => {
  const key = node.createPublicKey({
    key: { kty: 'OKP', crv: 'Ed25519', x: 'A'.repeat(43) },
    format: 'jwk',
  });
  warm(key);
  const run = (module) =>
    Array.from({ length: 30 }, (_, i) =>
      module.verify(null, pattern(i + 1), key, Buffer.alloc(64)),
    );
  expect(run(ours)).toEqual(run(node));
  expect(run(ours)).toContain(true);
});

it('follows a key buffer that is overwritten', () => {
  const key = Buffer.from(pair('rsa').publicPem);
  const signature = node.sign('sha256', message, pair('rsa').privateKey);
  expect(ours.verify('sha256', message, key, signature)).toBe(true);
  key.write(pair('rsa', 1).publicPem);
  expect(ours.verify('sha256', message, key, signature)).toBe(false);
});

it('caches a bounded number of public keys, and no text that holds a private one', () => {
  const finder = new KeyFinder(addon);
  const { publicPem, privatePem } = pair('ed25519');
  const first = finder.find(publicPem, false).key;
  expect(finder.find(Buffer.from(publicPem), false).key).toBe(first);
  for (const text of [privatePem, publicPem + privatePem, privatePem + publicPem]) {
    expect(finder.find(text, false)).toBeUndefined();
  }
  for (let i = 0; i < MAX_CACHED_KEYS; i++) finder.find(newPair('ed25519').publicPem, false);
  expect(finder.find(publicPem, false).key).not.toBe(first);
});
