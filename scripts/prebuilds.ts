// Fills prebuilds/: prebuilds [--optional] [ARCH...]. The default is this machine's architecture.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { crossTool, root } from './cmake.js';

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

function prebuild(arch: string): void {
  // prebuildify strips and moves what it finds, so it gets a folder of its own.
  const staging = join(root, 'build/prebuildify');
  mkdirSync(staging, { recursive: true });
  const folder = join(root, 'prebuilds', `${process.platform}-${arch}`);
  rmSync(folder, { recursive: true, force: true });
  const args = [
    createRequire(import.meta.url).resolve('prebuildify/bin.js'),
    ...['--napi', '--strip', '--name', 'hashwright', '--arch', arch],
    ...['--node-gyp', shimIn(staging), '--cwd', staging, '--out', root],
    ...(process.platform === 'linux' ? ['--tag-libc'] : []),
  ];
  const strip =
    arch === process.arch || process.platform !== 'linux' ? 'strip' : crossTool(arch, 'strip');
  const env = { ...process.env, PREBUILD_STRIP_BIN: strip };
  execFileSync(process.execPath, args, { cwd: root, env, stdio: ['ignore', 2, 2] });
  for (const name of readdirSync(folder)) {
    const file = join(folder, name);
    writeFileSync(sealPath(file), `${sealOf(file)}\n`);
  }
}

const { values, positionals } = parseArgs({
  options: { optional: { type: 'boolean' } },
  allowPositionals: true,
});
try {
  for (const arch of positionals.length > 0 ? positionals : [process.arch]) prebuild(arch);
} catch (error) {
  if (!values.optional) throw error;
  console.error('hashwright: the addon was not built; that needs CMake and a C++17 compiler.');
  console.error('hashwright: the slower node back end will be used, with the same results.');
}
