// Clients in the field run the released commit, so it is built from git and given what we write.
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { activateRelease, rollbackRelease } from 'hashwright/update';
import { beforeAll, describe, expect, it } from 'vitest';
import { coded, scratch } from '../../support/data.js';
import { root } from '../../support/needs.js';
import { run } from '../../support/processes.js';
import { current, noise, publisher, releasesIn, runAsync, snapshot, trusted } from './helpers.js';
import { setUp } from './installs.js';

const RELEASED = '990f8f7';
const hasHistory = run('sh', ['-c', `git cat-file -e ${RELEASED}`], { cwd: root }).status === 0;

describe.runIf(hasHistory)('the released client (needs the git history)', () => {
  // Its own launcher needs bundles, which take longer to build.
  const built = scratch({
    'run.mjs': `import { main } from './dist/cli/main.js';
      process.exitCode = await main(process.argv.slice(2));`,
  });
  beforeAll(() => {
    symlinkSync(join(root, 'node_modules'), join(built, 'node_modules'));
    const script = `git archive ${RELEASED} | tar -xC "$1" && cd "$1" && node_modules/.bin/tsc --noCheck`;
    expect(run('sh', ['-c', script, 'sh', built], { cwd: root })).toMatchObject({ status: 0 });
  }, 120_000);

  async function setUpBoth(...installed) {
    const context = await setUp(...installed);
    const old = (...args) =>
      runAsync(
        process.execPath,
        [join(built, 'run.mjs'), ...args, `--key=${publisher.pem}`, '--product=app'],
        { env: { HASHWRIGHT_BACKEND: 'node' } },
      );
    return {
      ...context,
      old,
      oldFetch: () => old('fetch', context.site.url, '-o', context.directory),
    };
  }
  const good = { status: 0, stderr: '' };

  it('installs and verifies a release with an index, and we update from its install', async () => {
    const { site, directory, fetch, offer, at, old, oldFetch } = await setUpBoth();
    await offer('1.0.0', { app: noise(1e6), 'app.map': '' }, { deltas: true, exclude: '*.map' });
    expect(await oldFetch()).toMatchObject(good);
    expect(await old('verify', at('current'))).toMatchObject(good);
    await offer('2.0.0', { app: noise(1.1e6) }, { deltas: true }).then(fetch);
    expect(site.asked('app')[0].headers.range).toMatch(/^bytes=9\d{5}-1099999$/);
    expect(current(directory)).toEqual(snapshot(site.directory));
  });

  it('asks to be upgraded for a release with links, and goes on after its rollback', async () => {
    const { directory, fetch, offer, oldFetch } = await setUpBoth('1.0.0');
    await offer('2.0.0', { a: '' }, { links: { b: 'a' } });
    expect(await oldFetch()).toMatchObject({ status: 1, stderr: expect.stringMatching(/upgrade/) });
    await fetch();
    await rollbackRelease(directory, trusted);
    expect((await offer('3.0.0').then(oldFetch)).status).toBe(0);
    await offer('4.0.0').then(fetch);
    expect(releasesIn(directory)).toEqual(['3.0.0', '4.0.0']);
  });

  it('updates an install that was rolled back, keeps more and has a release waiting', async () => {
    const { directory, fetch, offer, oldFetch } = await setUpBoth('1.0.0', '2.0.0');
    await rollbackRelease(directory, trusted);
    await offer('3.0.0');
    await fetch({ activate: false, keep: 5 });
    expect(await offer('4.0.0').then(oldFetch)).toMatchObject(good);
    expect(await activateRelease(directory, trusted)).toMatchObject({
      version: '4.0.0',
      updated: false,
    });
    expect((await rollbackRelease(directory, trusted)).version).toBe('1.0.0');
  });

  it('cannot remove a waiting release with links, which we still never roll back to', async () => {
    const { directory, fetch, offer, oldFetch } = await setUpBoth('1.0.0');
    await offer('2.0.0', { a: '' }, { links: { b: 'a' } });
    await fetch({ activate: false });
    expect((await offer('3.0.0').then(oldFetch)).status).toBe(0);
    expect((await rollbackRelease(directory, trusted)).version).toBe('1.0.0');
    await expect(rollbackRelease(directory, trusted)).rejects.toThrow(coded('NO_RELEASE'));
  });

  it('knows no hold, so we say that the bad version is back, and keep the good one', async () => {
    const { directory, fetch, offer, oldFetch } = await setUpBoth('1.0.0', '2.0.0');
    await rollbackRelease(directory, trusted);
    expect(await oldFetch()).toMatchObject(good);
    expect((await fetch()).warnings).toEqual([expect.stringMatching(/2\.0\.0 was rolled back/)]);
    await offer('3.0.0').then(fetch);
    expect((await rollbackRelease(directory, trusted)).version).toBe('1.0.0');
  });
});
