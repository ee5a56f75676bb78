import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { activateRelease, rollbackRelease, verifyRelease } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { coded, scratch } from '../../support/data.js';
import {
  current,
  currentTarget,
  editJson,
  keyPair,
  MANIFEST,
  OWN,
  releasesIn,
  SIGNATURES,
  sha256,
  snapshot,
  trusted,
} from './helpers.js';
import { filesOf, setUp } from './installs.js';

async function setUpSwitching(...installed) {
  const context = await setUp(...installed);
  const { directory } = context;
  const rollBack = (options) => rollbackRelease(directory, { ...trusted, ...options });
  const activate = (options) => activateRelease(directory, { ...trusted, ...options });
  const take = (version, options) => context.offer(version).then(() => context.fetch(options));
  const fails = async (call, error) => {
    const before = snapshot(directory);
    await expect(call()).rejects.toThrow(error);
    expect(snapshot(directory)).toEqual(before);
  };
  return { ...context, rollBack, activate, take, fails };
}

const damage = [
  ['a changed file', 'DIGEST_MISMATCH', (at) => writeFileSync(at('same'), 'evil')],
  ['a missing file', 'MISSING_FILE', (at) => rmSync(at('same'))],
  ['an added file', 'UNLISTED_FILE', (at) => writeFileSync(at('more'), '')],
  ['a changed manifest', 'NO_RELEASE', (at) => writeFileSync(at(MANIFEST), '{}')],
  ['no signatures', 'NO_RELEASE', (at) => rmSync(at(SIGNATURES))],
];

describe('a rollback', () => {
  it('goes back, and holds the bad version until a newer one comes', async () => {
    const { site, directory, fetch, rollBack, take, at, downloaded } = await setUpSwitching(
      '1.0.0',
      '2.0.0',
    );
    const state = readFileSync(at(`${OWN}/state.json`));
    const result = await rollBack();
    expect(result).toEqual({
      ...(await verifyRelease(at('current'), trusted)),
      version: '1.0.0',
      updated: true,
      previousVersion: '2.0.0',
      path: at('releases/1.0.0'),
      warnings: [],
    });
    expect(readFileSync(at(`${OWN}/state.json`))).toEqual(state);
    site.requests.length = 0;
    const held = { ...result, updated: false, updateAvailable: false, previousVersion: '1.0.0' };
    expect([await fetch(), downloaded()]).toEqual([{ ...held, heldVersion: '2.0.0' }, []]);
    for (const options of [{ check: true }, { allowDowngrade: true }, { activate: false }])
      expect(await take('2.0.0+again', options)).toEqual({ ...held, heldVersion: '2.0.0+again' });
    expect(await take('2.0.1')).toMatchObject({ version: '2.0.1', updated: true });
    expect(releasesIn(directory)).toEqual(['1.0.0', '2.0.1']);
    expect(readdirSync(at(OWN))).toEqual(['state.json']);
  });

  it('keeps the last good release through any number of bad ones', async () => {
    const { rollBack, take } = await setUpSwitching('1.0.0');
    for (const version of ['2.0.0', '3.0.0', '4.0.0']) {
      await take(version);
      expect((await rollBack()).version).toBe('1.0.0');
    }
  });

  it('leaves the floor where it was, even through a repair', async () => {
    const { directory, offer, refuses, rollBack, take, at } = await setUpSwitching(
      '1.0.0',
      '2.0.0',
    );
    await rollBack();
    expect((await take('1.0.0')).updateAvailable).toBe(false);
    writeFileSync(at('current/same'), 'edit');
    expect(await take('2.0.0')).toMatchObject({ warnings: [expect.stringMatching(/changed/)] });
    expect((await take('1.0.0')).updated).toBe(true);
    await offer('1.5.0');
    await refuses('DOWNGRADE');
    await take('1.5.0', { allowDowngrade: true });
    await take('1.6.0');
    expect((await take('2.0.0')).heldVersion).toBe('2.0.0');
    expect(currentTarget(directory)).toBe('releases/1.6.0');
  });

  it('is undone by ignoreHold, without a download', async () => {
    const { fetch, rollBack, take, downloaded } = await setUpSwitching('1.0.0', '2.0.0');
    await rollBack();
    expect([(await take('2.0.0', { ignoreHold: true })).updated, downloaded()]).toEqual([true, []]);
    expect((await fetch()).warnings).toEqual([]);
    await take('3.0.0');
    expect((await rollBack()).version).toBe('2.0.0');
  });

  it('ignores the expiry, and says so', async () => {
    const { rollBack } = await setUpSwitching('1.0.0', '2.0.0');
    expect(await rollBack({ now: '2999-01-01' })).toMatchObject({
      updated: true,
      warnings: [expect.stringMatching(/1\.0\.0 expired/)],
    });
  });

  it.each(damage)('refuses a previous release with %s', async (_, code, spoil) => {
    const { rollBack, fails, at } = await setUpSwitching('1.0.0', '2.0.0');
    spoil((path) => at(`releases/1.0.0/${path}`));
    await fails(rollBack, coded(code, /1\.0\.0/));
  });

  it('refuses other keys, another product, and options that it would not apply', async () => {
    const { rollBack, fails } = await setUpSwitching('1.0.0', '2.0.0');
    const other = keyPair().pem;
    for (const [options, code] of [
      [{ key: other }, 'WRONG_KEY'],
      [{ keys: other, threshold: 2 }, 'TOO_FEW_SIGNATURES'],
      [{ product: 'other' }, 'FOREIGN_DIRECTORY'],
      [{ currentVersion: '2.0.0' }, 'INVALID_VALUE'],
      [{ to: '0.1.0' }, 'NO_RELEASE'],
    ])
      await fails(() => rollBack(options), coded(code));
  });

  it('works when the bad release has deleted itself', async () => {
    const { rollBack, take, at } = await setUpSwitching('1.0.0', '2.0.0');
    rmSync(at('releases/2.0.0'), { recursive: true });
    expect((await rollBack()).version).toBe('1.0.0');
    expect((await take('2.0.0')).heldVersion).toBe('2.0.0');
  });

  it('passes over a damaged copy of the same version', async () => {
    const { fetch, rollBack, at } = await setUpSwitching('1.0.0', '2.0.0');
    writeFileSync(at('current/same'), 'edit');
    await fetch();
    expect((await rollBack()).version).toBe('1.0.0');
  });

  it('needs an install with a previous release, and makes nothing', async () => {
    const { directory, rollBack, activate, take, fails } = await setUpSwitching();
    for (const call of [rollBack, activate])
      await expect(call()).rejects.toThrow(coded('NO_RELEASE'));
    expect(existsSync(directory)).toBe(false);
    await expect(rollbackRelease(scratch({ a: '' }), trusted)).rejects.toThrow(
      coded('FOREIGN_DIRECTORY'),
    );
    await take('1.0.0');
    await fails(rollBack, coded('NO_RELEASE', /--keep/));
  });

  it.each([
    ['{', 'DAMAGED_STATE'],
    ['{"formatVersion":1,"keep":2,"held":["two"]}', 'DAMAGED_STATE'],
    ['{"formatVersion":2}', 'UNSUPPORTED'],
  ])('is not forgotten when its record reads %s', async (text, code) => {
    const { refuses, rollBack, at } = await setUpSwitching('1.0.0', '2.0.0');
    await rollBack();
    writeFileSync(at(`${OWN}/versions.json`), text);
    await refuses(code);
  });
});

describe('keep', () => {
  it('is remembered, and lets rollbacks go further', async () => {
    const { directory, rollBack, take, fails } = await setUpSwitching();
    await take('1.0.0', { keep: 3 });
    for (const version of ['2.0.0', '3.0.0', '4.0.0']) await take(version);
    expect(releasesIn(directory)).toEqual(['2.0.0', '3.0.0', '4.0.0']);
    expect([(await rollBack()).version, (await rollBack()).version]).toEqual(['3.0.0', '2.0.0']);
    await fails(rollBack, coded('NO_RELEASE'));
    await fails(() => take('3.0.0'), coded('DOWNGRADE', /4\.0\.0/));
    await take('5.0.0');
    expect(releasesIn(directory)).toEqual(['2.0.0', '5.0.0']);
  });

  it('lets a rollback name its version, which may be asked for twice', async () => {
    const { rollBack, take } = await setUpSwitching();
    for (const version of ['1.0.0', '2.0.0', '3.0.0', '4.0.0']) await take(version, { keep: 9 });
    for (const updated of [true, false])
      expect(await rollBack({ to: 'v2.0.0' })).toMatchObject({ version: '2.0.0', updated });
    expect((await take('3.0.0', { allowDowngrade: true })).heldVersion).toBe('3.0.0');
  });

  it('can be lowered without an update', async () => {
    const { directory, fetch, take, at } = await setUpSwitching();
    for (const version of ['1.0.0', '2.0.0', '3.0.0']) await take(version, { keep: 3 });
    await fetch({ keep: 2 });
    expect([releasesIn(directory), readdirSync(at(OWN))]).toEqual([
      ['2.0.0', '3.0.0'],
      ['state.json'],
    ]);
    await fetch({ keep: 1 });
    expect(releasesIn(directory)).toEqual(['3.0.0']);
  });
});

describe('a release that is not activated', () => {
  const later = { activate: false };

  it.each([[[]], [['1.0.0', '2.0.0']]])('waits, after %j', async (installed) => {
    const { site, directory, activate, take, at, downloaded } = await setUpSwitching(...installed);
    const previousVersion = installed.at(-1);
    const path = at('releases/3.0.0');
    for (const files of [['lib/deep/version', ...(previousVersion ? [] : ['same'])], []]) {
      expect(await take('3.0.0', later)).toMatchObject({
        version: '3.0.0',
        updateAvailable: true,
        updated: false,
        path: previousVersion && at('releases/2.0.0'),
        stagedPath: path,
      });
      expect(downloaded()).toEqual(files);
    }
    expect(releasesIn(directory)).toEqual([...installed, '3.0.0']);
    await site.close();
    expect(await activate()).toMatchObject({
      version: '3.0.0',
      updated: true,
      previousVersion,
      path,
    });
    expect(await activate()).toMatchObject({ version: '3.0.0', updated: false, path });
    expect(current(directory)).toEqual(snapshot(site.directory));
    expect(releasesIn(directory)).toEqual([...installed.slice(1), '3.0.0']);
    expect(readdirSync(at(OWN))).toEqual(['state.json']);
  });

  it.each(damage)('is refused with %s, and fetched again', async (_, code, spoil) => {
    const { site, directory, fetch, activate, take, fails, at } = await setUpSwitching('1.0.0');
    await take('2.0.0', later);
    spoil((path) => at(`releases/2.0.0/${path}`));
    await fails(activate, coded(code, /2\.0\.0/));
    await fetch();
    expect(current(directory)).toEqual(snapshot(site.directory));
  });

  it('must be trusted and unexpired when it is activated, and can be renewed', async () => {
    const { fetch, offer, activate, take, fails, downloaded } = await setUpSwitching('1.0.0');
    await take('2.0.0', later);
    const now = '2998-01-01';
    await fails(() => activate({ key: keyPair().pem }), coded('WRONG_KEY'));
    await fails(() => activate({ currentVersion: '3.0.0' }), coded('DOWNGRADE'));
    await fails(() => activate({ now }), coded('EXPIRED'));
    await offer('2.0.0', undefined, { expires: '2999-01-01' });
    await fetch(later);
    expect([(await activate({ now })).updated, downloaded()]).toEqual([true, []]);
  });

  it('raises the floor, and makes way for a newer one', async () => {
    const { directory, offer, refuses, activate, take } = await setUpSwitching('1.0.0');
    await take('3.0.0', later);
    await offer('2.0.0');
    await refuses('DOWNGRADE');
    await offer('3.0.0', filesOf('other'));
    await refuses('VERSION_REUSED');
    await take('4.0.0', later);
    expect(releasesIn(directory)).toEqual(['1.0.0', '4.0.0']);
    expect((await activate()).version).toBe('4.0.0');
  });

  it('is dropped only if that is allowed, when the server goes back', async () => {
    const { activate, take } = await setUpSwitching('1.0.0');
    await take('2.0.0', later);
    expect((await take('1.0.0')).warnings).toEqual([
      expect.stringMatching(/^2.0.0 .* still waits/),
    ]);
    const { warnings } = await take('1.0.0', { allowDowngrade: true });
    expect(warnings).toEqual([expect.stringMatching(/no longer waits/)]);
    expect((await activate()).updated).toBe(false);
  });

  it('leaves the previous release of the same version, and gives way to a rollback', async () => {
    const { rollBack, activate, take } = await setUpSwitching('1.0.0', '2.0.0');
    await take('1.0.0', { ...later, allowDowngrade: true });
    expect((await rollBack()).version).toBe('1.0.0');
    expect((await activate()).updated).toBe(false);
  });

  it('can repair the current one', async () => {
    const { activate, take, at } = await setUpSwitching('1.0.0');
    writeFileSync(at('current/same'), 'edit');
    const { stagedPath } = await take('1.0.0', later);
    expect(await activate()).toMatchObject({ updated: true, path: stagedPath });
  });

  it('does not stop a fetch if a later hashwright wrote its manifest', async () => {
    const { activate, take, fails, at } = await setUpSwitching('1.0.0');
    await take('2.0.0', later);
    const manifest = '{"formatVersion":3}';
    writeFileSync(at(`releases/2.0.0/${MANIFEST}`), manifest);
    editJson(at(`${OWN}/state.json`), ({ releases }) =>
      releases[1].manifests.push(sha256(manifest)),
    );
    await fails(activate, coded('UNSUPPORTED'));
    expect((await take('3.0.0')).updated).toBe(true);
  });

  it('is absent, and then a wrong key gives a warning', async () => {
    const { activate } = await setUpSwitching('1.0.0');
    expect((await activate({ key: keyPair().pem })).warnings).toEqual([
      expect.stringMatching(/keys/),
    ]);
  });

  it('is not rolled back to, and still waits after a rollback', async () => {
    const { rollBack, activate, take } = await setUpSwitching('1.0.0', '2.0.0');
    await take('3.0.0', later);
    const versions = [];
    for (const step of [rollBack, activate, rollBack, activate])
      versions.push((await step()).version);
    expect(versions).toEqual(['1.0.0', '3.0.0', '1.0.0', '1.0.0']);
  });
});
