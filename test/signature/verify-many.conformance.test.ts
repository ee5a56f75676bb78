import crypto from 'node:crypto';
import { HashwrightError, VerifyManyError, verifyMany } from 'hashwright';
import { expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { canVerify, flipped, hostSigns, isJs, newPair, pair, schemes } from './support.js';

function itemFor([name, algorithm, options], data) {
  const { publicPem, privateKey } = pair(name);
  const signature = crypto.sign(algorithm, Buffer.from(data), { key: privateKey, ...options });
  return { algorithm, data, key: publicPem, signature, ...options };
}

const usable = schemes.filter((row) => canVerify(row[0]) && hostSigns(...row));
const items = ['', 'é', pattern(3000)].flatMap((data) => usable.map((row) => itemFor(row, data)));
const failureOf = (promise) =>
  promise.then(
    () => expect.unreachable(),
    (error) => error,
  );

it.each([1, 2, undefined])(
  'resolves to nothing when all are good, on %s threads',
  async (threads) => {
    expect(await verifyMany(items, { threads })).toBeUndefined();
  },
);

it('checks each item of a generator that refills one object and one buffer', async () => {
  const item = itemFor(['ed25519', null, {}], Buffer.from('good'));
  function* refill() {
    for (const text of ['evil', 'good']) {
      item.data.write(text);
      yield item;
    }
  }
  expect((await failureOf(verifyMany(refill()))).results).toEqual([false, true]);
});

it('rejects with an answer for each item', async () => {
  const damage = [
    (item) => item,
    (item) => ({ ...item, signature: flipped(item.signature, -1) }),
    (item) => ({ ...item, data: 'other' }),
    (item) => ({ ...item, signature: item.signature.subarray(1) }),
    (item) => ({ ...item, key: 'no key' }),
  ];
  const error = await failureOf(verifyMany(items.map((item, i) => damage[i % 5](item))));
  expect(error).toBeInstanceOf(VerifyManyError);
  expect(error).toBeInstanceOf(HashwrightError);
  expect(error).toEqual(coded('BAD_SIGNATURE', /index 1, 2, 3, 4, 6, …/));
  expect(error.results).toEqual(items.map((_, i) => i % 5 === 0));
  expect([...error.errors]).toEqual(
    items.flatMap((_, i) => (i % 5 === 4 ? [[i, coded('INVALID_KEY')]] : [])),
  );
});

it('rejects when only the last item is bad, and when none can be checked', async () => {
  const last = await failureOf(verifyMany([...items, { ...items[0], data: 'other' }]));
  expect(last.results.indexOf(false)).toBe(items.length);
  expect((await failureOf(verifyMany([null, {}]))).results).toEqual([false, false]);
});

it('refuses an empty batch and wrong arguments', async () => {
  await expect(verifyMany([])).rejects.toEqual(coded('INVALID_VALUE', /empty/));
  await expect(verifyMany(items[0])).rejects.toEqual(coded('INVALID_TYPE'));
  await expect(verifyMany(items, { threads: 0 })).rejects.toEqual(coded('INVALID_VALUE'));
});

it('takes the key and algorithm from the options', async () => {
  const { data, signature, ...shared } = itemFor(
    ['p256', 'sha256', { dsaEncoding: 'ieee-p1363' }],
    'a',
  );
  await verifyMany(new Set([{ data, signature }, itemFor(['ed25519', null, {}], 'b')]), shared);
  await expect(verifyMany([{ data: 'b', signature }], shared)).rejects.toEqual(
    coded('BAD_SIGNATURE'),
  );
});

it('judges the bytes as they were at the call', async () => {
  const good = itemFor(['p256', 'sha256', {}], pattern(isJs ? 100 : 5_000_000));
  const bad = { ...good, data: flipped(good.data, -1), signature: Buffer.from(good.signature) };
  const outcome = failureOf(verifyMany([good, bad]));
  bad.data.set(good.data);
  good.signature.fill(0);
  structuredClone(good.data.buffer, { transfer: [good.data.buffer] });
  expect((await outcome).results).toEqual([true, false]);
});

it('takes more keys than the cache holds', async () => {
  const many = Array.from({ length: isJs ? 3 : 300 }, () => {
    const { publicPem, privateKey } = newPair('ed25519');
    return {
      data: 'a',
      key: publicPem,
      signature: crypto.sign(null, Buffer.from('a'), privateKey),
    };
  });
  expect(await verifyMany(many)).toBeUndefined();
});

it('stops on a signal', async () => {
  const controller = new AbortController();
  const batch = Array(20_000).fill(itemFor(['p384', 'sha256', {}], 'a'));
  const outcome = verifyMany(batch, { signal: controller.signal });
  controller.abort(new Error('enough'));
  await expect(outcome).rejects.toThrow('enough');
  await expect(verifyMany(items, { signal: controller.signal })).rejects.toThrow('enough');
});
