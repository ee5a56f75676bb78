import { PassThrough, Readable } from 'node:stream';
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

it('aborts a source that stalls, and one that never waits', async () => {
  const stalled = new PassThrough();
  await expect(
    hashStream('md5', stalled, { signal: AbortSignal.timeout(10) }),
  ).rejects.toMatchObject({ name: 'TimeoutError' });
  expect(stalled.destroyed).toBe(true);
  function* endless() {
    for (;;) yield 'x';
  }
  await expect(
    hashStream('md5', endless(), { signal: AbortSignal.timeout(10) }),
  ).rejects.toMatchObject({ name: 'TimeoutError' });
});

it("passes on the source's error, and gives no digest for a stream that was cut off", async () => {
  const failing = new PassThrough();
  const pending = hashStream('md5', failing);
  failing.destroy(new Error('reset'));
  await expect(pending).rejects.toThrow('reset');
  await expect(hashStream('md5', new PassThrough().destroy())).rejects.toThrow(/Premature/);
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
