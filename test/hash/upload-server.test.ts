import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { pattern, scratch } from '../support/data.js';
import { root } from '../support/needs.js';
import { oracle } from '../support/oracle.js';

const bodies = Array.from({ length: 12 }, (_, i) => pattern(i * 100_003, i));
const digests = bodies.map((body) => ({
  md5: oracle('md5', body),
  sha256: oracle('sha256', body),
}));

async function start(...args) {
  const script = join(root, '.out/examples/upload-server/server.js');
  const server = spawn(process.execPath, [script, '0', ...args]);
  onTestFinished(() => void server.kill());
  const url = String(await once(server.stdout, 'data')).trim();
  const put = async (body) => (await fetch(url, { method: 'PUT', body })).json();
  async function breakOff() {
    const upload = request(url, { method: 'PUT', headers: { expect: '100-continue' } });
    await once(upload, 'continue');
    upload.on('error', () => {}).write(pattern(500_000), () => upload.destroy());
    expect(String(await once(server.stderr, 'data'))).toContain('an upload failed');
  }
  return { url, put, breakOff };
}

it('the example answers concurrent uploads with their digests, though one breaks off', async () => {
  const { url, put, breakOff } = await start();
  const [answers] = await Promise.all([Promise.all(bodies.map(put)), breakOff()]);
  expect(answers).toEqual(digests);
  expect((await fetch(url)).status).toBe(405);
});

it('the example stores whole uploads under their SHA-256, and nothing else', async () => {
  const directory = scratch();
  const { put, breakOff } = await start(directory);
  const [answers] = await Promise.all([Promise.all(bodies.map(put)), breakOff()]);
  expect(answers).toEqual(digests);
  expect(readdirSync(directory).sort()).toEqual(digests.map(({ sha256 }) => sha256).sort());
  for (const name of readdirSync(directory)) {
    expect(oracle('sha256', readFileSync(join(directory, name)))).toBe(name);
  }
});
