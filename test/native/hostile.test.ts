import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { addon } from '../../dist/backend/select.js';
import { describeWith } from '../support/needs.js';
import { oracle } from '../support/oracle.js';
import { run } from '../support/processes.js';

it('declares in binding.d.ts exactly what the addon exports', () => {
  const contract = readFileSync(new URL('../../binding.d.ts', import.meta.url), 'utf8');
  // test/net/addon.test.ts covers the rest.
  const [main] = contract.split('export interface SocketBinding');
  const declared = [...main.matchAll(/^ {2}(\w+)\(/gm)].map(([, name]) => name);
  expect(declared.sort()).toEqual(Object.keys(addon).sort());
});

describeWith({ system: ['more speed than Wine has'] }, 'the addon', () => {
  it('survives any argument in any place of any function', () => {
    const script = fileURLToPath(new URL('hostile.mjs', import.meta.url));
    const { status, stdout, stderr } = run(process.execPath, ['--no-deprecation', script], {
      timeout: 170_000,
    });
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    const { missed, calls, stillRight } = JSON.parse(stdout);
    expect(missed).toEqual([]);
    expect(calls).toBeGreaterThan(3000);
    expect(stillRight).toBe(oracle('sha256', 'abc'));
  }, 180_000);
});
