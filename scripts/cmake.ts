import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root: string = fileURLToPath(new URL('../..', import.meta.url));

export interface BuildOptions {
  /** The build directory; the addon lands in its Release folder. */
  out?: string | undefined;
  /** A Node architecture name. For another than the host's, CXX names the cross compiler. */
  arch?: string | undefined;
  /** A value for -fsanitize=. */
  sanitize?: string | undefined;
}

const processors: Record<string, string> = { x64: 'x86_64', arm64: 'aarch64' };

/** Builds the addon with cmake-js, recompiling only what has changed. */
export function buildAddon({ out = 'build', arch = process.arch, sanitize }: BuildOptions): void {
  const headers = join(
    process.env.npm_config_nodedir ?? dirname(dirname(process.execPath)),
    'include/node',
  );
  const definitions: Record<string, string | undefined> = {
    HASHWRIGHT_NODE_INCLUDE: headers,
    HASHWRIGHT_WERROR: process.env.HASHWRIGHT_WERROR ? 'ON' : 'OFF',
    HASHWRIGHT_SANITIZE: sanitize,
  };
  if (arch !== process.arch && process.platform === 'linux') {
    definitions.CMAKE_SYSTEM_NAME = 'Linux';
    definitions.CMAKE_SYSTEM_PROCESSOR = processors[arch] ?? arch;
    definitions.CMAKE_CXX_COMPILER = process.env.CXX ?? `${processors[arch]}-linux-gnu-g++`;
  }
  const args = [
    createRequire(import.meta.url).resolve('cmake-js/bin/cmake-js'),
    'build',
    `--out=${out}`,
    `--arch=${arch}`,
    `--parallel=${availableParallelism()}`,
    '--log-level=warn',
    ...Object.entries(definitions).flatMap(([name, value]) =>
      value ? [`--CD${name}=${value}`] : [],
    ),
  ];
  // To stderr, since `npm pack --json` and the benchmark keep stdout for their results.
  execFileSync(process.execPath, args, { cwd: root, stdio: ['ignore', 2, 2] });
}
