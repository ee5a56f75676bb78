import { toSettings } from '../../queue/options.js';
import { QueueRun } from '../../queue/run.js';
import type { Engine } from '../sum/results.js';
import { queueFlag } from './flag.js';

const interruptions = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Has the workers of `--queue` do the hashing. An interruption first withdraws the run's jobs. */
export function queueEngine(flag: string): Engine {
  const queue = queueFlag(flag);
  return async function* (entries, { algorithms, ...options }) {
    const run = new QueueRun(toSettings(algorithms, { ...options, queue, onError: 'yield' }));
    const stopListening = (): void => {
      for (const signal of interruptions) process.off(signal, interrupt);
    };
    const interrupt = (signal: NodeJS.Signals): void =>
      void run.close().then(() => {
        stopListening();
        process.kill(process.pid, signal);
      });
    for (const signal of interruptions) process.on(signal, interrupt);
    try {
      yield* run.results<string | Record<string, string>>(entries);
    } finally {
      stopListening();
    }
  };
}
