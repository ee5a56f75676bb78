// Mixed work with aborts and terminated workers, which must leak nothing: soak [SECONDS]. Linux only.
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { prepare, round } from './workload.js';

/** Memory is judged only in runs this long; before that the heap is still finding its size. */
const JUDGE_MEMORY_FROM_SECONDS = 120;
const MAX_GROWTH_MIB = 16;
/** Longer than the addon keeps an idle thread. */
const SETTLE_MS = 2500;

async function terminateWorker(directory: string, afterMs: number): Promise<void> {
  const worker = new Worker(new URL(import.meta.url), { workerData: directory });
  await once(worker, 'message');
  await sleep(afterMs);
  await worker.terminate();
}

async function resourcesAtRest(): Promise<{ descriptors: number; threads: number }> {
  await sleep(SETTLE_MS);
  return {
    descriptors: readdirSync('/proc/self/fd').length,
    threads: readdirSync('/proc/self/task').length,
  };
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
}

async function soak(seconds: number, directory: string): Promise<boolean> {
  prepare(directory);
  // Node opens some descriptors and threads of its own at first use, and keeps them.
  await Promise.all([stat(directory), terminateWorker(directory, 0), round(directory, 0)]);
  const before = await resourcesAtRest();
  const memory: number[] = [];
  const end = Date.now() + seconds * 1000;
  do {
    const turn = memory.length;
    await Promise.all([
      round(directory, turn),
      turn % 4 === 0 && terminateWorker(directory, turn % 97),
    ]);
    memory.push(process.memoryUsage.rss() / 2 ** 20);
  } while (Date.now() < end);
  const after = await resourcesAtRest();

  const quarter = Math.ceil(memory.length / 4);
  const quarters = [0, 1, 2, 3].map((i) =>
    Math.round(median(memory.slice(i * quarter, (i + 1) * quarter))),
  );
  const growth = (quarters[3] ?? 0) - (quarters[1] ?? 0);
  console.log(
    JSON.stringify({ rounds: memory.length, before, after, medianMiBByQuarter: quarters }),
  );
  const isFlat = seconds < JUDGE_MEMORY_FROM_SECONDS || growth <= MAX_GROWTH_MIB;
  return isFlat && after.descriptors <= before.descriptors && after.threads <= before.threads;
}

if (isMainThread) {
  const directory = mkdtempSync(join(tmpdir(), 'hashwright-soak-'));
  process.on('exit', () => rmSync(directory, { recursive: true, force: true }));
  process.exitCode = (await soak(Number(process.argv[2] ?? 600), directory)) ? 0 : 1;
} else {
  parentPort?.postMessage('started');
  for (let turn = 0; ; turn++) await round(workerData, turn);
}
