// What each prebuild asks of its system, read from the binary itself.
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import {
  findTarget,
  prebuildPath,
  socketsPath,
  targetNames,
  toolchainOf,
} from '../../.out/scripts/targets.js';
import { mustRun } from '../support/install.js';
import { describeWith, itWith, root } from '../support/needs.js';

// zig takes minutes to build its libc++ for each target, so .ci/run links only those that it can run.
const linked =
  process.env.HASHWRIGHT_TEST_TARGETS === 'all'
    ? targetNames
    : ['linux-x64', 'linux-arm64', 'linux-x64-musl', 'win32-x64'];

const matches = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const entryPoints = ['napi_register_module_v1', 'node_api_module_get_api_version_v1'];

// The addon for sockets also waits on Node's event loop.
const fromLibuv = (file) =>
  basename(dirname(file)) === 'sockets' ? ['uv_close', 'uv_poll_init', 'uv_poll_start'] : [];

function expectOnlyNodeApi(file, fromHost) {
  expect(fromHost).toContain('napi_create_function');
  expect(fromHost.filter((name) => !name.startsWith('napi_'))).toEqual(fromLibuv(file));
  // Electron forbids these.
  expect(fromHost.filter((name) => /external_(array)?buffer/.test(name))).toEqual([]);
}

const checks = {
  glibc(file, headers) {
    const floors = { GLIBC: '2.28', GLIBCXX: '3.4.21', CXXABI: '1.3.9', GCC: '4.5' };
    const needed = [...headers.matchAll(/ (GLIBC|GLIBCXX|CXXABI|GCC)_([\d.]+)$/gm)];
    const tooNew = needed.filter(
      ([, name, version]) => version.localeCompare(floors[name], 'en', { numeric: true }) > 0,
    );
    expect(needed.length).toBeGreaterThan(2);
    expect(tooNew.map(([text]) => text)).toEqual([]);
    expect(headers).not.toMatch(/NEEDED.*(crypto|ssl|libuv)/);
    // What the system's libraries give has a version. A weak symbol may be absent.
    expectOnlyNodeApi(file, matches(mustRun('llvm-nm', ['-Du', file]), / U ([^@\s]+)$/gm));
  },

  musl(file, headers) {
    expect(matches(headers, /NEEDED +(\S+)/g)).toEqual(['libc.so']);
    const libc = mustRun('llvm-nm', ['-Dj', '/lib/ld-musl-x86_64.so.1']).split('\n');
    const imported = matches(mustRun('llvm-nm', ['-Du', file]), / U (\S+)$/gm);
    expectOnlyNodeApi(
      file,
      imported.filter((name) => !libc.includes(name)),
    );
    // No part of its C++ runtime can be replaced by the host's.
    expect(mustRun('llvm-readelf', ['-r', file])).not.toMatch(/ (_Z|_Unwind_|__gxx_)/);
  },

  win32(_, headers) {
    const libraries = matches(headers, /DLL Name: (\S+)/g);
    expect(libraries.filter((name) => !name.startsWith('api-ms-win-crt-'))).toEqual([
      'KERNEL32.dll',
    ]);
    expect(matches(headers.split('Export Table:')[1], /0x[\da-f]+ +(\S+)$/gm)).toEqual(entryPoints);
  },

  darwin(file, headers, arch) {
    expect(matches(headers, /LC_LOAD_DYLIB\n.*\n +name (\S+)/g)).toEqual([
      '/usr/lib/libSystem.B.dylib',
    ]);
    expect(headers).toMatch(/minos 11\.0\n/);
    // Apple's arm64 loads nothing unsigned.
    if (arch === 'arm64') expect(headers).toContain('LC_CODE_SIGNATURE');
    // What libSystem gives is followed by its name.
    const symbols = mustRun('llvm-nm', ['-mu', file]);
    expectOnlyNodeApi(file, matches(symbols, / _(\S+)$/gm));
    const exported = mustRun('llvm-objdump', ['--macho', '--exports-trie', file]);
    // Names with more underscores are the linker's own.
    expect(matches(exported, /^0x\S+ +_([^_]\S+)/gm).sort()).toEqual(entryPoints);
    // dyld gives such a name to the first image that has it.
    const shared = mustRun('llvm-objdump', ['--macho', '--weak-bind', file]);
    expect(matches(shared, / (__Z\S+)$/gm).filter((name) => !name.includes('hashwright'))).toEqual(
      [],
    );
  },
};

describe.each(targetNames)('%s', (name) => {
  const target = findTarget(name);
  const { platform, arch, libc } = target;

  if (linked.includes(name)) {
    const programs = ['llvm-objdump', ...(libc === 'musl' ? ['ld-musl-config'] : [])];
    itWith({ programs, prebuilds: [name] }, 'needs only its system and N-API', () => {
      const addon = join(root, prebuildPath(target));
      for (const file of platform === 'linux' ? [addon, socketsPath(addon)] : [addon]) {
        const headers = mustRun('llvm-objdump', ['--private-headers', file]);
        expect(/file format (.*)/.exec(headers)[1]).toMatch(
          arch === 'x64' ? /x86-64/ : /aarch64|arm64/,
        );
        for (const path of [root, join(homedir(), '/')]) {
          expect(readFileSync(file).includes(path), path).toBe(false);
        }
        checks[libc ?? platform](file, headers, arch);
      }
    });
  } else {
    itWith({ programs: ['zig'] }, 'has system code that compiles', () => {
      const system = platform === 'win32' ? 'windows' : 'posix';
      const sources = ['files', 'host', 'threads'].map((part) => `os/${part}_${system}.cc`);
      const input = [...sources, 'simd/cpu.cc'].map((path) => `#include "${path}"\n`).join('');
      const flags = '-std=c++17 -Wall -Wextra -Wshadow -Werror -DNOMINMAX -Inative -g0 -c -xc++ -';
      const args = [
        ...['c++', '-target', toolchainOf(target).cmake.ZIG_TARGET, ...flags.split(' ')],
        ...[`-DHASHWRIGHT_${arch.toUpperCase()}`, '-o', join(root, 'build', `${name}.o`)],
      ];
      expect(mustRun('zig', args, { cwd: root, input })).toBe('');
    });
  }
});

it('refuses a target that there is not', () => {
  expect(() => findTarget('win32-ia32')).toThrow(/no target win32-ia32; choose from linux-x64, /);
});

describe('the workflows', () => {
  it('run every target before they keep the tarball', () => {
    const { jobs } = parse(readFileSync(join(root, '.github/workflows/release.yml'), 'utf8'));
    expect(jobs.test.strategy.matrix.include.map(({ target }) => target)).toEqual(targetNames);
    expect(jobs.keep.needs).toBe('test');
  });

  describeWith({ programs: ['actionlint'] }, 'under actionlint', () => {
    it.each(['ci', 'release'])('%s passes', (name) => {
      expect(mustRun('actionlint', [`.github/workflows/${name}.yml`], { cwd: root })).toBe('');
    });
  });
});
