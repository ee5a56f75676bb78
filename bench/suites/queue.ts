import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { dirname } from 'node:path';
import { hashTree as hashLocally } from 'hashwright';
import { hashTree } from 'hashwright/queue';
import { Redis } from 'ioredis';
import type { Case, Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { fileSet, KiB, MiB, scratchDirectory } from '../harness/inputs.js';
import { bin, hasProgram, output } from '../harness/processes.js';

interface Cluster {
  port: number;
  queue: string;
  stop(): Promise<void>;
}

async function launch(program: string, args: string[], ready: string): Promise<ChildProcess> {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  const kill = (): boolean => child.kill('SIGKILL');
  process.once('exit', kill);
  child.once('exit', () => process.off('exit', kill));
  let said = '';
  await new Promise<void>((resolve, reject) => {
    const listen = (chunk: Buffer): void => {
      said += chunk;
      if (said.includes(ready)) resolve();
    };
    child.stdout.on('data', listen);
    child.stderr.on('data', listen);
    child.once('close', () => reject(new Error(`${program} ended: ${said}`)));
  });
  return child;
}

/** Redis and one worker process, on this machine. */
async function startCluster(root: string): Promise<Cluster> {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  const queue = `redis://127.0.0.1:${port}`;
  const settings = ['--bind', '127.0.0.1', '--port', `${port}`, '--dir', scratchDirectory()];
  const redis = await launch('redis-server', [...settings, '--save', ''], 'Ready to accept');
  const args = [bin, 'worker', '--queue', queue, '--root', root];
  const worker = await launch(process.execPath, args, 'worker ready');
  return {
    port,
    queue,
    async stop() {
      for (const child of [worker, redis]) {
        child.kill();
        await once(child, 'close');
      }
    },
  };
}

async function digestsOf(results: AsyncIterable<{ digest: string }>): Promise<string[]> {
  const digests: string[] = [];
  for await (const { digest } of results) digests.push(digest);
  return digests;
}

function throughLibrary(work: string, count: number, size: number, atLeast: number): Case {
  return compare(`${work}, one worker`, async () => {
    const { directory } = fileSet(count, size);
    const { queue, stop } = await startCluster(directory);
    const run = (): Promise<string[]> => digestsOf(hashLocally('sha256', directory));
    return {
      ours: () => digestsOf(hashTree('sha256', directory, { queue })),
      peers: [{ name: 'the local `hashTree`', run, atLeast }],
      cleanUp: stop,
    };
  });
}

/** With the client's start-up, which loads BullMQ. */
function throughCommand(work: string, count: number, size: number): Case {
  return compare(`${work}, \`sum -r --queue\``, async () => {
    const { directory } = fileSet(count, size);
    const { queue, stop } = await startCluster(directory);
    const sum = (...flags: string[]): Promise<string> =>
      output(process.execPath, [bin, 'sum', '-r', directory, ...flags]);
    return {
      ours: () => sum('--queue', queue),
      peers: [{ name: 'the local `sum -r`', run: () => sum() }],
      cleanUp: stop,
    };
  });
}

/** What Redis itself says it has spent: microseconds of CPU, and bytes in and out. */
async function spentBy(redis: Redis): Promise<{ cpu: number; traffic: number }> {
  const info = await redis.info();
  const read = (name: string): number => Number(new RegExp(`^${name}:(.*)`, 'm').exec(info)?.[1]);
  return {
    cpu: (read('used_cpu_sys') + read('used_cpu_user')) * 1e6,
    traffic: read('total_net_input_bytes') + read('total_net_output_bytes'),
  };
}

function jobCost(work: string, batchFiles: number, firstFolderOnly: boolean): Case {
  return {
    work,
    async run() {
      const { directory, paths } = fileSet(100_000, KiB);
      const { port, queue, stop } = await startCluster(directory);
      const redis = new Redis({ host: '127.0.0.1', port });
      try {
        const tree = firstFolderOnly ? dirname(paths[0] as string) : directory;
        const before = await spentBy(redis);
        const { length } = await digestsOf(hashTree('sha256', tree, { queue, batchFiles }));
        const after = await spentBy(redis);
        const perJob = (total: number): number =>
          Number((total / Math.ceil(length / batchFiles)).toPrecision(3));
        const [cpu, traffic] = [after.cpu - before.cpu, after.traffic - before.traffic];
        return [
          { work, against: "Redis's CPU time", ours: `${perJob(cpu)} µs` },
          { work, against: "Redis's traffic", ours: `${perJob(traffic / KiB)} KiB` },
        ];
      } finally {
        redis.disconnect();
        await stop();
      }
    },
  };
}

const cases = [
  throughLibrary('64 files of 8 MiB', 64, 8 * MiB, 0.8),
  throughLibrary('100,000 files of 1 KiB', 100_000, KiB, 0.5),
  throughCommand('64 files of 8 MiB', 64, 8 * MiB),
  throughCommand('100,000 files of 1 KiB', 100_000, KiB),
  jobCost('A job of one file', 1, true),
  jobCost('A job of 1,024 files', 1024, false),
];

export const suite: Suite = hasProgram('redis-server')
  ? { title: 'The queue (SHA-256; client, Redis and worker on one machine)', cases }
  : { title: 'The queue (not run: redis-server is not installed)', cases: [] };
