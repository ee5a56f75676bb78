import { join } from 'node:path';
import { expect, it } from 'vitest';
import { seeded } from '../support/data.js';
import { root } from '../support/needs.js';
import { run } from '../support/processes.js';

it.runIf(process.platform === 'linux')(
  'leaves no thread or descriptor after a short soak',
  () => {
    const { status, stdout, stderr } = run(
      process.execPath,
      [join(root, '.out/scripts/soak/index.js'), '3'],
      { timeout: 170_000, env: { FUZZ_SEED: String(seeded().seed) } },
    );
    expect({ status, stderr }, stdout).toEqual({ status: 0, stderr: '' });
  },
  180_000,
);
