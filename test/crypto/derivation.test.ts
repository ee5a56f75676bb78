import { AsyncLocalStorage } from 'node:async_hooks';
import node from 'node:crypto';
import { promisify, types } from 'node:util';
import fc from 'fast-check';
import ours from 'hashwright/crypto';
import { describe, expect, it, vi } from 'vitest';
import { active } from '../../dist/backend/select.js';
import { emptyBufferPool } from '../support/buffer-pool.js';
import { pattern, seeded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { detached, observe } from './observe.js';

const describeKey = (key) =>
  types.isArrayBuffer(key)
    ? { arrayBuffer: Buffer.from(key).toString('hex'), type: key.constructor }
    : key;

/** Stands for the callback in a list of arguments. */
const CALLBACK = Symbol('callback');

/** All that a program can see of a call, and of its callback if one is due. */
async function observeCall(module, name, makeArgs) {
  const reads = [];
  const args = makeArgs(reads);
  let hasReturned = false;
  let callback: unknown;
  const called = new Promise((resolve) => {
    callback = function (this: object, ...outcome) {
      const [error, key] = outcome;
      resolve({
        hasReturned,
        job: [this.constructor.name, Object.keys(this)],
        count: outcome.length,
        error: error && { name: error.name, code: error.code, message: error.message },
        key: observe(() => describeKey(key)),
      });
    };
  });
  const returned = observe(() =>
    describeKey(module[name](...args.map((arg) => (arg === CALLBACK ? callback : arg)))),
  );
  hasReturned = true;
  for (const arg of args) if (types.isUint8Array(arg) && arg[0] !== undefined) arg.fill(0);
  const isDue = !name.endsWith('Sync') && !returned.error && args[5] === CALLBACK;
  return { returned, reads, called: isDue && (await called) };
}

// Each arbitrary gives a function that makes the argument, so that both modules get a fresh one.
const constants = (...values) => fc.constantFrom(...values).map((value) => () => value);
const mostly = (usual, rare) => fc.oneof({ weight: 12, arbitrary: usual }, rare);
const junk = constants(undefined, null, 1, 1n, true, {}, [1], () => {});

function watched(bytes, reads) {
  const { length } = bytes;
  return Object.defineProperty(bytes, 'byteLength', { get: () => reads.push('size') && length });
}

function shrunk() {
  const buffer = new ArrayBuffer(8, { maxByteLength: 8 });
  const bytes = new Uint8Array(buffer, 4, 4);
  buffer.resize(0);
  return bytes;
}

const traps = (reads) => new Proxy({}, { get: (_, trap) => void reads.push(trap) });

const size = mostly(fc.nat(140), fc.constantFrom(0, 256, 257, 1024, 1025, 2 ** 16, 2 ** 16 + 1));
const bytesAs = (...forms) =>
  fc.tuple(size, fc.constantFrom(...forms)).map(
    ([length, form]) =>
      (reads) =>
        form(new Uint8Array(pattern(length, length)), reads),
  );
const input = mostly(
  fc.oneof(
    fc.string({ unit: 'binary' }).map((text) => () => text),
    constants('', '\ud800', 'a\udc00', 'é'.repeat(512), 'é'.repeat(513)),
    bytesAs(
      (bytes) => bytes,
      (bytes) => Buffer.from(bytes),
      (bytes) => bytes.buffer,
      (bytes) => bytes.subarray(1),
    ),
  ),
  fc.oneof(
    junk,
    fc.constantFrom(detached, () => detached().buffer, shrunk),
    bytesAs(
      watched,
      (bytes, reads) => watched(bytes.buffer, reads),
      (bytes, reads) => new Proxy(bytes, traps(reads)),
      (bytes) => new DataView(bytes.buffer),
      (bytes) => new Uint16Array(bytes),
      (bytes) => new Uint8Array(new SharedArrayBuffer(bytes.length)).fill(7),
      (bytes) => new SharedArrayBuffer(bytes.length),
      (bytes) => node.createSecretKey(bytes),
    ),
  ),
);
const keyObject = bytesAs(
  (bytes) => node.createSecretKey(bytes),
  (bytes, reads) =>
    Object.assign(node.createSecretKey(bytes), { export: () => reads.push('call') }),
);
const digest = mostly(
  constants('sha256', 'sha512', 'sha1', 'SHA-256', 'md5', 'sha3-256', 'sha512-256', 'blake2b512'),
  fc.oneof(
    junk,
    constants(...node.getHashes()),
    constants('', 'sha_256', 'SHA2-256', 'SHA-512/256', 'rmd160', 'sha3256', 'blake3', 'crc32'),
  ),
);
const wrongCount = fc.oneof(junk, constants(0, -1, 1.5, Number.NaN, '1', 2 ** 53));
const upTo = (max) => fc.integer({ min: 1, max }).map((count) => () => count);
const last = mostly(constants(CALLBACK), constants(undefined, null, 'callback'));

const pbkdf2Args = [
  input,
  input,
  mostly(fc.oneof(upTo(4), upTo(700)), fc.oneof(wrongCount, constants(2 ** 31))),
  mostly(upTo(140), fc.oneof(wrongCount, constants(2 ** 31))),
  digest,
  last,
];
const hkdfArgs = [
  digest,
  fc.oneof({ weight: 4, arbitrary: input }, keyObject),
  input,
  input,
  mostly(upTo(140), fc.oneof(wrongCount, constants(255 * 32, 255 * 32 + 1, 255 * 64 + 1))),
  last,
];

describe.each([
  ['pbkdf2', pbkdf2Args],
  ['pbkdf2Sync', pbkdf2Args],
  ['hkdf', hkdfArgs],
  ['hkdfSync', hkdfArgs],
])('%s', (name, args) => {
  it('does what Node does with random arguments', async () => {
    const count = mostly(fc.constant(6), fc.nat(5));
    await fc.assert(
      fc.asyncProperty(fc.tuple(...args), count, async (makers, count) => {
        const makeArgs = (reads) => makers.slice(0, count).map((make) => make(reads));
        const expected = await observeCall(node, name, makeArgs);
        expect(await observeCall(ours, name, makeArgs)).toStrictEqual(expected);
      }),
      seeded(250),
    );
  });

  it('takes the spellings that Node does', async () => {
    for (const digest of node.getHashes().flatMap((text) => [text, text.toUpperCase()])) {
      const makeArgs = () =>
        name.startsWith('hkdf')
          ? [digest, 'key', 'salt', 'info', 70, CALLBACK]
          : ['password', 'salt', 2, 70, digest, CALLBACK];
      const expected = await observeCall(node, name, makeArgs);
      expect(await observeCall(ours, name, makeArgs), digest).toStrictEqual(expected);
    }
  });
});

const calls = {
  'a short pbkdf2': ['pbkdf2', 'password', 'salt', 1, 32, 'sha256'],
  'a long pbkdf2': ['pbkdf2', 'password', 'salt', 2000, 32, 'sha256'],
  hkdf: ['hkdf', 'sha256', 'key', 'salt', 'info', 32],
};

describe.each(Object.entries(calls))('the callback of %s', (_, [name, ...args]) => {
  it('comes after all ticks and microtasks, in the context of its own call', async () => {
    const storage = new AsyncLocalStorage();
    let ticks = 0;
    const seen = [1, 2, 3].map((store) =>
      storage.run(
        store,
        () =>
          new Promise((resolve) => ours[name](...args, () => resolve([storage.getStore(), ticks]))),
      ),
    );
    for (; ticks < 50; ticks++) await new Promise((resolve) => process.nextTick(resolve));
    expect(await Promise.all(seen)).toEqual([1, 2, 3].map((store) => [store, 50]));
  });

  it('gives util.promisify a key that can be transferred, under fake timers too', async () => {
    const expected = Buffer.from(node[`${name}Sync`](...args));
    vi.useFakeTimers();
    try {
      const key = await promisify(ours[name])(...args);
      const memory = key.buffer ?? key;
      expect(Buffer.from(structuredClone(memory, { transfer: [memory] }))).toEqual(expected);
      expect(memory.byteLength).toBe(0);
    } finally {
      vi.useRealTimers();
    }
  });
});

describe('the work', () => {
  /** How often the back end was asked, once the names are learnt. */
  async function countCalls(work) {
    ours.pbkdf2Sync('a', 'b', 1, 1, 'sha256');
    ours.hkdfSync('sha256', 'a', 'b', 'c', 1);
    await new Promise((resolve) => setImmediate(resolve));
    const spies = (['pbkdf2Sync', 'pbkdf2', 'hkdf'] as const).map((name) => vi.spyOn(active, name));
    await work();
    const [inLine, onEngine, hkdf] = spies.map((spy) => spy.mock.calls.length);
    for (const spy of spies) spy.mockRestore();
    return { inLine, onEngine, hkdf };
  }
  const derive = (iterations) => promisify(ours.pbkdf2)('a', 'b', iterations, 32, 'sha256');

  it('is ours for plain calls: in line if it is short, and else on the engine', async () => {
    const counts = await countCalls(async () => {
      ours.pbkdf2Sync(Buffer.from('a'), new Uint8Array(0), 2000, 32, 'sha256');
      await derive(100);
      await derive(2000);
      ours.hkdfSync('sha256', node.createSecretKey('a', 'utf8'), '', new ArrayBuffer(4), 8160);
      await promisify(ours.hkdf)('sha256', 'a', 'b', 'c', 8160);
    });
    expect(counts).toEqual({ inLine: 2, onEngine: 1, hkdf: 2 });
  });

  it('stays in line for only a few of many short calls in one turn, and again in the next', async () => {
    const expected = node.pbkdf2Sync('a', 'b', 100, 32, 'sha256');
    for (let turn = 0; turn < 2; turn++) {
      const { inLine, onEngine } = await countCalls(async () => {
        const keys = await Promise.all(Array.from({ length: 1000 }, () => derive(100)));
        expect(keys.every((key) => key.equals(expected))).toBe(true);
      });
      expect([inLine > 0, inLine < 50, inLine + onEngine]).toEqual([true, true, 1000]);
    }
  });

  it("leaves no password in Buffer's pool", async () => {
    const password = node.randomUUID();
    const pool = emptyBufferPool();
    ours.pbkdf2Sync(password, 'b', 1, 32, 'sha256');
    ours.hkdfSync('sha256', password, 'b', 'c', 32);
    const pending = [1, 2000].map((count) =>
      promisify(ours.pbkdf2)(password, 'b', count, 32, 'md5'),
    );
    expect(pool.includes(password)).toBe(false);
    await Promise.all(pending);
  });

  it("wipes its copy of a KeyObject's key", async () => {
    const key = node.createSecretKey(pattern(32, 1));
    ours.hkdfSync('sha256', 'a', '', '', 32);
    const spy = vi.spyOn(active, 'hkdf');
    ours.hkdfSync('sha256', key, '', '', 32);
    const [[, copy]] = spy.mock.calls;
    spy.mockRestore();
    expect([copy, key.export()]).toEqual([Buffer.alloc(32), pattern(32, 1)]);
  });
});

describe('a program', () => {
  function outputOf(source, { register = true, env = {} } = {}) {
    const nodeArgs = register ? ['--import', 'hashwright/register'] : [];
    const { stdout, stderr } = runScript(source, { nodeArgs, env });
    expect(stderr).toBe('');
    return stdout;
  }

  it("sees a callback's exception as uncaught or in its domain, and still gets every callback", () => {
    const source = `
      import crypto from 'node:crypto';
      import domain from 'node:domain';
      const events = [];
      process.on('uncaughtException', (error, origin) => events.push(origin + ' ' + error.message));
      process.on('unhandledRejection', () => events.push('rejection'));
      process.on('exit', () => console.log(JSON.stringify(events.sort())));
      for (const [label, [name, ...args]] of Object.entries(${JSON.stringify(calls)})) {
        const fail = () => crypto[name](...args, () => { throw new Error(label); });
        const owner = domain.create().on('error', ({ message }) => events.push('domain ' + message));
        fail();
        owner.run(fail);
        fail();
        // Outside a domain, Node leaves null or undefined, according to which callback ran last.
        crypto[name](...args, () => events.push(process.domain ? 'in a domain' : 'in none'));
      }`;
    const expected = outputOf(source, { register: false });
    expect(JSON.parse(expected)).toHaveLength(12);
    expect(outputOf(source)).toBe(expected);
  });

  it('reads files while endless derivations run, and can exit', () => {
    const source = `
      import { pbkdf2 } from 'node:crypto';
      import { stat } from 'node:fs/promises';
      for (let i = 0; i < 8; i++) pbkdf2('a', 'b', 2 ** 31 - 1, 64, 'sha512', () => {});
      console.log((await stat('.')).isDirectory());
      process.exit();`;
    expect(outputOf(source, { env: { UV_THREADPOOL_SIZE: '1' } })).toBe('true\n');
  });

  it('gets its callbacks in their contexts if timers were faked before the import', () => {
    const source = `
      import { AsyncLocalStorage } from 'node:async_hooks';
      import { mock } from 'node:test';
      process.removeAllListeners('warning');
      mock.timers.enable();
      const crypto = await import('hashwright/crypto');
      const storage = new AsyncLocalStorage();
      for (const [label, [name, ...args]] of Object.entries(${JSON.stringify(calls)})) {
        storage.run(label, crypto[name], ...args, () => console.log(storage.getStore() === label));
      }`;
    expect(outputOf(source, { register: false })).toBe('true\n'.repeat(3));
  });

  it('fails as Node does once FIPS mode is switched on without a provider', () => {
    const source = `
      import crypto from 'node:crypto';
      import { promisify } from 'node:util';
      const calls = Object.values(${JSON.stringify(calls)});
      const report = async (work) => {
        try { console.log((await work()).byteLength); } catch (error) { console.log(error.message); }
      };
      for (let i = 0; i < 1100; i++) crypto.hkdfSync('sha256', 'a', 'b', 'c', 1);
      crypto.pbkdf2Sync('a', 'b', 1, 1, 'sha256');
      await report(() => crypto.setFips(true));
      for (const [name, ...args] of calls) {
        await report(() => crypto[name + 'Sync'](...args));
        await report(() => promisify(crypto[name])(...args));
      }`;
    expect(outputOf(source)).toBe(outputOf(source, { register: false }));
  });
});
