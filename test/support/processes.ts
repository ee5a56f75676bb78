import { spawnSync } from 'node:child_process';
import crypto from 'node:crypto';
import { realpathSync } from 'node:fs';
import { basename, join } from 'node:path';
import { findProgram, root } from './needs.js';

export const bin = join(root, 'dist/cli/bin.cjs');

export const runtime = ['bun', 'deno'].find((name) => name in process.versions) ?? 'node';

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

const evalArgs = {
  node: ['--input-type=module', '-e'],
  bun: ['--no-install', '-e'],
  deno: ['eval', '--cached-only', '--no-lock'],
};

/** Runs an ES module in a fresh process of this runtime, where it can import 'hashwright'. */
export function runScript(source, { nodeArgs = [], ...options } = {}) {
  const args = [...nodeArgs, ...evalArgs[runtime], source];
  return run(process.execPath, args, { cwd: root, ...options });
}

/** `bun --bun` puts a link to itself on PATH under the name of node. */
const findNode = () => findProgram('node', (path) => basename(realpathSync(path)) !== runtime);

/**
 * Gives `work(crypto, input)` with Node's own node:crypto, which Bun and Deno have only in part.
 * There it runs in a child, so `work` may use nothing around it, and takes and gives JSON.
 */
export function onNode(work, input = null) {
  if (runtime === 'node') return work(crypto, input);
  const source = `const input = JSON.parse(require('fs').readFileSync(0));
    console.log(JSON.stringify((${work})(require('crypto'), input)));`;
  const { status, stdout, stderr } = run(findNode(), ['-e', source], {
    input: JSON.stringify(input),
  });
  if (status !== 0) throw new Error(`Node failed: ${stderr}`);
  return JSON.parse(stdout);
}
