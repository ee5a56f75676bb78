import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { truncateSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { afterAll, vi } from 'vitest';
import { scratch } from '../support/data.js';
import { bin } from '../support/processes.js';

const children = new Set();
const clients = [];
afterAll(() => {
  for (const client of clients) client.disconnect();
  for (const child of children) child.kill('SIGKILL');
});

export const until = (check) => vi.waitUntil(check, { timeout: 40_000, interval: 10 });

/** Starts a program. `ended` gives its status and output; `output()` is what it has said so far. */
function launch(program, args, { env, ...options } = {}) {
  const child = spawn(program, args, {
    env: { ...process.env, HASHWRIGHT_QUEUE: '', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
  });
  children.add(child);
  const chunks = [];
  let stderr = '';
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  child.stderr.on('data', (chunk) => {
    stderr += chunk;
  });
  const ended = once(child, 'close').then(([status, signal]) => {
    children.delete(child);
    return { status: status ?? signal, stdout: Buffer.concat(chunks).toString('latin1'), stderr };
  });
  const stop = (signal) => {
    child.kill(signal);
    return ended;
  };
  return { child, ended, stop, output: () => Buffer.concat(chunks) + stderr };
}

export const startCli = (args, options) => launch(process.execPath, [bin, ...args], options);
export const runCli = (args, options) => startCli(args, options).ended;

/** A loopback port that was ours a moment ago, and is closed now. */
export async function closedPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function startRedis({ password, args = () => [] } = {}) {
  const port = await closedPort();
  const settings = ['--bind', '127.0.0.1', '--port', port, '--dir', scratch(), '--save', ''];
  if (password) settings.push('--requirepass', password);
  let server = null;
  const start = async () => {
    server = launch('redis-server', [...settings, ...args(port)].map(String));
    await until(() => server.output().includes('Ready to accept'));
  };
  await start();
  const admin = new Redis({ host: '127.0.0.1', port, password, lazyConnect: true });
  clients.push(admin.on('error', () => {}));
  return {
    port,
    admin,
    start,
    url: `redis://${password ? `:${encodeURIComponent(password)}@` : ''}127.0.0.1:${port}`,
    kill: () => server.stop('SIGKILL'),
    signal: (signal) => server.child.kill(signal),
    count: (list) => admin.llen(`bull:hashwright:${list}`),
    jobKeys: () => admin.keys('bull:hashwright:*-*-*-*-*'),
  };
}

export async function startWorkerProcess(url, root, { args = [], env } = {}) {
  const worker = startCli(['worker', '--root', root, ...args], {
    env: { HASHWRIGHT_QUEUE: url, ...env },
  });
  await until(() => worker.output() !== '');
  if (!worker.output().includes('worker ready')) throw new Error(worker.output());
  return worker;
}

/** A file without blocks. At the default size it holds a worker until the test intervenes. */
export function sparseFile(path, size = 2 ** 40) {
  writeFileSync(path, '');
  truncateSync(path, size);
  return path;
}

export const manyFiles = (count) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`d${i % 7}/f${i}`, `file ${i}`]));
