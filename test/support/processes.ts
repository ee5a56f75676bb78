import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from './needs.js';

export const bin = join(root, 'dist/cli/bin.cjs');

/** Runs a program to its end. `env` adds to ours; `bytes` is stdout undecoded. */
export function run(program, args = [], { env, ...options } = {}) {
  const result = spawnSync(program, args, {
    timeout: 55_000,
    maxBuffer: 2 ** 28,
    env: { ...process.env, ...env },
    ...options,
  });
  if (result.error && result.error.code !== 'EPIPE') throw result.error;
  return {
    status: result.status ?? result.signal,
    stdout: String(result.stdout ?? ''),
    stderr: String(result.stderr ?? ''),
    bytes: result.stdout,
  };
}

/** Runs the `hashwright` command. */
export const cli = (args, options) => run(process.execPath, [bin, ...args], options);

/** Runs an ES module in a fresh Node, where it can import 'hashwright'. */
export function runScript(source, { nodeArgs = [], ...options } = {}) {
  const args = [...nodeArgs, '--input-type=module', '-e', source];
  return run(process.execPath, args, { cwd: root, ...options });
}
