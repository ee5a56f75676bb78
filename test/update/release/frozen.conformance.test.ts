// The fixtures freeze each format. Their installs have a pointer file for `current`. Never write them again.
import { sign } from 'node:crypto';
import { chmodSync, cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { activateRelease, createRelease, downloadRelease, verifyRelease } from 'hashwright/update';
import { expect, it } from 'vitest';
import { parseIndex } from '../../../dist/update/release/deltas/chunk-index.js';
import { coded, scratch } from '../../support/data.js';
import { isWindows, itWith } from '../../support/needs.js';
import {
  addLinks,
  INDEX,
  MANIFEST,
  newDirectory,
  noise,
  OWN,
  publish,
  publisher,
  releasesIn,
  SIGNATURES,
  signByHand,
  signing,
  snapshot,
  trusted,
} from './helpers.js';
import { serve } from './server.js';

const fixtures = new URL('fixtures/', import.meta.url);
const keys = ['ed25519.pub', 'p256.pub'].map((name) => new URL(name, fixtures));
const options = { keys, threshold: 2, product: 'app', platform: 'linux-x64', now: '2026-01-01' };

function frozenInstall() {
  const directory = newDirectory();
  cpSync(new URL('install-v1', fixtures), directory, { recursive: true });
  for (const version of releasesIn(directory))
    chmodSync(join(directory, 'releases', version, 'run'), 0o755);
  return directory;
}

it('verifies a release of format 1', async () => {
  const release = await verifyRelease(join(frozenInstall(), 'releases/1.1.0'), options);
  expect(release).toMatchObject({
    version: '1.1.0',
    expires: new Date('2026-06-30T00:00:00Z'),
    files: [
      { path: 'data/text.txt', executable: false },
      { path: 'run', executable: true },
    ],
  });
});

it('verifies through a pointer file only if that names the release and holds no more', async () => {
  const current = join(frozenInstall(), 'current');
  for (const end of ['', '\n', '\r\n']) {
    writeFileSync(current, `releases/1.1.0${end}`);
    expect((await verifyRelease(current, options)).version).toBe('1.1.0');
  }
  // A launcher would take each for another folder than the one that was verified.
  for (const end of [`${' '.repeat(2000)}/../../other\n`, '\xa0\n', '\n\n', '.\n']) {
    writeFileSync(current, `releases/1.1.0${end}`, 'latin1');
    await expect(verifyRelease(current, options)).rejects.toThrow(coded('DAMAGED_STATE'));
  }
});

// The release has an executable file, which Windows cannot mark.
itWith({ system: ['modes'] }, 'writes the same manifest and signature file', async () => {
  const directory = join(frozenInstall(), 'releases/1.1.0');
  const before = snapshot(directory);
  const { signatures } = JSON.parse(readFileSync(join(directory, SIGNATURES), 'utf8'));
  for (const name of [MANIFEST, SIGNATURES]) rmSync(join(directory, name));
  await createRelease(directory, {
    keys: keys.map((publicKey, i) => ({ publicKey, sign: () => signatures[i].signature })),
    product: 'app',
    version: '1.1.0',
    platform: 'linux-x64',
    expires: '2026-06-30',
  });
  expect(snapshot(directory)).toEqual(before);
});

it('writes the same layout', async () => {
  const [frozen, directory, site] = [frozenInstall(), newDirectory(), await serve()];
  for (const version of releasesIn(frozen)) {
    site.directory = join(frozen, 'releases', version);
    await downloadRelease(site.url, directory, options);
  }
  const link = isWindows ? {} : { current: '-> releases/1.1.0' };
  expect(snapshot(directory)).toEqual({ ...snapshot(frozen), ...link });
  expect(snapshot(directory)).toHaveProperty([`${OWN}/state.json`]);
});

for (const [form, system] of [
  ['a pointer file', []],
  ['a link', ['links']],
])
  itWith({ system }, `updates an install of format 1 with ${form}`, async () => {
    const directory = frozenInstall();
    if (form === 'a link') {
      rmSync(join(directory, 'current'));
      symlinkSync('releases/1.1.0', join(directory, 'current'));
    }
    const site = await serve(signByHand(scratch({ a: '' }), { version: '1.0.1' }));
    await expect(downloadRelease(site.url, directory, trusted)).rejects.toThrow(coded('DOWNGRADE'));
    signByHand(site.directory, { version: '2.0.0' });
    await downloadRelease(site.url, directory, trusted);
    expect(releasesIn(directory)).toEqual(['1.1.0', '2.0.0']);
  });

// The js back end cannot sign.
const byNode = (message) => sign(null, message, publisher.privateKey);
const later = { key: new URL('ed25519-2.pub', fixtures), product: 'app', now: '2027-01-01' };

itWith({ system: ['links'] }, 'verifies and writes a manifest of format 2', async () => {
  const directory = addLinks(scratch({ 'lib/tool': 'tool\n' }), {
    code: 'lib',
    'bin/tool': '../code/tool',
  });
  await createRelease(directory, { ...signing, key: byNode, expires: '2027-06-30' });
  const written = snapshot(directory)[MANIFEST];
  cpSync(new URL('manifest-v2', fixtures), directory, { recursive: true });
  expect((await verifyRelease(directory, later)).links).toHaveLength(2);
  expect(snapshot(directory)[MANIFEST]).toBe(written);
});

it('writes and reads an index of format 1', async () => {
  const files = { a: noise(600_000, 'a'), b: noise(262_144, 'b'), c: noise(262_143, 'c') };
  const directory = await publish('1.0.0', files, { key: byNode, deltas: true });
  const frozen = readFileSync(new URL('index-v1.chunks', fixtures));
  expect(readFileSync(join(directory, INDEX))).toEqual(frozen);
  expect(parseIndex(frozen, (await verifyRelease(directory, trusted)).files).files.size).toBe(2);
});

it('goes on with an install that was rolled back, and has a release waiting', async () => {
  const directory = newDirectory();
  cpSync(new URL('versions-v1', fixtures), directory, { recursive: true });
  const site = await serve(signByHand(scratch({ a: '' }), { version: '1.5.0' }));
  await expect(downloadRelease(site.url, directory, trusted)).rejects.toThrow(
    coded('DOWNGRADE', /2\.0\.0/),
  );
  expect((await activateRelease(directory, later)).version).toBe('3.0.0');
  signByHand(site.directory, { version: '4.0.0' });
  await downloadRelease(site.url, directory, trusted);
  expect(releasesIn(directory)).toEqual(['1.0.0', '3.0.0', '4.0.0']);
});
