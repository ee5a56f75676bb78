// Fills prebuilds/: prebuilds [--optional] [TARGET... | all]. The default is this machine's target.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { root } from './cmake.js';
import {
  findTarget,
  host,
  prebuildPath,
  socketsPath,
  type Target,
  targetNames,
  toolchainOf,
} from './targets.js';

const { sealOf, sealPath }: { sealOf(path: string): string; sealPath(path: string): string } =
  await import(new URL('../../dist/backend/native/seal.js', import.meta.url).href);

/** An executable that prebuildify can run in node-gyp's place. */
function shimIn(directory: string): string {
  const script = fileURLToPath(new URL('node-gyp-shim.js', import.meta.url));
  if (process.platform !== 'win32') {
    chmodSync(script, 0o755);
    return script;
  }
  const batchFile = join(directory, 'node-gyp-shim.cmd');
  writeFileSync(batchFile, `@"${process.execPath}" "${script}"\r\n`);
  return batchFile;
}

function prebuild(target: Target): void {
  // prebuildify strips and moves what it finds, so it gets a folder of its own.
  const staging = join(root, 'build/prebuildify', target.name);
  mkdirSync(staging, { recursive: true });
  const file = join(root, prebuildPath(target));
  const files = target.platform === 'linux' ? [file, socketsPath(file)] : [file];
  for (const old of [...files, ...files.map(sealPath)]) rmSync(old, { force: true });
  const { strip } = toolchainOf(target);
  const args = [
    createRequire(import.meta.url).resolve('prebuildify/bin.js'),
    ...['--napi', '--name', 'hashwright', '--platform', target.platform, '--arch', target.arch],
    ...['--node-gyp', shimIn(staging), '--cwd', staging, '--out', root],
    ...(target.libc ? ['--libc', target.libc, '--tag-libc'] : []),
    ...(strip ? ['--strip'] : []),
  ];
  const env = { ...process.env, HASHWRIGHT_TARGET: target.name, PREBUILD_STRIP_BIN: strip };
  execFileSync(process.execPath, args, { cwd: root, env, stdio: ['ignore', 2, 2] });
  if (target.platform === 'linux') {
    // prebuildify knows of one addon only.
    cpSync(socketsPath(join(staging, 'build/Release/hashwright.node')), socketsPath(file));
    if (strip) execFileSync(strip, ['--strip-all', socketsPath(file)]);
  }
  for (const made of files) writeFileSync(sealPath(made), `${sealOf(made)}\n`);
}

const { values, positionals } = parseArgs({
  options: { optional: { type: 'boolean' } },
  allowPositionals: true,
});
const names = positionals.flatMap((name) => (name === 'all' ? targetNames : [name]));
const targets = names.length > 0 ? names.map((name) => findTarget(name)) : [host];
try {
  for (const target of targets) prebuild(target);
} catch (error) {
  if (!values.optional) throw error;
  console.error('hashwright: the addon was not built; that needs CMake and a C++17 compiler.');
  console.error('hashwright: the slower node back end will be used, with the same results.');
}
