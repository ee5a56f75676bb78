// The platforms that a prebuild is made for, and what compiles for each.
import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Target {
  /** As `npm run prebuilds` takes it, such as `linux-x64-musl`. */
  name: string;
  /** As Node names them. */
  platform: string;
  arch: string;
  /** Only on Linux. */
  libc: 'glibc' | 'musl' | undefined;
}

/** Every target of a release. */
export const targetNames: string[] = [
  'linux-x64',
  'linux-arm64',
  'linux-x64-musl',
  'linux-arm64-musl',
  'win32-x64',
  'win32-arm64',
  'darwin-x64',
  'darwin-arm64',
];

function hostName(): string {
  const maps = '/proc/self/maps';
  const isMusl =
    existsSync(maps) && /\/ld-musl-|-musl\/libc\.so/.test(readFileSync(maps, 'latin1'));
  return `${process.platform}-${process.arch}${isMusl ? '-musl' : ''}`;
}

function parse(name: string): Target {
  const [platform = '', arch = '', musl] = name.split('-');
  const libc = musl ? 'musl' : 'glibc';
  return { name, platform, arch, libc: platform === 'linux' ? libc : undefined };
}

export const host: Target = parse(hostName());

/** A bare architecture means this system on that architecture. */
export function findTarget(given: string = host.name): Target {
  const name = given.includes('-') ? given : host.name.replace(host.arch, given);
  if (name === host.name || targetNames.includes(name)) return parse(name);
  throw new Error(`there is no target ${given}; choose from ${targetNames.join(', ')}, or all`);
}

/** Where prebuildify puts a target's addon, from the project's root. */
export function prebuildPath({ platform, arch, libc }: Target): string {
  return `prebuilds/${platform}-${arch}/hashwright${libc ? `.${libc}` : ''}.node`;
}

/** Where the addon for sockets goes, given the main addon's path. Only Linux has one. */
export function socketsPath(addon: string): string {
  return join(dirname(addon), 'sockets', basename(addon));
}

export interface Toolchain {
  /** Definitions for CMake. */
  cmake: Record<string, string>;
  /** The program that strips the addon, unless the linker does. */
  strip?: string;
}

/** This machine's own target takes its usual compiler, glibc Debian's, and all others zig. */
export function toolchainOf({ name, platform, arch, libc }: Target): Toolchain {
  if (name === host.name) return { cmake: {}, strip: 'strip' };
  const processor = arch === 'x64' ? 'x86_64' : 'aarch64';
  if (libc === 'glibc') {
    const cmake = {
      CMAKE_SYSTEM_NAME: 'Linux',
      CMAKE_SYSTEM_PROCESSOR: processor,
      CMAKE_CXX_COMPILER: process.env.CROSS_CXX ?? `${processor}-linux-gnu-g++`,
    };
    return { cmake, strip: `${processor}-linux-gnu-strip` };
  }
  // macOS 11 is the first for arm64, and the oldest that Node 22 runs on.
  const system = { win32: 'windows-gnu', darwin: 'macos.11.0' }[platform] ?? 'linux-musl';
  const cmake = {
    CMAKE_TOOLCHAIN_FILE: fileURLToPath(new URL('../../scripts/zig.cmake', import.meta.url)),
    ZIG_TARGET: `${processor}-${system}`,
  };
  return { cmake };
}
