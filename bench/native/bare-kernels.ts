import { execFileSync } from 'node:child_process';
import { statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { root } from '../harness/processes.js';

/** See bare_kernels.cc. */
export interface BareKernels {
  chainSize(algorithm: string): number;
  kernels(
    algorithm: string,
  ): Record<string, (data: Buffer, size: number, chains: Uint8Array) => void>;
  finish(algorithm: string, size: number, chains: Uint8Array): Buffer;
}

const require = createRequire(import.meta.url);
const modified = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Links the addon against the kernels that `npm run build` compiled, if they have changed. */
export function loadBareKernels(): BareKernels {
  const addon = join(root, 'build/bare_kernels.node');
  const inputs = ['bench/native/bare_kernels.cc', 'build/libhashwright_lanes.a'].map((path) =>
    join(root, path),
  );
  if (inputs.some((path) => modified(path) > modified(addon))) {
    const includes = [
      join(root, 'native'),
      dirname(require.resolve('node-addon-api')),
      join(dirname(dirname(process.execPath)), 'include/node'),
    ];
    execFileSync(process.env.CXX ?? 'c++', [
      ...['-std=c++17', '-O1', '-shared', '-fPIC', '-fvisibility=hidden', '-DNAPI_CPP_EXCEPTIONS'],
      ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : []),
      ...includes.map((path) => `-I${path}`),
      ...inputs,
      ...['-o', addon],
    ]);
  }
  return require(addon);
}
