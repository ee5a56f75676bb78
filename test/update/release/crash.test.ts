import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import {
  activateRelease,
  downloadRelease,
  rollbackRelease,
  verifyRelease,
} from 'hashwright/update';
import { afterAll, describe, expect, it } from 'vitest';
import { pattern } from '../../support/data.js';
import { bin } from '../../support/processes.js';
import { interceptChanges, skipSyncs } from './faults.js';
import {
  current,
  editJson,
  keyPair,
  newDirectory,
  OWN,
  publish,
  publisher,
  releasesIn,
  runAsync,
  SIGNATURES,
  snapshot,
  trusted,
} from './helpers.js';
import { serve } from './server.js';

// Thousands of real syncs would be slow on a busy disk, and only their order can be seen.
afterAll(skipSyncs());
// A process for each step takes long, so only a longer run (FUZZ_SCALE) leaves none out.
const KILL_STRIDE = process.env.FUZZ_SCALE ? 1 : 3;

const release = (version, content = version, options = {}) =>
  publish(version, { same: 'same', 'lib/new': content }, options);
const [one, two, three] = await Promise.all(['1.0.0', '2.0.0', '3.0.0'].map((v) => release(v)));
/** The file of signatures is not signed, so a server can put anything in front of the real ones. */
async function padded(expires, count, size) {
  const directory = await release('1.0.0', '1.0.0', { expires });
  const junk = () => ({
    key: keyPair().fingerprint,
    signature: randomBytes(size).toString('base64'),
  });
  editJson(join(directory, SIGNATURES), ({ signatures }) => {
    signatures.unshift(...Array.from({ length: count }, junk));
  });
  return directory;
}
const links = { 'bin/new': '../lib/new' };
const scenarios = {
  'a renewal with many false signatures': {
    history: [await padded('2998-01-01', 31, 64)],
    next: await padded('2999-01-01', 31, 64),
    kept: ['1.0.0'],
  },
  'a renewal with large false signatures': {
    history: [await padded('2998-01-01', 1, 500_000)],
    next: await padded('2999-01-01', 1, 500_000),
    kept: ['1.0.0'],
  },
  'a first install': { history: [], next: one, kept: ['1.0.0'] },
  'an update': { history: [one, two], next: three, kept: ['2.0.0', '3.0.0'] },
  'an update with links': {
    history: [await release('1.0.0', '1', { links }), await release('2.0.0', '2', { links })],
    next: await release('3.0.0', '3', { links }),
    kept: ['2.0.0', '3.0.0'],
  },
  'a way back': { history: [one, two], next: one, kept: ['1.0.0', '2.0.0'] },
  'a replacement': {
    history: [one],
    next: await release('1.0.0', 'other'),
    kept: ['1.0.0', '1.0.0_2'],
  },
  'a renewal': {
    history: [one],
    next: await release('1.0.0', '1.0.0', { expires: '2999-01-01' }),
    kept: ['1.0.0'],
  },
};

function copyOf(directory) {
  const copy = newDirectory();
  const filter = (path) => !path.includes(`${OWN}/lock-`);
  if (existsSync(directory))
    cpSync(directory, copy, { recursive: true, verbatimSymlinks: true, filter });
  return copy;
}

async function prepare({ history, next, kept }) {
  const [site, start] = [await serve(), newDirectory()];
  const fetch = (directory, options) =>
    downloadRelease(site.url, directory, { ...trusted, allowDowngrade: true, ...options });
  for (const served of history) {
    site.directory = served;
    await fetch(start);
  }
  site.directory = next;
  const signedPart = (directory) => ({ ...snapshot(directory), [SIGNATURES]: undefined });
  const outcomes = new Set();

  /** `current` is one whole release, and the next run finishes the job. */
  async function expectSound(directory) {
    const link = join(directory, 'current');
    if (history.length > 0 || existsSync(link)) {
      expect([...history.slice(-1), next].map(signedPart)).toContainEqual(signedPart(link));
      const { version, expires, files } = await verifyRelease(link, trusted);
      outcomes.add(JSON.stringify([version, expires, files]));
    } else outcomes.add('none');
    expect((await fetch(directory)).warnings).toEqual([]);
    expect(current(directory)).toEqual(snapshot(next));
    expect(releasesIn(directory)).toEqual(kept);
    expect(readdirSync(join(directory, OWN))).toEqual(['state.json']);
  }
  const args = (directory) => [
    bin,
    'fetch',
    site.url,
    `--key=${publisher.pem}`,
    '--product=app',
    '-o',
    directory,
  ];
  return { site, start, fetch, expectSound, outcomes, args };
}

/** Copies of the directory as it was before each change that `work` made. */
async function imagesOf(directory, work) {
  const images = new Map();
  const restore = interceptChanges(() => {
    // Other files are worked on meanwhile, and one may vanish as it is copied.
    try {
      const copy = copyOf(directory);
      images.set(JSON.stringify(existsSync(copy) && snapshot(copy)), copy);
    } catch (error) {
      if (error.code !== 'ENOENT') throw error;
    }
  });
  await work(directory).finally(restore);
  return images.values();
}

describe.each(Object.entries(scenarios))('%s', (_, scenario) => {
  it('can be stopped before any change to the disk', async () => {
    const { start, fetch, expectSound, outcomes } = await prepare(scenario);
    for (const image of await imagesOf(start, fetch)) await expectSound(image);
    expect(outcomes.size).toBe(2);
  });
});

it('a download and its activation can each be stopped before any change', async () => {
  const { start, fetch, expectSound, outcomes } = await prepare(scenarios['an update']);
  const stage = (directory) => fetch(directory, { activate: false });
  const activate = (directory) => activateRelease(directory, trusted);
  for (const image of await imagesOf(start, stage)) {
    expect(current(image)).toEqual(snapshot(two));
    await activate(copyOf(image));
    await stage(image);
    expect(await activate(image)).toMatchObject({ version: '3.0.0', updated: true, warnings: [] });
  }
  for (const image of await imagesOf(start, activate)) {
    await expectSound(copyOf(image));
    expect(await activate(image)).toMatchObject({ version: '3.0.0', warnings: [] });
    expect(releasesIn(image)).toEqual(['2.0.0', '3.0.0']);
  }
  expect(outcomes.size).toBe(2);
});

it('a rollback, and the update after it, can be stopped before any change', async () => {
  const { site, start, fetch } = await prepare({ history: [one, two], next: two });
  const rollBack = (directory) => rollbackRelease(directory, { ...trusted, to: '1.0.0' });
  const versions = new Set();
  for (const image of await imagesOf(start, rollBack)) {
    const { version } = await verifyRelease(join(image, 'current'), trusted);
    versions.add(version);
    expect(await fetch(image)).toMatchObject({ version, updated: false });
    await rollBack(image);
    expect(await fetch(image)).toMatchObject({ version: '1.0.0', heldVersion: '2.0.0' });
  }
  expect([...versions]).toEqual(['2.0.0', '1.0.0']);
  site.directory = three;
  for (const image of await imagesOf(start, fetch)) {
    site.directory = two;
    await fetch(image, { allowDowngrade: false }).catch(({ code }) =>
      expect(code).toMatch(/DOWNGRADE/),
    );
    expect(current(image)).not.toEqual(snapshot(two));
    site.directory = three;
    await fetch(image);
    expect(releasesIn(image)).toEqual(['1.0.0', '3.0.0']);
    expect(readdirSync(join(image, OWN))).toEqual(['state.json']);
  }
});

it.each(['a first install', 'a renewal', 'an update'])(
  '%s survives a disk that fills at any step',
  async (name) => {
    const { start, fetch, expectSound, outcomes } = await prepare(scenarios[name]);
    for (let step = 0, left = -1; left < 0; step++) {
      const directory = copyOf(start);
      left = step;
      const restore = interceptChanges((call) => {
        if (['rm', 'rmdir', 'unlink'].includes(call) || left-- > 0) return;
        throw Object.assign(new Error('no space left'), { code: 'ENOSPC' });
      });
      const result = await fetch(directory)
        .catch((error) => error)
        .finally(restore);
      if (result instanceof Error) expect(result.code).toBe('ENOSPC');
      else expect(current(directory)).toEqual(snapshot(scenarios[name].next));
      await expectSound(directory);
    }
    expect(outcomes.size).toBe(2);
  },
);

it('an update survives SIGKILL from its first step to its last', async () => {
  const { start, expectSound, outcomes, args } = await prepare(scenarios['an update']);
  const preload = ['--import', new URL('faults.js', import.meta.url).href];
  for (let step = 0, status = 'SIGKILL'; status !== 0; step += KILL_STRIDE) {
    const directory = copyOf(start);
    const env = { KILL_AT: String(step) };
    ({ status } = await runAsync(process.execPath, [...preload, ...args(directory)], { env }));
    expect([0, 'SIGKILL']).toContain(status);
    await expectSound(directory);
  }
  expect(outcomes.size).toBe(2);
});

it('a write that the system cuts short is no success', async () => {
  const next = await release('2.0.0', pattern(5000));
  const { start, expectSound, args } = await prepare({
    history: [one],
    next,
    kept: ['1.0.0', '2.0.0'],
  });
  const limited = ['-c', 'ulimit -f 4 && exec "$@"', 'sh', process.execPath, ...args(start)];
  const { status, stderr } = await runAsync('sh', limited);
  expect([status, stderr]).toEqual([1, 'hashwright: File too large\n']);
  expect(current(start)).toEqual(snapshot(one));
  await expectSound(start);
});

it.runIf(process.platform === 'linux')(
  'syncs all of a release before it switches to it',
  async () => {
    const { start, fetch } = await prepare(scenarios['a first install']);
    const steps = [];
    const restore = interceptChanges((name, args, handle) => {
      const path = name === 'sync' ? readlinkSync(`/proc/self/fd/${handle.fd}`) : args[1];
      if (name === 'sync' || name === 'rename')
        steps.push(`${name} ${path.slice(start.length + 1)}`);
    });
    await fetch(start).finally(restore);
    const published = steps.indexOf('rename releases/1.0.0');
    const synced = (part) =>
      steps.slice(0, published).filter((step) => step.startsWith(`sync ${OWN}/${part}`));
    expect(synced('downloads/')).toHaveLength(2);
    // Two folders, the manifest and its signatures.
    expect(synced('staging')).toHaveLength(4);
    const switched = steps.indexOf('rename current');
    expect(steps.slice(published, switched)).toContain('sync releases');
    expect(steps[switched + 1]).toBe('sync ');
  },
);
