import { execFile } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { root } from '../support/needs.js';
import { run } from '../support/processes.js';

/** Builds a target of driver/CMakeLists.txt under build/, where reruns find it. Gives its path. */
export async function buildDriver(folder, target = 'driver', definitions = []) {
  const cmake = (...args) =>
    promisify(execFile)('cmake', args).catch(({ stdout, stderr }) => {
      throw new Error(`${stdout}${stderr}`);
    });
  const out = join(root, 'build', folder);
  await cmake('-S', join(root, 'test/kernels/driver'), '-B', out, ...definitions);
  await cmake('--build', out, '--target', target, '--parallel', String(availableParallelism()));
  return join(out, target);
}

/** Sends lines to a fresh driver, and returns its answers. */
export type Ask = (lines: string[]) => string[];

export function asker(program, ...args): Ask {
  return (lines) => {
    const input = `${lines.join('\n')}\n`;
    const { status, stdout, stderr } = run(program, args, {
      input,
      env: { HASHWRIGHT_KERNEL: '' },
    });
    const answers = stdout.split('\n').slice(0, -1);
    if (status !== 0) throw new Error(`${status} at '${lines[answers.length]}': ${stderr}`);
    return answers.map((answer) => answer.trim());
  };
}

export const words = (answer) => answer.split(' ').filter(Boolean);
