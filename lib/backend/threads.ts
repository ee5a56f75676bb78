import { MAX_THREADS } from '../core/options.js';
import { readSystemFile } from './permission.js';

type ReadText = (path: string) => string | undefined;

function quotaIn(directory: string, version: 1 | 2, read: ReadText): number {
  const [quota, period] =
    version === 2
      ? (read(`${directory}/cpu.max`)?.split(' ') ?? [])
      : [read(`${directory}/cpu.cfs_quota_us`), read(`${directory}/cpu.cfs_period_us`)];
  const cores = Number(quota) / Number(period);
  return cores > 0 ? cores : Number.POSITIVE_INFINITY;
}

/** The cores' worth of time that this process's control groups allow. Node 20 ignores it. */
export function containerQuota(read: ReadText = readSystemFile): number {
  let cores = Number.POSITIVE_INFINITY;
  for (const line of read('/proc/self/cgroup')?.split('\n') ?? []) {
    const [, controllers, group = ''] = /^\d+:([^:]*):(.*)$/.exec(line) ?? [];
    if (controllers !== '' && !controllers?.split(',').includes('cpu')) continue;
    const version = controllers === '' ? 2 : 1;
    // A parent's limit binds too, and a container sees its own group as the root.
    let directory = version === 2 ? '/sys/fs/cgroup' : '/sys/fs/cgroup/cpu';
    cores = Math.min(cores, quotaIn(directory, version, read));
    for (const name of group.split('/').filter(Boolean)) {
      directory += `/${name}`;
      cores = Math.min(cores, quotaIn(directory, version, read));
    }
  }
  return cores;
}

let threads: number | undefined;

/** As many threads as CPU affinity and container quotas let run at once. */
export function defaultThreads(): number {
  threads ??= Math.min(
    process.getBuiltinModule('node:os').availableParallelism(),
    Math.ceil(containerQuota()),
    MAX_THREADS,
  );
  return threads;
}
