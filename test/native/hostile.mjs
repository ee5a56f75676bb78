// Replaces each argument of each of the addon's functions, in turn, with each hostile value, in the
// middle of real work, so that the other arguments are valid. Prints what was never reached.
import { generateKeyPairSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import {
  backend,
  crc32,
  crc64nvme,
  Digest,
  Hmac,
  hash,
  hashChunks,
  hashChunksAsync,
  hashFileSync,
  hashFiles,
  hashMany,
  hashManyAsync,
  hashStream,
  hashTree,
  hmac,
  hmacMany,
  loadPrivateKey,
  loadPublicKey,
  Signature,
  sign,
  signDigest,
  verify,
  verifyDigest,
  verifyMany,
} from 'hashwright';
import dropIn from 'hashwright/crypto';
import { addon } from '../../dist/backend/select.js';
import { fileBackend } from '../../dist/backend/select-files.js';
import { resolveAlgorithm } from '../../dist/core/algorithms.js';

const idOf = (name) => resolveAlgorithm(name).id;
const file = new URL(import.meta.url);
const bytes = (size = 9000) => new Uint8Array(size).fill(7);
const detach = (view) => structuredClone(view.buffer, { transfer: [view.buffer] });
const resizable = (size, offset, length) =>
  new Uint8Array(new ArrayBuffer(size, { maxByteLength: size }), offset, length);
const after = (value, change) => {
  change(value);
  return value;
};
/** A list whose last element, when read, destroys the elements and arguments before it. */
const treacherous = (first, destroy) =>
  Object.defineProperty([first, first], 1, { get: () => after('x', () => destroy(first)) });
const detachAll = (args) => {
  for (const view of args.flat())
    if (view?.buffer instanceof ArrayBuffer && view.length > 0) detach(view);
};

const hostile = [
  ...[
    undefined,
    null,
    true,
    0,
    1,
    -1,
    0.5,
    255,
    8193,
    2 ** 31,
    2 ** 32,
    2 ** 53,
    Number.NaN,
    Infinity,
    1n,
    -(2n ** 70n),
    '',
    '\0',
    '\ud800'.repeat(20_000),
    Symbol('x'),
    {},
    [],
    [null],
    [[]],
    [-1, 1e6],
    Array(2 ** 32 - 1),
    Object.create(Uint8Array.prototype),
    new Proxy([], {}),
    new Proxy(bytes(), {}),
    new DataView(new ArrayBuffer(8)),
    new SharedArrayBuffer(8),
    () => {},
  ].map((value) => () => value),
  () => bytes(0),
  () => bytes(1),
  () => bytes(1 << 16),
  // Algorithms with a parameter that is of another kind, or too short.
  ...['sha256', 'crc32', 'blake3', 'xxh32'].map((name) => () => Uint8Array.of(idOf(name), 1, 0)),
  () => Uint8Array.of(idOf('blake3'), 2),
  () => idOf('blake3'),
  () => idOf('xxh3'),
  () => new Uint8Array(new SharedArrayBuffer(100)),
  () => new Int32Array(1),
  () => new Int32Array(17),
  () => Float64Array.of(),
  () => Float64Array.of(9, 3),
  () => Float64Array.of(0, Number.NaN),
  () => Float64Array.of(0, 1e18),
  () => after(bytes(), detach),
  () => after(resizable(1 << 20, 1 << 19, 1 << 18), (view) => view.buffer.resize(8)),
  () => after(resizable(1 << 20, 1 << 19), (view) => view.buffer.resize(8)),
  () => after(resizable(1 << 20, 0), (view) => view.buffer.resize(8)),
  () => treacherous(bytes(1 << 20), detach),
  () => treacherous(resizable(1 << 20, 0), (view) => view.buffer.resize(0)),
  (args) => treacherous(bytes(), () => detachAll(args)),
  () =>
    treacherous('x', () => {
      throw new Error('getter');
    }),
  () => treacherous('x', () => hashMany('sha256', ['\u20ac'.repeat(5000)])),
];

const pem = {
  publicKeyEncoding: { type: 'spki', format: 'pem' },
  privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
};
const keys = generateKeyPairSync('ec', { namedCurve: 'P-256', ...pem });
const [privateKey, publicKey] = [loadPrivateKey(keys.privateKey), loadPublicKey(keys.publicKey)];
const signature = () => Uint8Array.from(validSignature);
const validSignature = sign('sha256', bytes(), privateKey);
const abortSoon = () => ({ signal: AbortSignal.timeout(1), onProgress() {} });

const steps = [
  () => backend(),
  () => addon.hasOpenSslError(),
  () => hash('sha256', bytes()),
  () => hmac('sha256', bytes(), bytes()),
  () => [crc32(bytes()), crc64nvme(bytes())],
  () => new Digest('sha512', { resumable: true }).update(bytes()).digest(),
  () => new Digest('sha256').update(bytes()).copy().digest(),
  () => new Digest('shake128').update(bytes()).digest(),
  () => hash('blake3', bytes(), { key: bytes(32) }),
  () => new Digest('blake3', { context: 'a' }).update(bytes(1 << 20)).digest(),
  () => new Hmac('blake3', bytes()).update(bytes()).digest(),
  () => hashMany('xxh3', [bytes(), 'a'], { seed: 1 }),
  () => new Digest('md5').update(bytes()).reset(),
  () => new Hmac('sha1', bytes()).update(bytes()).digest(),
  () => dropIn.createHmac('sha256', 'key').update('abc').digest(),
  () => dropIn.createHash('md5').update(bytes()).copy().digest('hex'),
  () => dropIn.createHmac('sha1', bytes(32)).update(bytes()).digest(),
  () => addon.sweepSyncStreams(),
  () => hashMany('sha256', [bytes(), 'a']),
  () => hmacMany('sha256', bytes(), [bytes(), 'a']),
  () => hashChunks('md5', bytes(), 100),
  () => Promise.resolve().then(() => addon.findCuts(bytes(), 0, 4096)),
  () => Promise.resolve().then(() => addon.pbkdf2(idOf('sha256'), bytes(), bytes(), 2, bytes(40))),
  () => Promise.resolve().then(() => addon.hkdf(idOf('sha1'), bytes(), 'a', bytes(), bytes(40))),
  () => new Promise((end) => addon.startPbkdf2(idOf('md5'), 'a', bytes(), 2, 40, 2, end)),
  () => new Promise((end) => addon.startHmac(idOf('sha512'), bytes(), bytes(), 2, end)),
  () => hashManyAsync('sha256', [bytes(), 'a']),
  () => hashChunksAsync('sha1', bytes(), [0, 5, 9000]),
  () => hashStream(['md5', 'shake128'], [bytes(), bytes()]),
  () => Promise.all([1, 2].map(() => hashStream('md5', [bytes(1_400_000)]))),
  () => hashStream('sha1', [bytes(), null]),
  () => new Digest('sha256').updateFile(file),
  () => new Digest('sha512', { resumable: true }).update('a').updateFile(file),
  () => hashFileSync('sha256', file, { start: 1, onProgress() {} }),
  () => hashFiles('md5', Array(129).fill(file)).next(),
  () => hashTree('md5', new URL('.', file)).next(),
  () => fileBackend.stat([import.meta.filename, 'absent']),
  () => {
    const controller = new AbortController();
    return after(hashManyAsync('md5', [bytes()], { signal: controller.signal }), () =>
      controller.abort(),
    );
  },
  () => Promise.resolve().then(() => addon.jobBytes(1)),
  () => hashManyAsync('md5', [bytes()], abortSoon()),
  () => sign('sha256', bytes(), keys.privateKey),
  () => verify('sha256', bytes(), publicKey, signature()),
  () => dropIn.verify('sha256', bytes(), keys.publicKey, signature()),
  () => signDigest('sha256', bytes(32), privateKey),
  () => verifyDigest('sha256', bytes(32), publicKey, signature()),
  () => new Signature('sha256').update(bytes()).verify(publicKey, signature()),
  () =>
    verifyMany([{ algorithm: 'sha256', data: bytes(), key: publicKey, signature: signature() }]),
];

let tamper = () => {};
for (const [name, original] of Object.entries(addon)) {
  addon[name] = (...args) => {
    tamper(name, args);
    return original(...args);
  };
}

const reached = new Map();
for (const step of steps) {
  tamper = (name, args) =>
    reached.set(`${name}/${steps.indexOf(step)}`, { name, step, count: args.length });
  await step().catch?.(() => {});
}

// Wrong results make our own callbacks throw; only the death of the process is a failure here.
process.on('uncaughtException', () => {});
let calls = 0;
for (const { name, step, count } of reached.values()) {
  for (let position = 0; position < count; position++) {
    for (const make of hostile) {
      tamper = (called, args) => {
        if (called !== name) return;
        tamper = () => {};
        const value = make(args);
        // As PBKDF2's iterations or length, that is valid, and takes minutes.
        if (/pbkdf2/i.test(name) && value === 2 ** 31) return;
        args[position] = value;
        calls++;
      };
      (async () => step())().catch(() => {});
      await nextTurn();
    }
  }
}
tamper = () => {};

const names = new Set([...reached.values()].map(({ name }) => name));
// With one core, nothing is split.
const spared = ['configure', ...(backend().threads > 1 ? [] : ['updateOnThreads'])];
const missed = Object.keys(addon).filter((name) => !names.has(name) && !spared.includes(name));
const stillRight = hashMany('sha256', ['abc'])[0];
const contractVersion = hash('sha256', readFileSync(new URL('../../binding.d.ts', file)));
// Last, since it replaces the algorithm table.
for (let position = 0; position < 3; position++) {
  for (const make of hostile) {
    const args = [contractVersion, ['sha256', 'none'], Error];
    args[position] = make(args);
    (async () => [addon.configure(...args), addon.hash(1, 'a', 1)])().catch(() => {});
  }
}
process.stdout.write(JSON.stringify({ missed, calls, stillRight }), () => process.exit(0));
