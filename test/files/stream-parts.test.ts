// The parts of a stream, over a back end whose streams make their callers wait.
import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { hashParts } from 'hashwright';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { active } from '../../dist/backend/select.js';
import { coded, pattern } from '../support/data.js';
import { oracle } from '../support/oracle.js';
import { never, slowStreams } from '../support/slow-streams.js';

function stalledAfter(bytes) {
  const source = new Readable({ read() {} });
  source.push(bytes);
  return source;
}

it('keeps the parts in order, from a source that refills one buffer', async () => {
  const data = pattern(1000);
  function* refill() {
    const buffer = Buffer.alloc(40);
    for (let at = 0; at < data.length; at += 40) yield buffer.fill(data.subarray(at, at + 40));
  }
  const streams = slowStreams(async (call, { index }) => {
    if (call === 'end' && index === 0) await vi.waitUntil(() => streams[3]?.isOpen === false);
  });
  const progress = [];
  const onProgress = (totals) => progress.push(totals);
  const { parts } = await hashParts(['md5', 'sha1'], refill(), { partSize: 250, onProgress });
  expect(parts.map(({ digest }) => digest)).toEqual(
    [0, 250, 500, 750]
      .map((at) => data.subarray(at, at + 250))
      .map((part) => ({ md5: oracle('md5', part), sha1: oracle('sha1', part) })),
  );
  expect(streams).toHaveLength(4);
  expect([progress[0], progress.at(-1)]).toEqual([
    { bytes: 40, files: 0 },
    { bytes: 1000, files: 1 },
  ]);
});

it('reads a bounded number of parts ahead of their digests', async () => {
  let release = null;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  const streams = slowStreams((call) => call === 'end' && released);
  const result = hashParts('md5', [pattern(200)], { partSize: 1 });
  await vi.waitUntil(() => streams.length >= 64, { timeout: 40_000 });
  for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate);
  expect(streams).toHaveLength(64);
  release();
  expect((await result).parts).toHaveLength(200);
});

describe.each(['write', 'end'])('when %s', (chosen) => {
  it('fails, lets go of a stalled source and of every part', async () => {
    const failure = new Error('cannot hash');
    slowStreams((call, { index }) => {
      if (call === chosen && index === 2) throw failure;
      return call === 'end' && never();
    });
    const source = stalledAfter(pattern(35));
    await expect(hashParts('md5', source, { partSize: 10 })).rejects.toBe(failure);
    expect(source.destroyed).toBe(true);
  });

  it.each([() => [pattern(35)], () => stalledAfter(pattern(35))])(
    'waits, can still be aborted (%#)',
    async (open) => {
      const controller = new AbortController();
      slowStreams((call, { index }) => {
        if (call !== chosen) return;
        if (index === (call === 'end' ? 2 : 0)) setImmediate(() => controller.abort('enough'));
        return never();
      });
      const { signal } = controller;
      await expect(hashParts('md5', open(), { partSize: 10, signal })).rejects.toBe('enough');
    },
  );
});

it('fails with the error of its source or of onProgress', async () => {
  slowStreams();
  const fail = () => {
    throw new Error('broken');
  };
  function* breaking() {
    yield pattern(25);
    fail();
  }
  await expect(hashParts('md5', breaking(), { partSize: 10 })).rejects.toThrow('broken');
  const options = { partSize: 10, onProgress: fail };
  await expect(hashParts('md5', [pattern(25)], options)).rejects.toThrow('broken');
});

it('fails if a piece is transferred while it waits', async () => {
  const piece = new Uint8Array(30);
  slowStreams((call, { index }) => {
    if (call === 'write' && index === 1) structuredClone(piece, { transfer: [piece.buffer] });
  });
  await expect(hashParts('md5', [piece], { partSize: 10 })).rejects.toThrow(/transferred|detached/);
});

it('ends an endless stream at the limit on parts', async () => {
  const { createStream } = active;
  const digest = Buffer.alloc(4);
  // A million real hashers would take seconds.
  const hasher = { write() {}, end: () => digest, dispose() {} };
  active.createStream = () => hasher;
  onTestFinished(() => {
    active.createStream = createStream;
  });
  function* endless() {
    for (;;) yield new Uint8Array(250_001);
  }
  await expect(hashParts('crc32', endless(), { partSize: 1 })).rejects.toEqual(
    coded('LIMIT', /1000004 bytes make over 1000000 parts/),
  );
});

it('shares one abort listener, and reports progress in the context of its caller', async () => {
  slowStreams();
  const { signal } = new AbortController();
  const storage = new AsyncLocalStorage();
  const [listeners, isOwnStore] = [new Set(), new Set()];
  const start = (id) => {
    const onProgress = () => {
      listeners.add(getEventListeners(signal, 'abort').length);
      isOwnStore.add(storage.getStore() === id);
    };
    return hashParts('md5', ['abc', 'def'], { partSize: 2, signal, onProgress });
  };
  await Promise.all(Array.from({ length: 30 }, (_, id) => storage.run(id, start, id)));
  expect(Math.max(...listeners)).toBe(1);
  expect([...isOwnStore]).toEqual([true]);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
});
