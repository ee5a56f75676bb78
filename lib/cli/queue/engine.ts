import { toSettings } from '../../queue/options.js';
import { QueueRun } from '../../queue/run.js';
import { onInterruption } from '../interruption.js';
import type { Engine } from '../sum/results.js';
import { queueFlag } from './flag.js';

/** Has the workers of `--queue` do the hashing. An interruption first withdraws the run's jobs. */
export function queueEngine(flag: string): Engine {
  const queue = queueFlag(flag);
  return async function* (entries, { algorithms, ...options }) {
    const run = new QueueRun(toSettings(algorithms, { ...options, queue, onError: 'yield' }));
    const stopListening = onInterruption(() => run.close());
    try {
      yield* run.results<string | Record<string, string>>(entries);
    } finally {
      stopListening();
    }
  };
}
