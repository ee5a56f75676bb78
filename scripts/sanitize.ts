// Runs the native tests on sanitized builds of the addon: sanitize [--quick] [address] [thread]
import { execFileSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { buildAddon, root } from './cmake.js';

interface Sanitizer {
  flags: string;
  library: string;
  env: Record<string, string>;
  /** vitest's filters. */
  quick: string[];
  more: string[];
}

const sanitizers: Record<string, Sanitizer> = {
  address: {
    flags: 'address,undefined',
    library: 'libasan.so',
    // Node itself frees little at exit. The soak test looks for leaks instead.
    env: { ASAN_OPTIONS: 'detect_leaks=0:allocator_may_return_null=1' },
    quick: [
      'test/native/hostile',
      'test/native/engine-derivation',
      'test/hash/buffers',
      'test/files/files',
      'test/files/content-chunks.conformance',
      'test/files/directory.conformance',
      'test/files/cache.conformance',
      'test/native/engine-storage',
      'test/native/engine-branches',
      'test/net/addon',
    ],
    more: [
      'test/net/',
      'test/native/lifecycle',
      'test/native/engine-schedules',
      'test/native/engine-waiting',
      'test/hash/',
      'test/files/',
      'test/signature/',
      'test/crypto/',
    ],
  },
  thread: {
    flags: 'thread',
    library: 'libtsan.so',
    env: { TSAN_OPTIONS: 'ignore_noninstrumented_modules=1:halt_on_error=1:die_after_fork=0' },
    quick: [
      'test/native/threads',
      'test/native/engine-derivation',
      'test/native/engine-storage',
      'test/native/engine-schedules',
      'test/native/engine-branches',
    ],
    more: [
      'test/native/engine-waiting',
      'test/hash/concurrent',
      'test/files/',
      'test/crypto/long-streams',
    ],
  },
};

const { values, positionals } = parseArgs({
  options: { quick: { type: 'boolean' } },
  allowPositionals: true,
});

for (const name of positionals.length > 0 ? positionals : Object.keys(sanitizers)) {
  const sanitizer = sanitizers[name];
  if (sanitizer === undefined) throw new Error(`no sanitizer is called ${name}`);
  // Beside build/, so that a compiler cache finds the kernels under the same relative paths.
  const addon = buildAddon({ out: `build-${name}`, sanitize: sanitizer.flags });
  const home = join(root, `build-${name}`);
  cpSync(dirname(addon), join(home, 'build/Release'), { recursive: true });
  // The C++ library too, since the sanitizer looks for its exception functions at start-up.
  const libraries = [sanitizer.library, 'libstdc++.so'].map((file) =>
    execFileSync(process.env.CXX ?? 'g++', [`-print-file-name=${file}`], {
      encoding: 'utf8',
    }).trim(),
  );
  const workerEnv = {
    ...sanitizer.env,
    LD_PRELOAD: libraries.join(':'),
    HASHWRIGHT_PREBUILD: home,
  };
  const filters = values.quick ? sanitizer.quick : [...sanitizer.quick, ...sanitizer.more];
  const vitest = join(root, 'node_modules/vitest/vitest.mjs');
  execFileSync(
    process.execPath,
    [vitest, 'run', '--project=main', '--project=native', ...filters],
    {
      cwd: root,
      env: { ...process.env, HASHWRIGHT_TEST_WORKER_ENV: JSON.stringify(workerEnv) },
      stdio: 'inherit',
    },
  );
}
