import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, symlinkSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { downloadRelease } from 'hashwright/update';
import { expect, it } from 'vitest';
import { continuesAt } from '../../../dist/update/release/transfer/reply.js';
import { request } from '../../../dist/update/release/transfer/request.js';
import { resolveSource } from '../../../dist/update/release/transfer/source.js';
import { coded, pattern, scratch } from '../../support/data.js';
import { itWith } from '../../support/needs.js';
import {
  current,
  MANIFEST,
  newDirectory,
  publish,
  SIGNATURES,
  snapshot,
  trusted,
} from './helpers.js';
import { fetchCommand } from './proxy-server.js';

const big = pattern(2_200_000);
const release = await publish('1.0.0', { big, 'a b/#%2e é': 'x', empty: '' });
// A retry would outlast the test.
const download = (source, options, directory = newDirectory()) =>
  downloadRelease(source, directory, { ...trusted, retryDelay: 30_000, ...options });

async function installs(source) {
  const directory = newDirectory();
  await download(source, {}, directory);
  expect(current(directory)).toEqual(snapshot(release));
  return directory;
}

it.each([
  ['a path', release],
  ['a relative path', relative('.', release)],
  ['a file: URL', pathToFileURL(release)],
  ["the manifest's URL, as text", pathToFileURL(join(release, MANIFEST)).href],
  ["the manifest's path", join(release, MANIFEST)],
])('installs from %s', async (_, source) => {
  await installs(source);
});

it("installs from an install's current, as a link or a pointer file", async () => {
  const install = await installs(release);
  const path = join(install, 'current');
  await installs(path);
  rmSync(path);
  writeFileSync(path, 'releases/1.0.0\r\n');
  await installs(path);
  await expect(download(install)).rejects.toThrow(coded('DOWNLOAD_FAILED', /DIR\/current/));
});

it('answers any range, with chunks that may be kept', async () => {
  const source = resolveSource(release, {});
  const get = (range) =>
    request(source, 'big', { range }, async (reply) => {
      const chunks = [];
      for await (const chunk of reply.body) chunks.push(chunk);
      return { reply, bytes: Buffer.concat(chunks) };
    });
  const check = async (start, length) => {
    const { reply, bytes } = await get(
      `bytes=${start}-${length === null ? '' : start + length - 1}`,
    );
    const expected = big.subarray(start, start + (length ?? big.length));
    expect(bytes.equals(expected) && continuesAt(reply, start)).toBe(true);
    expect(reply.headers.get('content-range')).toBe(
      `bytes ${start}-${start + expected.length - 1}/${big.length}`,
    );
  };
  const lengths = fc.option(fc.integer({ min: 1, max: big.length }));
  await fc.assert(fc.asyncProperty(fc.nat(big.length - 1), lengths, check), {
    seed: 1,
    numRuns: 30,
  });
  expect((await get(`bytes=${big.length}-`)).reply.status).toBe(416);
});

async function refusesWith(name, change, code, message) {
  const copy = await publish('1.0.0', { a: 'abc' });
  rmSync(join(copy, name));
  change(join(copy, name));
  const error = await download(copy).catch((e) => e);
  expect(error).toEqual(coded(code, message));
  expect(error.message).not.toMatch(/HTTP|URL|later/);
}

it.each([
  ['a', () => {}, 'DOWNLOAD_FAILED', /a' does not exist/],
  [SIGNATURES, () => {}, 'DOWNLOAD_FAILED', /sig' does not exist/],
  [MANIFEST, () => {}, 'DOWNLOAD_FAILED', /has no hashwright-release.json/],
  ['a', (path) => writeFileSync(path, 'abd'), 'DIGEST_MISMATCH', /has changed since/],
  ['a', (path) => writeFileSync(path, 'ab'), 'DIGEST_MISMATCH', /has 2 bytes/],
  ['a', (path) => mkdirSync(path), 'NOT_A_FILE', /not a regular file/],
  [SIGNATURES, (path) => [writeFileSync(path, ''), truncateSync(path, 2 ** 25)], 'LIMIT', /sig/],
])('speaks of files when %s is wrong (%#)', refusesWith);

itWith({ system: ['POSIX programs', 'links'] }, 'reads no pipe, even behind a link', async () => {
  const pipe = join(scratch(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  await refusesWith('a', (path) => symlinkSync(pipe, path), 'NOT_A_FILE', /regular/);
  await refusesWith(MANIFEST, (path) => execFileSync('mkfifo', [path]), 'NOT_A_FILE', /regular/);
});

it.each([
  'example.test/app?token=secret',
  'htp://me:secret@example.test/app',
  'me:secret@example.test',
  '//me:secret@example.test/app',
  'https//example.test/secret',
  '',
])('takes %j for a mistake, and does not quote it', async (source) => {
  await expect(download(source)).rejects.toThrow(
    coded('INVALID_VALUE', /^(?!.*secret).*https:.*directory that exists/),
  );
});

it('names a path that is no directory', async () => {
  for (const path of [join(release, 'absent'), 'Q:\\absent']) {
    await expect(download(path)).rejects.toThrow(
      coded('DOWNLOAD_FAILED', /absent' does not exist/),
    );
  }
  await expect(download(join(release, 'big'))).rejects.toThrow(coded('INVALID_VALUE', /neither/));
});

it.each([{ headers: { a: 'b' } }, { proxy: 'localhost:1' }, { fetch }])(
  'refuses %o',
  async (options) => {
    await expect(download(release, options)).rejects.toThrow(
      coded('INVALID_VALUE', /is a directory/),
    );
  },
);

it('the command takes a bare name, whatever the proxy variables say, but not --proxy', async () => {
  const [name, cwd] = [basename(release), dirname(release)];
  const results = await Promise.all([
    fetchCommand(name, { cwd, env: { HTTP_PROXY: 'socks5://', HTTPS_PROXY: 'socks5://' } }),
    fetchCommand(name, { cwd, args: ['--proxy', 'localhost:1'] }),
  ]);
  expect(results.map(({ status }) => status)).toEqual([0, 2]);
});
