import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root: string = resolve(fileURLToPath(new URL('../..', import.meta.url)));

export interface BuildOptions {
  /** The build directory; the addon lands in its Release folder. */
  out?: string | undefined;
  /** A Node architecture name. Linux can build for another than the host's. */
  arch?: string | undefined;
  /** A value for -fsanitize=. */
  sanitize?: string | undefined;
}

function processor(arch: string): string {
  return { x64: 'x86_64', arm64: 'aarch64' }[arch] ?? arch;
}

/** A cross tool's name as Debian spells it. */
export function crossTool(arch: string, tool: string): string {
  return `${processor(arch)}-linux-gnu-${tool}`;
}

/** Builds the addon with cmake-js, recompiling only what has changed, and gives its path. */
export function buildAddon({ arch = process.arch, sanitize, out }: BuildOptions): string {
  const isCross = arch !== process.arch;
  const directory = out ?? (isCross ? `build/${arch}` : 'build');
  const nodePrefix = process.env.npm_config_nodedir ?? dirname(dirname(process.execPath));
  const definitions: Record<string, string | undefined> = {
    HASHWRIGHT_NODE_INCLUDE: join(nodePrefix, 'include/node'),
    HASHWRIGHT_WERROR: process.env.HASHWRIGHT_WERROR ? 'ON' : 'OFF',
    HASHWRIGHT_SANITIZE: sanitize,
  };
  if (isCross && process.platform === 'linux') {
    definitions.CMAKE_SYSTEM_NAME = 'Linux';
    definitions.CMAKE_SYSTEM_PROCESSOR = processor(arch);
    definitions.CMAKE_CXX_COMPILER = process.env.CROSS_CXX ?? crossTool(arch, 'g++');
  }
  const args = [
    createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js'),
    'build',
    `--out=${directory}`,
    `--arch=${arch}`,
    `--parallel=${availableParallelism()}`,
    '--log-level=warn',
    ...Object.entries(definitions).flatMap(([name, value]) =>
      value ? [`--CD${name}=${value}`] : [],
    ),
  ];
  // To stderr, since `npm pack --json` and the benchmark keep stdout for their results.
  execFileSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] });
  return resolve(root, directory, 'Release/hashwright.node');
}
