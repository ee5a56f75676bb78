import node from 'node:crypto';
import { Readable, Transform } from 'node:stream';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { Digest, hmac } from 'hashwright';
import ours from 'hashwright/crypto';
import { describe, expect, it, vi } from 'vitest';
import { state } from '../../dist/crypto/prototypes.js';
import { pattern, seeded } from '../support/data.js';
import { detached, observe } from './observe.js';

/** Mostly `usual`, so that sequences get far before they leave the fast path. */
const mostly = (usual, ...odd) =>
  fc.oneof({ arbitrary: usual, weight: 8 }, { arbitrary: fc.constantFrom(...odd), weight: 1 });

const algorithm = mostly(
  fc.constantFrom('md5', 'sha1', 'sha256', 'SHA-256', 'RSA-SHA256', 'sha512', 'sha3-256', 'sm3'),
  ...[
    'shake128',
    'crc32',
    'sha_256',
    'sha2-256',
    'blake2b',
    'blake2s256',
    'rmd160',
    'nope',
    '',
    5,
    null,
  ],
);
// Functions, so that each module gets a buffer of its own to be overwritten after the call.
const data = mostly(
  fc.oneof(
    fc.string({ unit: 'binary' }).map((text) => () => text),
    fc
      .constantFrom(
        '',
        '\ud83d',
        '\ude00',
        'a\ud83d',
        '\ude00b',
        'abcd',
        '€'.repeat(2700),
        'x'.repeat(8192),
      )
      .map((text) => () => text),
    fc
      .constantFrom(0, 1, 64, 256, 257, 1000, 8192, 8193)
      .map((size) => () => pattern(size + 3).subarray(3)),
  ),
  () => new Uint16Array([1, 2, 3]),
  () => new DataView(new ArrayBuffer(9), 2),
  () => new Uint8Array(new SharedArrayBuffer(5)),
  () => runInNewContext('new Uint8Array([7, 8])'),
  () => new ArrayBuffer(4),
  () => node.createSecretKey('secret'),
  () => Object.create(Uint8Array.prototype),
  detached,
  () => undefined,
  () => 12,
);
const inputEncoding = mostly(
  fc.constantFrom(undefined, 'utf8', 'utf-8'),
  'hex',
  'base64',
  'latin1',
  'utf16le',
  'UTF8',
  'buffer',
  'nope',
  null,
  3,
);
const outputEncoding = mostly(
  fc.constantFrom(undefined, 'hex', 'base64', 'base64url', 'buffer'),
  ...[
    'HEX',
    'latin1',
    'utf8',
    'nope',
    '',
    null,
    3,
    { toString: () => 'hex' },
    { outputEncoding: 'base64' },
  ],
);
const options = mostly(
  fc.constant(undefined),
  {},
  null,
  { outputLength: 32 },
  { outputLength: -1 },
  { encoding: 'hex' },
);

const step = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(fc.constant('update'), data, inputEncoding) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('digest'), outputEncoding) },
  { weight: 2, arbitrary: fc.tuple(fc.constant('copy'), options) },
  fc.tuple(fc.constantFrom('write', 'end', 'read', 'borrowed')),
);

function withData(make, use) {
  const value = make();
  try {
    return use(value);
  } finally {
    if (Buffer.isBuffer(value)) value.fill(0xee);
  }
}

/**
 * Node 22 and 24 misbehave when both the stream and the methods are used past the end: they leave
 * an error on OpenSSL's queue, or an Hmac gives uninitialised memory.
 */
function isDefinedInNode(object, name, digested) {
  const isHmac = object instanceof node.Hmac;
  if (digested.has(object)) return name !== 'write' && !(isHmac && name === 'end');
  if (!Object.hasOwn(object, '_writableState') || !object.writableEnded) return true;
  return name === 'digest' ? !isHmac : ['write', 'end', 'read'].includes(name);
}

function play(create, steps) {
  const objects = [];
  const digested = new Set();
  const trace = [observe(() => objects.push(create()))];
  for (const [target, [name, first, second]] of objects.length ? steps : []) {
    const object = objects[target % objects.length];
    const actions = {
      update: () => withData(first, (value) => object.update(value, second) === object),
      digest: () => object.digest(first),
      copy: () => objects.push(object.copy?.(first) ?? object),
      write: () => object.on('error', () => {}).write('é'),
      end: () => object.on('error', () => {}).end() === object,
      read: () => object.read(),
      borrowed: () => node.Hash.prototype.update.call(object, 'b') === object,
    };
    if (!isDefinedInNode(object, name, digested)) continue;
    trace.push(observe(actions[name]));
    if (name === 'digest') digested.add(object);
  }
  const open = objects.filter((object) => isDefinedInNode(object, 'digest', digested));
  return [...trace, ...open.map((object) => observe(() => object.digest('hex')))];
}

describe('random sequences of calls give the same as Node', () => {
  const steps = fc.array(fc.tuple(fc.nat(2), step), { maxLength: 8 });
  const agree = (run) => expect(run(ours)).toEqual(run(node));

  it('on createHash', () => {
    const property = fc.property(algorithm, options, steps, (name, given, list) => {
      agree((module) => play(() => module.createHash(name, given), list));
    });
    fc.assert(property, seeded(2500));
  });

  it('on createHmac', () => {
    const property = fc.property(algorithm, data, options, steps, (name, key, given, list) => {
      agree((module) =>
        play(() => withData(key, (value) => module.createHmac(name, value, given)), list),
      );
    });
    fc.assert(property, seeded(2000));
  });

  it('on hash', () => {
    const property = fc.property(algorithm, data, outputEncoding, (name, make, output) => {
      agree((module) => observe(() => module.hash(name, make(), output)));
    });
    fc.assert(property, seeded(1500));
  });
});

it('gives the same for every name that Node lists', () => {
  for (const name of node.getHashes()) {
    const run = (module) => [
      observe(() => module.createHash(name).update('a').digest()),
      observe(() => module.createHmac(name, 'key').update('a').digest()),
      observe(() => module.hash(name, 'a')),
    ];
    expect(run(ours), name).toEqual(run(node));
  }
});

describe.each([
  ['Hash', (module) => module.createHash('sha256')],
  ['Hmac', (module) => module.createHmac('sha256', Buffer.from('top secret'))],
])('a %s', (name, create) => {
  const expected = create(node).update('ab').digest('hex');

  it("makes no object of Node's for a short message", () => {
    expect(create(ours).update('a').update(Buffer.from('b'))[state].isShort).toBe(true);
  });

  it("is an instance of Node's class, with the same keys", () => {
    const object = create(ours);
    expect(object).toBeInstanceOf(node[name]);
    expect(object).toBeInstanceOf(Transform);
    expect(object.constructor).toBe(create(node).constructor);
    expect(Object.keys(object)).toEqual(Object.keys(create(node)));
    expect(inspect(object.update('top secret'))).not.toMatch(/top secret|74 6f|116/);
  });

  it('works in a pipeline and behind a proxy', async () => {
    const piped = Readable.from(['b']).pipe(create(ours).update('a')).setEncoding('hex');
    expect(await piped.toArray()).toEqual([expected]);
    expect(new Proxy(create(ours), {}).update('ab').digest('hex')).toBe(expected);
  });

  it("lets a spy on Node's prototype see the calls", () => {
    const spy = vi.spyOn(node[name].prototype, 'update');
    expect(create(ours).update('ab').digest('hex')).toBe(expected);
    expect(spy).toHaveBeenCalledWith('ab');
    spy.mockRestore();
  });

  it("shares the addon's memory with the main entry point", () => {
    const [object, digest] = [
      create(ours).update(Buffer.from('a')),
      new Digest('md5').update(Buffer.from('x')),
    ];
    expect(hmac('sha1', Buffer.from('k'), Buffer.from('m'))).toBe(
      node.createHmac('sha1', 'k').update('m').digest('hex'),
    );
    object.update(Buffer.from('b'));
    expect(digest.update(Buffer.from('y')).digest()).toBe(node.hash('md5', 'xy'));
    expect(object.digest('hex')).toBe(expected);
  });

  it.runIf(name === 'Hash')(
    'gives the same from its stream after digest, whatever is done to the result',
    () => {
      const run = (module) => {
        const object = create(module).update(Buffer.from('ab'));
        object.digest().fill(0);
        return observe(() => object.end().read());
      };
      expect(run(ours)).toEqual(run(node));
    },
  );

  it('keeps many interleaved messages apart', () => {
    const run = (module) => {
      const objects = Array.from({ length: 40 }, () => create(module));
      for (let i = 0; i < 4000; i++) objects[i % 40].update(pattern(i % 40, i));
      return objects.map((object) => object.digest('hex'));
    };
    expect(run(ours)).toEqual(run(node));
  });
});
