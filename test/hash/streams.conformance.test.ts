import { PassThrough, Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { hashStream } from 'hashwright';
import { expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { oracle } from '../support/oracle.js';

const data = pattern(700_000);
const pieces = [
  data.subarray(0, 1),
  data.subarray(1, 1),
  data.subarray(1, 9000),
  data.subarray(9000),
];

it.each([
  ['a Node stream', () => Readable.from(pieces)],
  ['a web stream', () => Readable.toWeb(Readable.from(pieces))],
  ['a Blob', () => new Blob(pieces)],
  ['an array', () => pieces],
  [
    'an async generator',
    async function* () {
      yield* pieces;
    },
  ],
])('hashes %s', async (_, source) => {
  let last: unknown;
  const onProgress = (progress) => {
    last = progress;
  };
  expect(await hashStream(['md5', 'SHA-256'], source(), { onProgress })).toEqual({
    md5: oracle('md5', data),
    'SHA-256': oracle('sha256', data),
  });
  expect(last).toEqual({ bytes: data.length, files: 1 });
});

it('lets a source reuse its buffer', async () => {
  async function* reusing() {
    const buffer = Buffer.alloc(100);
    for (let at = 0; at < 20_000; at += 100) yield buffer.fill(data.subarray(at, at + 100));
  }
  expect(await hashStream('sha1', reusing(), 'base64')).toBe(
    oracle('sha1', data.subarray(0, 20_000), 'base64'),
  );
});

const silent = [
  ['Duplex', () => new PassThrough()],
  ['Readable', () => new Readable({ read() {} })],
];

it.each(silent)('aborts a %s that stalls', async (_, create) => {
  const stalled = create();
  await expect(
    hashStream('md5', stalled, { signal: AbortSignal.timeout(10) }),
  ).rejects.toMatchObject({ name: 'TimeoutError' });
  expect(stalled.destroyed).toBe(true);
});

it.each([(pieces) => pieces, Readable.from])('aborts a source that never waits', async (wrap) => {
  function* endless() {
    for (;;) yield 'x';
  }
  await expect(
    hashStream('md5', wrap(endless()), { signal: AbortSignal.timeout(10) }),
  ).rejects.toMatchObject({ name: 'TimeoutError' });
});

it.each(silent)(
  "passes on a %s's error, and gives no digest if it was cut off",
  async (_, create) => {
    for (const [error, message] of [
      [new Error('reset'), 'reset'],
      [undefined, /Premature/],
    ]) {
      const failing = create();
      const pending = hashStream('md5', failing);
      failing.push('abc');
      await nextTurn();
      failing.destroy(error);
      await expect(pending).rejects.toThrow(message);
    }
    await expect(hashStream('md5', create().destroy())).rejects.toThrow(/Premature/);
  },
);

it('reads a Readable that was paused, or is piped elsewhere for a while', async () => {
  const expected = oracle('md5', data);
  expect(await hashStream('md5', Readable.from(pieces).pause())).toBe(expected);
  const source = new Readable({ read() {} });
  const pending = hashStream('md5', source);
  const other = source.pipe(new PassThrough());
  for (const piece of pieces) {
    await nextTurn();
    if (piece === pieces[3]) source.unpipe(other);
    source.push(piece);
  }
  source.push(null);
  expect(await pending).toBe(expected);
});

it('refuses what would give the digest of something else', async () => {
  const used = Readable.from(pieces);
  await used.toArray();
  await expect(hashStream('md5', used)).rejects.toEqual(coded('INVALID_STATE'));
  await expect(hashStream('md5', new PassThrough().setEncoding('hex'))).rejects.toEqual(
    coded('INVALID_VALUE', /hex/),
  );
  await expect(hashStream('md5', 'file.txt')).rejects.toEqual(coded('INVALID_TYPE'));
  await expect(hashStream('md5', [{}])).rejects.toEqual(coded('INVALID_TYPE'));
  await expect(hashStream([], pieces)).rejects.toEqual(coded('INVALID_VALUE'));
});
