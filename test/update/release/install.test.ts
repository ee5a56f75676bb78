import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { createRelease, downloadRelease, verifyRelease } from 'hashwright/update';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { coded, scratch } from '../../support/data.js';
import { itWith, systemHas } from '../../support/needs.js';
import { bin } from '../../support/processes.js';
import { interceptChanges } from './faults.js';
import {
  current,
  currentTarget,
  keyPair,
  MANIFEST,
  newDirectory,
  OWN,
  publish,
  publisher,
  releasesIn,
  runAsync,
  SIGNATURES,
  sha256,
  signing,
  snapshot,
  trusted,
} from './helpers.js';
import { filesOf, setUp } from './installs.js';
import { sendPart, serve } from './server.js';

describe('an install', () => {
  it('holds the release with its modes, behind a relative link or a pointer file', async () => {
    const { site, directory, at } = await setUp();
    site.directory = scratch({ run: 'twin', data: 'twin', copy: 'twin', empty: '' });
    chmodSync(join(site.directory, 'run'), 0o4777);
    await createRelease(site.directory, signing);
    const seen = [];
    const onProgress = (progress) => seen.push(progress);
    expect(
      await downloadRelease(new URL(site.url), { ...trusted, directory, onProgress }),
    ).toMatchObject({
      version: '1.0.0',
      updated: true,
      updateAvailable: true,
      previousVersion: undefined,
      path: at('releases/1.0.0'),
      warnings: [],
    });
    expect(seen.at(-1)).toEqual({ bytes: 12, files: 4, totalBytes: 12, totalFiles: 4 });
    expect(currentTarget(directory)).toBe('releases/1.0.0');
    expect(current(directory)).toEqual(snapshot(site.directory));
    if (systemHas('modes')) expect(statSync(at('current/run')).mode & 0o7122).toBe(0o100);
    expect((await verifyRelease(at('current'), trusted)).version).toBe('1.0.0');
    expect(readdirSync(at(OWN))).toEqual(['state.json']);
  });

  it('keeps the previous release, and downloads only what changed', async () => {
    const { directory, fetch, downloaded } = await setUp('1.0.0', '1.1.0', '1.2.0');
    expect(releasesIn(directory)).toEqual(['1.1.0', '1.2.0']);
    expect(downloaded()).toEqual(['lib/deep/version']);
    const before = snapshot(directory);
    expect(await fetch()).toMatchObject({ updated: false, updateAvailable: false });
    expect(snapshot(directory)).toEqual(before);
  });

  it.each([
    ['changed', (path) => writeFileSync(path, 'evil')],
    ['cut short', (path) => writeFileSync(path, 'sa')],
    ['gone', (path) => rmSync(path)],
    ['a folder now', (path) => rmSync(path) ?? mkdirSync(path)],
  ])('does not reuse a file that is %s', async (_, spoil) => {
    const { site, directory, fetch, offer, at, downloaded } = await setUp('1.0.0');
    spoil(at('current/same'));
    await offer('2.0.0').then(fetch);
    expect(downloaded()).toContain('same');
    expect(current(directory)).toEqual(snapshot(site.directory));
  });

  it('is made again if its files are damaged, and still keeps the previous version', async () => {
    const { site, directory, fetch, at } = await setUp('1.0.0', '2.0.0');
    writeFileSync(at('current/same'), 'edit');
    expect(await fetch()).toMatchObject({
      updated: true,
      warnings: [expect.stringMatching(/again/)],
    });
    expect(current(directory)).toEqual(snapshot(site.directory));
    expect(releasesIn(directory)).toEqual(['1.0.0', '2.0.0', '2.0.0_2']);
  });

  it('stays as it was after a bad file', async () => {
    const { site, directory, fetch, offer } = await setUp('1.0.0');
    const before = current(directory);
    await offer('2.0.0');
    writeFileSync(join(site.directory, 'lib/deep/version'), '6.6.6');
    await expect(fetch()).rejects.toThrow(coded('DIGEST_MISMATCH'));
    expect([current(directory), releasesIn(directory)]).toEqual([before, ['1.0.0']]);
  });

  it("stays as it was when the caller's callback throws while a file is copied", async () => {
    const { site, directory, fetch, offer } = await setUp('1.0.0');
    await offer('2.0.0', { same: 'same' });
    const onProgress = vi.fn().mockImplementationOnce(() => {
      throw new Error('no display');
    });
    await expect(fetch({ onProgress })).rejects.toThrow('no display');
    expect(currentTarget(directory)).toBe('releases/1.0.0');
    await fetch();
    expect(current(directory)).toEqual(snapshot(site.directory));
  });

  it('takes a later expiry without a download, and never an earlier one', async () => {
    const { fetch, offer, at, downloaded } = await setUp('1.0.0');
    for (const expires of ['2999-01-01', '2888-01-01']) {
      await offer('1.0.0', undefined, { expires });
      expect([(await fetch()).updated, downloaded()]).toEqual([false, []]);
      expect((await verifyRelease(at('current'), trusted)).expires).toEqual(new Date('2999-01-01'));
    }
  });

  it('takes a renewal that differs in build metadata', async () => {
    const { fetch, offer, at } = await setUp('1.0.0+1');
    await offer('1.0.0+2', filesOf('1.0.0+1'), { expires: '2999-01-01' });
    expect((await fetch()).updated).toBe(false);
    const later = { ...trusted, now: '2998-01-01' };
    expect((await verifyRelease(at('current'), later)).version).toBe('1.0.0+2');
  });

  it('is what the result describes when there is nothing to install', async () => {
    const { fetch, offer, at } = await setUp('1.0.0+1');
    const installed = await verifyRelease(at('current'), trusted);
    await offer('1.0.0+2', filesOf('1.0.0+1'), { expires: '1d' });
    for (const check of [true, false]) expect(await fetch({ check })).toMatchObject(installed);
    await offer('1.0.0+3', filesOf('1.0.0+1'), { expires: '2999-01-01' });
    expect(await fetch({ check: true })).toMatchObject(installed);
    expect(await fetch()).toMatchObject(await verifyRelease(at('current'), trusted));
  });

  it('resumes the download of a repair', async () => {
    const { site, directory, fetch, offer, at } = await setUp();
    await offer('1.0.0', { large: 'a large file' }).then(fetch);
    writeFileSync(at('current/large'), 'a wrong file');
    site.on.large = (exchange) => sendPart(exchange, 5, () => exchange.response.destroy());
    await expect(fetch({ retries: 0 })).rejects.toThrow(coded('DOWNLOAD_FAILED'));
    site.on = {};
    await fetch();
    expect(site.asked('large').at(-1).offset).toBe(5);
    expect(current(directory)).toEqual(snapshot(site.directory));
  });

  it('is repaired from the previous release, if that has the file', async () => {
    const { site, fetch, at, downloaded } = await setUp('1.0.0', '2.0.0');
    writeFileSync(at('current/same'), 'edit');
    site.requests.length = 0;
    expect([(await fetch()).updated, downloaded()]).toEqual([true, []]);
  });

  it('takes even an earlier expiry once its own signatures no longer suffice', async () => {
    const { fetch, offer, at } = await setUp('1.0.0');
    const next = keyPair();
    await offer('1.0.0', undefined, { key: next.privateKey, expires: '1d' });
    await fetch({ key: next.pem });
    const { signedBy } = await verifyRelease(at('current'), { key: next.pem });
    expect(signedBy).toEqual([next.fingerprint]);
  });

  it.each(['a new release', 'a renewal'])(
    'frees a disk that an abandoned download filled, for %s',
    async (next) => {
      const { site, directory, fetch, offer, at } = await setUp('1.0.0');
      await offer('2.0.0', { large: 'too large' });
      site.on.large = (exchange) => sendPart(exchange, 3, () => exchange.response.destroy());
      await expect(fetch({ retries: 0 })).rejects.toThrow(coded('DOWNLOAD_FAILED'));
      const abandoned = at(`${OWN}/downloads/${sha256('too large')}-1`);
      expect(existsSync(abandoned)).toBe(true);
      await offer(next === 'a renewal' ? '1.0.0' : '3.0.0', undefined, { expires: '2999-01-01' });
      onTestFinished(
        interceptChanges((name, [path]) => {
          const takesSpace = name.startsWith('write') && typeof path !== 'string';
          if (!takesSpace || !existsSync(abandoned)) return;
          throw Object.assign(new Error('no space left'), { code: 'ENOSPC' });
        }),
      );
      await fetch();
      expect(current(directory)).toEqual(snapshot(site.directory));
    },
  );

  it('uses a pointer file where links cannot be made', async () => {
    onTestFinished(
      interceptChanges((name) => {
        if (name === 'symlink') throw Object.assign(new Error('no links'), { code: 'EPERM' });
      }),
    );
    const { at, offer, refuses } = await setUp('1.0.0', '2.0.0');
    expect(readFileSync(at('current'), 'utf8')).toBe('releases/2.0.0\n');
    await offer('1.0.0');
    await refuses('DOWNGRADE');
  });

  it('is only compared, with check', async () => {
    const { site, directory, fetch, offer, downloaded } = await setUp('1.0.0');
    expect((await fetch({ check: true })).updateAvailable).toBe(false);
    await offer('2.0.0');
    const before = snapshot(directory);
    expect(await fetch({ check: true })).toMatchObject({
      updateAvailable: true,
      updated: false,
      previousVersion: '1.0.0',
    });
    expect([snapshot(directory), downloaded()]).toEqual([before, []]);
    const [absent, options] = [newDirectory(), { ...trusted, check: true }];
    expect((await downloadRelease(site.url, absent, options)).updateAvailable).toBe(true);
    expect(existsSync(absent)).toBe(false);
    expect(
      (await downloadRelease(site.url, { ...options, currentVersion: '2.0.0' })).updateAvailable,
    ).toBe(false);
  });
});

describe('the floor', () => {
  it('refuses a replayed release, even once the installed one has expired', async () => {
    const { directory, fetch, offer, refuses } = await setUp('1.0.0', '2.0.0');
    await offer('1.0.0', undefined, { expires: '2999-01-01' });
    await refuses('DOWNGRADE', { now: '2900-01-01' });
    await refuses('DOWNGRADE', { currentVersion: '0.1.0', check: true });
    await fetch({ allowDowngrade: true });
    expect([currentTarget(directory), releasesIn(directory)]).toEqual([
      'releases/1.0.0',
      ['1.0.0', '2.0.0'],
    ]);
  });

  it.each(['1.0.0', '1.0.0+again'])('refuses %s with other files, unless told', async (version) => {
    const { site, directory, fetch, offer, refuses, at } = await setUp('1.0.0');
    const before = current(directory);
    await offer(version, { ...filesOf('1.0.0'), more: '' });
    await refuses('VERSION_REUSED');
    await fetch({ allowDowngrade: true });
    expect(current(directory)).toEqual(snapshot(site.directory));
    expect(snapshot(at('releases/1.0.0'))).toEqual(before);
  });

  it('outlasts a change of keys', async () => {
    const { fetch, offer, refuses } = await setUp('2.0.0');
    const next = keyPair();
    await offer('1.0.0', undefined, { key: next.privateKey });
    await refuses('DOWNGRADE', { key: next.pem });
    await offer('3.0.0', undefined, { key: next.privateKey });
    expect((await fetch({ key: next.pem })).previousVersion).toBe('2.0.0');
  });

  it('is read again under the lock', async () => {
    const { site, directory, fetch, offer } = await setUp('1.0.0');
    const faster = await serve(await publish('3.0.0', filesOf('3.0.0')));
    await offer('2.0.0');
    site.on[SIGNATURES] = ({ normal }) =>
      downloadRelease(faster.url, directory, trusted).then(normal);
    await expect(fetch()).rejects.toThrow(coded('DOWNGRADE'));
    expect(currentTarget(directory)).toBe('releases/3.0.0');
  });

  const relink = (path, target) => rmSync(path, { recursive: true }) ?? symlinkSync(target, path);
  const links = { system: ['links'] };
  for (const [damage, spoil, needs = {}] of [
    ['no link', (at) => rmSync(at('current'))],
    ['a link elsewhere', (at) => relink(at('current'), scratch()), links],
    ['a folder for the link', (at) => rmSync(at('current')) ?? mkdirSync(at('current'))],
    ['no release', (at) => rmSync(at('releases'), { recursive: true })],
    ['a link for the releases', (at) => relink(at('releases'), scratch()), links],
    [
      'a link for the downloads',
      (at) => symlinkSync(scratch({ mine: '' }), at(`${OWN}/downloads`)),
      links,
    ],
    ['no manifest', (at) => rmSync(at(`current/${MANIFEST}`))],
    ['a changed manifest', (at) => appendFileSync(at(`current/${MANIFEST}`), ' ')],
    ['a link for the manifest', (at) => relink(at(`current/${MANIFEST}`), 'same'), links],
    ['damaged signatures', (at) => writeFileSync(at(`current/${SIGNATURES}`), '{')],
    ['no record', (at) => rmSync(at(`${OWN}/state.json`))],
    ['an empty record', (at) => writeFileSync(at(`${OWN}/state.json`), '')],
  ])
    itWith(needs, `is not forgotten with ${damage}`, async () => {
      const { offer, refuses, at } = await setUp('2.0.0');
      spoil(at);
      await offer('1.0.0');
      await refuses('DAMAGED_STATE', { allowDowngrade: true });
    });
});

describe("others' files", () => {
  it.each([['notes'], ['.hidden'], ['current'], ['releases/1.0.0/a']])(
    'make a directory foreign: %s',
    async (name) => {
      const { site, directory, refuses } = await setUp();
      renameSync(scratch({ [name]: 'mine' }), directory);
      await refuses('FOREIGN_DIRECTORY');
      expect(site.requests).toEqual([]);
    },
  );

  it.each(['downloads', 'staging'])(
    'are safe under the name %s, without a record',
    async (name) => {
      const mine = scratch({ mine: 'mine' });
      for (const place of systemHas('links') ? [symlinkSync, renameSync] : [renameSync]) {
        const { offer, refuses, at } = await setUp();
        mkdirSync(at(OWN), { recursive: true });
        place(mine, at(`${OWN}/${name}`));
        await offer('1.0.0');
        await refuses('DAMAGED_STATE');
        expect(readdirSync(at(`${OWN}/${name}`))).toEqual(['mine']);
      }
    },
  );

  it("include another product's", async () => {
    const { offer, refuses } = await setUp('1.0.0');
    await offer('2.0.0', undefined, { product: 'other' });
    await refuses('FOREIGN_DIRECTORY', { product: 'other' });
    await refuses('WRONG_PRODUCT');
    await refuses('INVALID_TYPE', { product: undefined });
  });

  itWith({ system: ['Linux'], programs: ['setpriv'] }, 'may be unreadable', async () => {
    const { site, directory, offer, at } = await setUp('1.0.0');
    mkdirSync(at('current/private'), { mode: 0 });
    // Without these two, root is refused as any user is.
    const drop = process.getuid() === 0 ? ['--bounding-set=-dac_override,-dac_read_search'] : [];
    const args = ['fetch', site.url, `--key=${publisher.pem}`, '--product=app', '-o', directory];
    const fetch = () => runAsync('setpriv', [...drop, process.execPath, bin, ...args]);
    expect(await fetch()).toMatchObject({ status: 0, stdout: expect.stringMatching(/up to date/) });
    // One of the release's own counts as damage.
    chmodSync(at('current/lib'), 0);
    expect((await fetch()).stderr).toMatch(/installed again/);
    chmodSync(at('releases/1.0.0/lib'), 0o755);
    await offer('2.0.0');
    expect(await fetch()).toMatchObject({ status: 0, stderr: expect.stringMatching(/was kept/) });
    expect(readdirSync(at('releases/1.0.0'))).toEqual(['private']);
  });

  itWith({ system: ['links'] }, 'are never deleted, nor reached through a link', async () => {
    const { fetch, offer, at } = await setUp();
    await offer('1.0.0', { gone: 'a', edited: 'b', 'lib/deep/c': 'c', 'lib/bare/d': 'd' }).then(
      fetch,
    );
    const outside = scratch({ 'deep/c': 'c' });
    mkdirSync(join(outside, 'bare'));
    rmSync(at('current/lib'), { recursive: true });
    symlinkSync(outside, at('current/lib'));
    mkdirSync(at('releases/3.0.0'));
    const mine = ['settings', 'releases/1.0.0/edited', 'releases/1.0.0/log', 'releases/3.0.0/x'];
    for (const path of mine) writeFileSync(at(path), 'mine');
    await offer('2.0.0').then(fetch);
    expect(await offer('3.0.0').then(fetch)).toMatchObject({
      path: at('releases/3.0.0_2'),
      warnings: [expect.stringMatching(/1\.0\.0' was kept/)],
    });
    for (const path of mine) expect(readFileSync(at(path), 'utf8')).toBe('mine');
    expect(readdirSync(at('releases/1.0.0')).sort()).toEqual(['edited', 'lib', 'log']);
    expect(Object.keys(snapshot(outside)).sort()).toEqual(['bare', 'deep', 'deep/c']);
  });
});

describe('the lock', () => {
  const ticketIn = (folder) => readdirSync(folder).find((name) => name.startsWith('lock-'));

  async function whileInstalling(meanwhile) {
    const context = await setUp();
    await context.offer('1.0.0');
    context.site.on.same = ({ normal }) => {
      context.site.on = {};
      context.meanwhile = Promise.resolve(meanwhile(context))
        .catch((error) => error)
        .finally(normal);
    };
    return {
      ...context,
      result: await context.fetch().catch((error) => error),
      meanwhile: await context.meanwhile,
    };
  }

  it('keeps a second install out', async () => {
    const { result, meanwhile } = await whileInstalling(({ fetch }) => fetch());
    expect([result.updated, meanwhile]).toEqual([true, coded('LOCKED')]);
  });

  it('stops an install that has lost it', async () => {
    const { result, at } = await whileInstalling(({ at }) =>
      rmSync(join(at(OWN), ticketIn(at(OWN)))),
    );
    expect([result, existsSync(at('current'))]).toEqual([coded('LOCKED'), false]);
  });

  it('lets exactly one of many install', async () => {
    const { site, directory, fetch, offer } = await setUp();
    await offer('1.0.0');
    const results = await Promise.all(
      Array.from({ length: 4 }, () => fetch().catch((error) => error)),
    );
    expect(results.filter(({ updated }) => updated)).toHaveLength(1);
    for (const result of results.filter(({ code }) => code))
      expect(result).toEqual(coded('LOCKED'));
    expect(current(directory)).toEqual(snapshot(site.directory));
  });

  itWith({ system: ['Linux'] }, 'is not held by a later process with the same ID', async () => {
    const { meanwhile, fetch, at } = await whileInstalling(({ at }) => ticketIn(at(OWN)));
    writeFileSync(join(at(OWN), meanwhile.replace(/-\d+(-\w+)$/, '-1$1')), '');
    await fetch();
    expect(ticketIn(at(OWN))).toBeUndefined();
  });

  it('is held from another host until its heartbeat stops', async () => {
    const { fetch, refuses, at } = await setUp('1.0.0');
    const ticket = at(`${OWN}/lock-${'0'.repeat(16)}-1-1-${'0'.repeat(16)}`);
    writeFileSync(ticket, '');
    await refuses('LOCKED');
    utimesSync(ticket, new Date(), new Date(Date.now() - 61_000));
    await fetch();
    expect(existsSync(ticket)).toBe(false);
  });
});
