// The part that ships with a program: it brings the install up to date, then starts the program.
// Usage: node updater.js URL PUBLIC_KEY DIR
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { downloadRelease, rollbackRelease } from 'hashwright/update';

const [url, key, directory] = process.argv.slice(2);
if (!url || !key || !directory) throw new Error('usage: updater URL PUBLIC_KEY DIR');

const START_MS = 10_000;
const trust = { key, product: 'greeter' };
const current = join(directory, 'current');
// On disk, since the updater may be stopped between an install and its first start.
const lastGoodFile = join(directory, 'last-good');

/** Starts the current release, and records its version once it has started well. */
const start = async (): Promise<{ version: string; hasStarted: boolean; status: number }> => {
  // On Windows `current` is a file that holds the release's path.
  const path = statSync(current).isFile()
    ? join(directory, readFileSync(current, 'utf8').trim())
    : realpathSync(current);
  const { version } = JSON.parse(readFileSync(join(path, 'hashwright-release.json'), 'utf8'));
  const child = spawn(process.execPath, [join(path, 'main.js')], { stdio: 'inherit' });
  const exit = once(child, 'exit').then(([code]): number => code ?? 1);
  const hasStarted = (await Promise.race([exit, setTimeout(START_MS, 0, { ref: false })])) === 0;
  if (hasStarted) {
    writeFileSync(`${lastGoodFile}.new`, version);
    renameSync(`${lastGoodFile}.new`, lastGoodFile);
  }
  return { version, hasStarted, status: await exit };
};

try {
  // A server that sends a byte now and then must not hold up the start for ever.
  const signal = AbortSignal.timeout(600_000);
  const release = await downloadRelease(url, directory, { ...trust, keep: 3, signal });
  for (const warning of release.warnings) console.error(warning);
  if (release.updated) console.log(`installed ${release.version}`);
} catch (error) {
  // A failed update changes nothing, so the release from before can still run.
  if (!existsSync(current)) throw error;
  console.error(`not updated: ${(error as Error).message}`);
}

let run = await start();
const lastGood = existsSync(lastGoodFile) ? readFileSync(lastGoodFile, 'utf8') : undefined;
// A version that has started before is not to blame.
if (!run.hasStarted && lastGood !== undefined && lastGood !== run.version) {
  try {
    await rollbackRelease(directory, { ...trust, to: lastGood });
    console.error(`${run.version} did not start, so ${lastGood} is back`);
    run = await start();
  } catch (error) {
    console.error(`${run.version} did not start, and stays: ${(error as Error).message}`);
  }
}
process.exitCode = run.status;
