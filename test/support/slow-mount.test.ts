// Other tests draw their conclusions from what the mount does and counts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { pattern, scratch } from './data.js';
import { describeWith } from './needs.js';
import { run } from './processes.js';
import { slowMount } from './slow-mount.js';

describeWith({ fuse: true, programs: ['cat', 'find'] }, 'the slow mount', () => {
  it('gives the files, reads them anew each time, and counts the open ones', async () => {
    const mount = await slowMount(scratch({ 'folder/a': pattern(300_000) }), { delayMs: 1 });
    const path = join(mount.directory, 'folder/a');
    expect(readdirSync(mount.directory, { recursive: true })).toEqual(['folder', 'folder/a']);
    for (let i = 0; i < 2; i++) {
      await mount.reset();
      expect(readFileSync(path).equals(pattern(300_000))).toBe(true);
      const peaks = await mount.peaks();
      expect(peaks).toMatchObject({ stat: 1, open: 1, list: 0, openFiles: 1 });
      expect(peaks.read).toBeGreaterThan(0);
    }
    for (const descriptor of [1, 2, 3].map(() => openSync(path, 'r'))) closeSync(descriptor);
    expect(await mount.peaks()).toMatchObject({ openFiles: 3 });
  });

  it.each(['stat', 'open', 'read'])('lets 40 %s requests hang in one folder', async (hangOn) => {
    const names = Array.from({ length: 40 }, (_, i) => `hang-${i}`);
    const source = scratch(Object.fromEntries([...names, 'other'].map((name) => [name, name])));
    const mount = await slowMount(source, { hangPrefix: 'hang-', hangOn });
    const exits = names.map((name) => once(spawn('cat', [join(mount.directory, name)]), 'exit'));
    await expect
      .poll(mount.peaks, { timeout: 30_000 })
      .toMatchObject({ hanging: 40, [hangOn]: 40 });
    expect(await readFile(join(mount.directory, 'other'), 'utf8')).toBe('other');
    await mount.release();
    expect(await Promise.all(exits)).toEqual(names.map(() => [0, null]));
  });

  it.each([false, true])('makes find ask for types if unknownTypes is %s', async (unknownTypes) => {
    const mount = await slowMount(scratch({ a: '' }), { unknownTypes, hangPrefix: 'a' });
    await mount.release();
    expect(run('find', [mount.directory, '-type', 'f']).stdout).toBe(`${mount.directory}/a\n`);
    expect((await mount.peaks()).hanging).toBe(unknownTypes ? 1 : 0);
  });

  it('unmounts while a request hangs', async () => {
    const mount = await slowMount(scratch({ a: '' }), { hangPrefix: 'a' });
    const failure = readFile(join(mount.directory, 'a')).catch((error) => error);
    await expect.poll(mount.peaks, { timeout: 30_000 }).toMatchObject({ hanging: 1 });
    await mount.unmount();
    expect(await failure).toBeInstanceOf(Error);
    expect(existsSync(mount.directory)).toBe(false);
  });
});
