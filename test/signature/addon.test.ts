import crypto from 'node:crypto';
import { Worker } from 'node:worker_threads';
import { expect, it } from 'vitest';
import { addon } from '../../dist/backend/select.js';
import { coded } from '../support/data.js';
import { pair } from './support.js';

const { spki, privateKey, privatePem } = pair('ed25519');
const pkcs8 = privateKey.export({ type: 'pkcs8', format: 'der' });
const message = Buffer.from('message');
const signature = crypto.sign(null, message, privateKey);
const verifier = () => addon.openSignature(spki, false, '', undefined, false);
const signer = () => addon.openSignature(pkcs8, true, '', undefined, false);

function detach(bytes) {
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}

const start = (...args) =>
  new Promise((resolve, reject) => {
    addon.startVerifying(...args, 2, (error, value) =>
      error ? reject(error) : resolve([...value]),
    );
  });

it('survives any wrong argument', () => {
  const calls = {
    openSignature: () => [spki, false, '', undefined, false],
    closeSignature: () => [verifier()],
    sign: () => [signer(), message],
    verify: () => [verifier(), message, signature],
    startVerifying: () => [[verifier()], new Uint32Array(1), [message], [signature], 1, () => {}],
  };
  const wrong = [
    undefined,
    null,
    -1,
    2 ** 40,
    'x',
    1n,
    {},
    [],
    [null],
    Symbol(),
    new Float64Array(1),
    detach(new Uint8Array(9)),
  ];
  let refused = 0;
  for (const [name, good] of Object.entries(calls)) {
    for (const index of good().keys()) {
      for (const value of wrong) {
        try {
          addon[name](...good().with(index, value));
        } catch (error) {
          expect(error.code).toMatch(/^ERR_HASHWRIGHT_(INVALID_VALUE|UNSUPPORTED)$/);
          refused++;
        }
      }
    }
  }
  expect(refused).toBeGreaterThan(170);
  expect(crypto.createPrivateKey(privatePem).type).toBe('private');
});

it('refuses a context that is closed or has the other purpose, and a scheme that does not fit', () => {
  const closed = verifier();
  addon.closeSignature(closed);
  expect(() => addon.verify(closed, message, signature)).toThrow(coded('INVALID_VALUE', /closed/));
  expect(() => addon.verify(signer(), message, signature)).toThrow(coded('UNSUPPORTED'));
  expect(() => addon.sign(verifier(), message)).toThrow(coded('UNSUPPORTED'));
  for (const scheme of [
    ['', undefined, false],
    ['SHA256', undefined, true],
    ['SHA256', -9, false],
    ['none', undefined, false],
  ]) {
    expect(() => addon.openSignature(pair('rsa').spki, false, ...scheme)).toThrow(
      coded('UNSUPPORTED'),
    );
  }
});

it('reads a batch safely while getters detach its buffers and close its contexts', async () => {
  const context = verifier();
  const victim = new Uint8Array(message);
  const signaturesThat = (effect) =>
    Object.defineProperty([signature], 1, { get: () => effect() ?? signature });
  const detaching = signaturesThat(() => void detach(victim));
  expect(await start([context], new Uint32Array(2), [victim, message], detaching)).toEqual([0, 1]);
  const closing = signaturesThat(() => addon.closeSignature(context));
  await expect(start([context], new Uint32Array(2), [message, message], closing)).rejects.toEqual(
    coded('INVALID_VALUE'),
  );
  await expect(start([verifier()], Uint32Array.of(1), [message], [signature])).rejects.toEqual(
    coded('INVALID_VALUE'),
  );
});

it('finishes a job whose context is closed meanwhile', async () => {
  const context = verifier();
  const answers = start(
    [context],
    new Uint32Array(50),
    Array(50).fill(message),
    Array(50).fill(signature),
  );
  addon.closeSignature(context);
  expect(await answers).toEqual(Array(50).fill(1));
});

it('lets a worker be terminated in the middle of a batch', async () => {
  const source = `
    const { parentPort, workerData } = require('node:worker_threads');
    require('hashwright').verifyMany(Array(100000).fill(workerData));
    parentPort.postMessage('started');`;
  const workerData = { key: pair('ed25519').publicPem, data: 'message', signature };
  const worker = new Worker(source, { eval: true, workerData });
  await new Promise((resolve, reject) => worker.once('message', resolve).once('error', reject));
  expect(await worker.terminate()).toBe(1);
});
