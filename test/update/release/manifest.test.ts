import { existsSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { downloadRelease, verifyRelease } from 'hashwright/update';
import { expect, it } from 'vitest';
import { checkPaths } from '../../../dist/update/release/paths.js';
import { coded, scratch } from '../../support/data.js';
import { entry, MANIFEST, newDirectory, SIGNATURES, signByHand, trusted } from './helpers.js';
import { serve } from './server.js';

const verifySigned = (fields) => verifyRelease(signByHand(scratch({ a: '' }), fields), trusted);

it.each([
  [['../a']],
  [['a/../../b']],
  [['/a']],
  [['a//b']],
  [['a/']],
  [['./a']],
  [['']],
  [['..']],
  [['a\\..\\b']],
  [['C:/a']],
  [['c:a']],
  [['a\0b']],
  [['a\nb']],
  [['\ud800']],
  [['.\u200c./a']],
  [['a'.repeat(256)]],
  [[`${'a/'.repeat(512)}a`]],
  [['a', 'a']],
  [['a', 'A']],
  [['a', 'a/b']],
  [['a/b', 'a']],
  [['lib/a', 'Lib/b']],
  [['\u00e9', 'e\u0301']],
  [['straße', 'STRASSE']],
  [['\u212a', 'k']],
  [['ab', 'a\u200db']],
  [[MANIFEST]],
  [[SIGNATURES.toUpperCase()]],
  [[`${MANIFEST}/a`]],
])('refuses the paths %j even when signed, before it writes anything', async (paths) => {
  const site = await serve(signByHand(scratch(), { files: paths.map((path) => entry(path)) }));
  const directory = newDirectory();
  await expect(downloadRelease(site.url, directory, trusted)).rejects.toThrow(coded('UNSAFE_PATH'));
  expect(existsSync(directory)).toBe(false);
});

it.each(['aux.js', 'lib/COM1', 'ab:stream', 'a.', '.. /a', 'a?'])(
  'refuses %j for Windows only',
  (path) => {
    expect(() => checkPaths([path], 'win32-x64')).toThrow(coded('UNSAFE_PATH', /Windows/));
    expect(() => checkPaths([path], 'darwin-arm64')).not.toThrow();
  },
);

it.each([
  [{ formatVersion: '1' }],
  [{ product: 1 }],
  [{ version: '../1.0.0' }],
  [{ platform: null }],
  [{ expires: undefined }],
  [{ expires: 'never' }],
  [{ expires: '2999-02-30T00:00:00Z' }],
  [{ expires: '2999-01-01T00:00:00' }],
  [{ files: [] }],
  [{ files: [null] }],
  [{ extra: 1 }],
  [{ files: [{ ...entry('a'), size: -1 }] }],
  [{ files: [{ ...entry('a'), size: 2 ** 53 }] }],
  [{ files: [{ ...entry('a'), sha256: '' }] }],
  [{ files: [{ ...entry('a'), link: 'b' }] }],
  [{ files: [{ ...entry('a'), executable: 1 }] }],
  ['null'],
  ['['.repeat(100_000)],
])('refuses a malformed manifest even when signed (%#)', async (fields) => {
  await expect(verifySigned(fields)).rejects.toThrow(coded('INVALID_MANIFEST'));
});

it('refuses a repeated field, which parsers read differently', async () => {
  const text = `{"formatVersion":1,"product":"b","product":"app","version":"1.0.0",
    "expires":"2999-01-01T00:00:00Z","files":[${JSON.stringify(entry('a'))}]}`;
  await expect(verifySigned(text)).rejects.toThrow(coded('INVALID_MANIFEST', /product/));
});

it('says so when the format is newer', async () => {
  await expect(verifySigned({ formatVersion: 3, extra: 1 })).rejects.toThrow(
    coded('UNSUPPORTED', /upgrade/),
  );
});

it('limits the size of a manifest, and the number of files', async () => {
  const directory = signByHand(scratch(), {});
  truncateSync(join(directory, MANIFEST), 2 ** 40);
  await expect(verifyRelease(directory, trusted)).rejects.toThrow(coded('LIMIT', /64 MiB/));
  const paths = Array.from({ length: 250_001 }, (_, i) => String(i));
  expect(() => checkPaths(paths)).toThrow(coded('LIMIT'));
});
