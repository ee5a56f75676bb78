import { nextTurn } from '#platform';
import type { Binding, JobCallback, JobId } from '../../../binding.js';
import type { WorkOptions } from '../backend.js';

const PROGRESS_MS = 100;

/** Runs a job of the addon that gives one value at its end. */
export function runJob<T>(
  binding: Binding,
  { signal, onBytes }: Omit<WorkOptions, 'threads'>,
  start: (callback: JobCallback<T>) => JobId,
): Promise<T> {
  return new Promise((resolve, reject) => {
    let stopped: { reason: unknown } | undefined;
    const stop = (reason: unknown): void => {
      stopped ??= { reason };
      binding.cancelJob(job);
    };
    const abort = (): void => stop(signal?.reason);
    const report = (bytes: number): void => {
      try {
        if (stopped === undefined) onBytes?.(bytes);
      } catch (error) {
        stop(error);
      }
    };
    const settle = (error: Error | undefined, value: T | undefined, bytes: number): void => {
      signal?.removeEventListener('abort', abort);
      if (error === undefined) report(bytes);
      if (stopped !== undefined) reject(stopped.reason);
      else if (error !== undefined) reject(error);
      else resolve(value as T);
    };
    // The promise settles only after this, so that shared memory is no longer read once it has.
    const job = start((error, value, finished, bytes) => {
      if (!finished) return;
      clearInterval(timer);
      // Node calls these back to back for as long as jobs end, so a caller that started its next
      // one from here could keep the event loop from turning.
      void nextTurn().then(() => settle(error, value, bytes));
    });
    const timer = onBytes && setInterval(() => report(binding.jobBytes(job)), PROGRESS_MS);
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort);
  });
}
