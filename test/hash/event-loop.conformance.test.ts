// The addon's threads can have results ready faster than a busy program takes them. Node would then go
// from one callback to the next, and never reach its timers.
import { join } from 'node:path';
import { hashFile, hashFiles, hashManyAsync, hashTree } from 'hashwright';
import { expect, it, onTestFinished, vi } from 'vitest';
import { scratch } from '../support/data.js';
import { oracle } from '../support/oracle.js';

const COUNT = 400;
const root = scratch(
  Object.fromEntries(Array.from({ length: COUNT }, (_, i) => [`${i % 7}/${i}`, 'x'])),
);
const file = join(root, '0/0');

const cell = new Int32Array(new SharedArrayBuffer(4));
const blockFor = (milliseconds) => Atomics.wait(cell, 0, 0, milliseconds);

/** The most results that a busy consumer takes with no turn of the event loop between them. */
async function longestStretch(results) {
  let [stretch, longest, total] = [0, 0, 0];
  for await (const _ of results) {
    if (stretch++ === 0) {
      setImmediate(() => {
        stretch = 0;
      });
    }
    longest = Math.max(longest, stretch);
    total++;
    blockFor(1);
  }
  expect(total).toBe(COUNT);
  return longest;
}

/** Starts each call before the last one's result is used, as a server does. */
async function* overlapping(call) {
  let next = call();
  for (let i = 0; i < COUNT; i++) {
    const result = await next;
    next = call();
    yield result;
  }
  await next;
}

it.each([
  ['hashFiles', () => hashFiles('md5', Array(COUNT).fill(file))],
  ['hashTree', () => hashTree('md5', root)],
  ['hashFile', () => overlapping(() => hashFile('md5', file))],
  ['hashManyAsync', () => overlapping(() => hashManyAsync('md5', ['x']))],
])('%s lets the event loop turn while its consumer is busy', async (_, start) => {
  expect(await longestStretch(start())).toBeLessThanOrEqual(128);
});

it("is not held up by a test's fake timers", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  expect(await hashFile('md5', file)).toBe(oracle('md5', 'x'));
  expect(await hashManyAsync('md5', ['x'])).toEqual([oracle('md5', 'x')]);
});

it('rejects for an abort that comes between the end of the work and its result', async () => {
  // From here, the job's callback runs before the abort does, and its result is handed on after.
  await new Promise(setImmediate);
  const controller = new AbortController();
  setImmediate(() => controller.abort('late'));
  const result = hashManyAsync('md5', ['x'], { signal: controller.signal });
  blockFor(50);
  await expect(result).rejects.toBe('late');
});
