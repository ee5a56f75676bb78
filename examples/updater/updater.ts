// The part that ships with a program: it brings the install up to date, then starts the program.
// Usage: node updater.js URL PUBLIC_KEY DIR
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { downloadRelease } from 'hashwright/update';

const [url, publicKey, directory] = process.argv.slice(2);
if (!url || !publicKey || !directory) throw new Error('usage: updater URL PUBLIC_KEY DIR');

const program = join(directory, 'current', 'main.js');
try {
  const release = await downloadRelease(url, directory, {
    key: publicKey,
    product: 'greeter',
    // A server that sends a byte now and then must not hold up the start for ever.
    signal: AbortSignal.timeout(600_000),
  });
  for (const warning of release.warnings) console.error(warning);
  if (release.updated) console.log(`installed ${release.version}`);
} catch (error) {
  // A failed update changes nothing, so the release from before can still run.
  if (!existsSync(program)) throw error;
  console.error(`not updated: ${(error as Error).message}`);
}
process.exitCode = spawnSync(process.execPath, [program], { stdio: 'inherit' }).status ?? 1;
