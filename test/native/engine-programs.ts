// Programs that the engine's tests run beside themselves, because a fault would hang their process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { root } from '../support/needs.js';

/** The work takes a fraction of a second, unless it is held up for good. */
const LIMIT_MS = 25_000;

/** `line` gives the next line of output, and `ended` the exit status, with the errors if any. */
export function start(program, args) {
  const env = { ...process.env, HASHWRIGHT_BACKEND: 'native' };
  const child = spawn(program, args, { cwd: root, env });
  onTestFinished(() => void child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.on('data', (text) => {
    stderr += text;
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const closed = once(child, 'close').then(([status, signal]) => stderr || (status ?? signal));
  // Not spawn's timeout: a process that waits for a hung mount outlives SIGKILL.
  const late = new Promise((resolve) => setTimeout(resolve, LIMIT_MS, 'held up').unref());
  const ended = Promise.race([closed, late]);
  return {
    ended,
    closeInput: () => child.stdin.end(),
    async line() {
      const { value } = await Promise.race([lines.next(), late]);
      if (value === undefined) throw new Error(`no more output: ${await ended}`);
      return value;
    },
  };
}

/**
 * Runs a module on the addon, with `given`'s fields as constants. What it passes to `report` comes
 * out of `next`, and its `goAhead()` waits for `closeInput`.
 */
export function startScript(given, source, descriptorLimit = undefined) {
  const prelude = `import * as fs from 'node:fs';
    import { once } from 'node:events';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { Worker } from 'node:worker_threads';
    import { hashFile, hashFileSync, hashFiles, hashManyAsync, hashStream, hashTree } from 'hashwright';
    const { ${Object.keys(given)} } = ${JSON.stringify(given)};
    const report = (value) => fs.writeSync(1, JSON.stringify(value) + '\\n');
    const goAhead = () => once(process.stdin.resume(), 'end');
    async function digestsOf(results) {
      const digests = [];
      for await (const { digest } of results) digests.push(digest);
      return digests;
    }`;
  const node = [process.execPath, '--input-type=module', '-e', `${prelude}\n${source}`];
  const limit = descriptorLimit === undefined ? '' : `ulimit -n ${descriptorLimit} &&`;
  const script = start('sh', ['-c', `${limit} exec "$@"`, 'sh', ...node]);
  return { ...script, next: async () => JSON.parse(await script.line()) };
}
