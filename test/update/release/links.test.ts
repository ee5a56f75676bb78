import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import fc from 'fast-check';
import { createRelease, downloadRelease, signRelease, verifyRelease } from 'hashwright/update';
import { describe, expect, it, onTestFinished } from 'vitest';
import { coded, scratch, seeded } from '../../support/data.js';
import { describeWith, isWindows, systemHas } from '../../support/needs.js';
import { interceptChanges } from './faults.js';
import {
  addLinks,
  current,
  entry,
  keyPair,
  MANIFEST,
  newDirectory,
  publish,
  releasesIn,
  signByHand,
  signing,
  snapshot,
  trusted,
} from './helpers.js';
import { setUp } from './installs.js';
import { serve } from './server.js';

const FRAMEWORK = 'App.app/Frameworks/Kit.framework';
const files = { 'node_modules/tool/cli.js': 'tool', [`${FRAMEWORK}/Versions/A/Kit`]: 'kit' };
const links = {
  'node_modules/.bin/tool': '../tool/cli.js',
  [`${FRAMEWORK}/Versions/Current`]: 'A',
  [`${FRAMEWORK}/Kit`]: 'Versions/Current/Kit',
};

/** A manifest that another tool might sign, over the files `a` and `x/y/b`. */
const signLinks = (links, fields = {}) =>
  signByHand(scratch({ a: '', 'x/y/b': '' }), {
    formatVersion: 2,
    files: [entry('a'), entry('x/y/b')],
    links: Object.entries(links).map(([path, target]) => ({ path, target })),
    ...fields,
  });

const chainOf = (length) =>
  Object.fromEntries(Array.from({ length }, (_, i) => [`l${i}`, i > 0 ? `l${i - 1}` : 'a']));

describe('a signed manifest', () => {
  it.each([
    [{ l: '/etc' }, /absolute/],
    [{ l: 'C:/a' }, /absolute/],
    [{ l: '' }, /empty/],
    [{ l: `${'./'.repeat(512)}a` }, /1023 bytes/],
    [{ l: '..\\a' }, /backslash/],
    [{ l: 'a\0' }, /control/],
    [{ l: '..' }, /outside/],
    [{ l: '../1.0.0/a' }, /outside/],
    [{ 'x/y/up': '../..', l: 'x/y/up/..' }, isWindows ? /Windows/ : /outside/],
    [{ here: '.', l: 'here/../a' }, isWindows ? /Windows/ : /outside/],
    [{ here: '.', l: 'HERE/../a' }, /another case/],
    [{ l: 'gone/../a' }, /missing/],
    [{ l: MANIFEST }, /missing/],
    [{ l: 'a/' }, /file for a folder/],
    [{ l: 'a/../a' }, /file for a folder/],
    [{ l: 'l' }, /loop/],
    [{ l: 'm/a', m: 'l' }, /loop/],
    [chainOf(31), /more than 30/],
    [{ h: '.', l: `${'h/'.repeat(30)}a` }, /more than 30/],
    [{ x: '.' }, /collides/],
    [{ X: '.' }, /collides/],
    [{ l: 'x', 'l/m': '../a' }, /collides/],
    [{ a: 'x' }, /collides/],
    [{ [MANIFEST]: 'a' }, /collides/],
    [{ '../l': 'a' }, /relative/],
  ])('is refused with %j, before anything is written', async (links, message) => {
    const [site, directory] = [await serve(signLinks(links)), newDirectory()];
    await expect(downloadRelease(site.url, directory, trusted)).rejects.toThrow(
      coded('UNSAFE_PATH', message),
    );
    expect([existsSync(directory), site.requests.length]).toEqual([false, 2]);
  });

  it("cannot have '..' after a link if it is for Windows", async () => {
    const directory = signLinks({ deep: 'x/y', l: 'deep/../../a' }, { platform: 'win32-x64' });
    await expect(verifyRelease(directory, { ...trusted, platform: 'win32-x64' })).rejects.toThrow(
      coded('UNSAFE_PATH', /Windows/),
    );
  });

  it.each([
    [{ formatVersion: 1 }],
    [{ links: {} }],
    [{ links: null }],
    [{ links: [{ path: 'l' }] }],
    [{ links: [{ path: 'l', target: 'a', mode: 1 }] }],
  ])('is invalid with %j', async (fields) => {
    await expect(verifyRelease(signLinks({ l: 'a' }, fields), trusted)).rejects.toThrow(
      coded('INVALID_MANIFEST'),
    );
  });

  it('is refused before any download where links cannot be made', async () => {
    if (systemHas('links'))
      onTestFinished(
        interceptChanges((name) => {
          if (name === 'symlink') throw Object.assign(new Error('no links'), { code: 'EPERM' });
        }),
      );
    const { site, refuses, downloaded } = await setUp('0.1.0');
    site.directory = signLinks({ l: 'a' });
    site.requests.length = 0;
    await refuses('UNSUPPORTED');
    expect(downloaded()).toEqual([]);
  });
});

describeWith({ system: ['links'] }, 'a release with links', () => {
  it('is signed, installed, updated and removed', async () => {
    const { site, directory, fetch, offer, at } = await setUp();
    await offer('1.0.0', files, { links });
    expect((await fetch()).links).toHaveLength(3);
    expect(current(directory)).toEqual(snapshot(site.directory));
    expect(readFileSync(at(`current/${FRAMEWORK}/Kit`), 'utf8')).toBe('kit');
    expect((await verifyRelease(at('current'), trusted)).links).toContainEqual({
      path: 'node_modules/.bin/tool',
      target: '../tool/cli.js',
    });
    await signRelease(site.directory, { key: keyPair().privateKey });
    await offer('2.0.0').then(fetch);
    expect(await offer('3.0.0').then(fetch)).toMatchObject({ warnings: [] });
    expect(releasesIn(directory)).toEqual(['2.0.0', '3.0.0']);
  });

  it('alone is in format 2', async () => {
    for (const [options, version] of [
      [{ links }, 2],
      [{ links, exclude: ['.bin', 'App.app'], deltas: true }, 1],
    ]) {
      const manifest = join(await publish('1.0.0', files, options), MANIFEST);
      expect(JSON.parse(readFileSync(manifest, 'utf8')).formatVersion).toBe(version);
    }
  });

  const LINK = 'node_modules/.bin/tool';
  it.each([
    ['is gone', 'MISSING_FILE', () => {}],
    ['leads elsewhere', 'DIGEST_MISMATCH', (path) => symlinkSync('../../App.app', path)],
    ['is spelt another way', 'DIGEST_MISMATCH', (path) => symlinkSync('./../tool/cli.js', path)],
    ['became a copy', 'DIGEST_MISMATCH', (path) => writeFileSync(path, 'tool')],
    ['became a folder', 'MISSING_FILE', (path) => mkdirSync(path)],
  ])('fails to verify, and is repaired, if one %s', async (_, code, spoil) => {
    const { site, directory, fetch, offer, at } = await setUp();
    await offer('1.0.0', files, { links }).then(fetch);
    rmSync(at(`current/${LINK}`));
    spoil(at(`current/${LINK}`));
    await expect(verifyRelease(at('current'), trusted)).rejects.toThrow(coded(code, /\.bin/));
    expect((await fetch()).updated).toBe(true);
    expect(current(directory)).toEqual(snapshot(site.directory));
  });

  it('is another release if only a target differs', async () => {
    const { fetch, offer, refuses } = await setUp();
    await offer('1.0.0', { a: '', b: '' }, { links: { l: 'a' } }).then(fetch);
    await offer('1.0.0', { a: '', b: '' }, { links: { l: 'b' } });
    await refuses('VERSION_REUSED');
  });

  it('leaves a link that someone changed, and what it leads to', async () => {
    const { fetch, offer, at } = await setUp();
    await offer('1.0.0', { 'lib/a': 'a' }, { links: { l: 'lib' } }).then(fetch);
    const outside = scratch({ a: 'a' });
    rmSync(at('current/l'));
    symlinkSync(outside, at('current/l'));
    for (const version of ['2.0.0', '3.0.0']) await offer(version).then(fetch);
    expect([readdirSync(at('releases/1.0.0')), readdirSync(outside)]).toEqual([['l'], ['a']]);
  });

  it('cannot have a link to what is excluded, or to an empty folder', async () => {
    const directory = addLinks(scratch({ a: '', b: '' }), { l: 'b', m: 'empty' });
    mkdirSync(join(directory, 'empty'));
    for (const [exclude, message] of [
      [['b', 'm'], /'l'.* excluded/],
      ['l', /'m'.* empty folder/],
    ])
      await expect(createRelease(directory, { ...signing, exclude })).rejects.toThrow(
        coded('NOT_A_FILE', message),
      );
  });
});

describeWith({ system: ['Linux'] }, 'links are resolved', () => {
  it('through as many links as macOS follows, and from where a link really leads', async () => {
    const links = { ...chainOf(30), deep: 'x/y', m: 'deep/../../a' };
    const { directory, fetch, offer } = await setUp();
    await offer('1.0.0', { a: 'a', 'x/y/b': '' }, { links }).then(fetch);
    for (const name of ['l29', 'm'])
      expect(readFileSync(join(directory, 'current', name), 'utf8')).toBe('a');
  });

  it('as the system does', async () => {
    const name = fc.constantFrom('..', '..', '.', 'x', 'x', 'y', 'a', 'l', 'm');
    const target = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join('/'));
    const paths = fc.constantFrom('l', 'm', 'x/l', 'x/m', 'x/y/l');
    const outcomes = new Set();
    const check = async (links) => {
      // No target can name these folders, so a link that has left cannot come back.
      const root = realpathSync(
        join(scratch({ '1/2/3/a': '', '1/2/3/x/a': '', '1/2/3/x/y/a': '' }), '1/2/3'),
      );
      addLinks(root, links);
      const staysInside = (path) =>
        existsSync(join(root, path)) &&
        !relative(root, realpathSync.native(join(root, path))).startsWith('..');
      const isGood = Object.keys(links).every(staysInside);
      const code = await createRelease(root, signing).then(
        () => undefined,
        (error) => error.code,
      );
      expect(code).toBe(isGood ? undefined : 'ERR_HASHWRIGHT_NOT_A_FILE');
      outcomes.add(isGood);
      rmSync(dirname(dirname(root)), { recursive: true });
    };
    const trees = fc.dictionary(paths, target, { minKeys: 1, maxKeys: 3 });
    await fc.assert(fc.asyncProperty(trees, check), seeded(300));
    expect(outcomes.size).toBe(2);
  });
});
