import { onAbort, throwIfAborted } from '../core/abort.js';
import { clearTimeout, now, setTimeout, type Timer } from '../core/timers.js';
import { timedOut } from './errors.js';
import type { Patience } from './options.js';

export function ignore(): void {}

/** Calls `giveUp` when the time is up or the signal fires. The result cancels that. */
export function watch(
  { signal, timeout }: Patience,
  address: string,
  activity: string,
  giveUp: (reason: unknown) => void,
): () => void {
  const timer =
    timeout === 0
      ? undefined
      : setTimeout(() => giveUp(timedOut(address, activity, timeout)), timeout);
  const unwatch = onAbort(signal, () => giveUp(signal?.reason));
  return () => {
    clearTimeout(timer);
    unwatch();
  };
}

/** `work`, unless patience runs out first. Stopping the work is left to the caller. */
export function within<T>(
  patience: Patience,
  address: string,
  activity: string,
  work: Promise<T>,
): Promise<T> {
  let unwatch = ignore;
  return new Promise<T>((resolve, reject) => {
    work.then(resolve, reject);
    throwIfAborted(patience.signal);
    unwatch = watch(patience, address, activity, reject);
  }).finally(() => unwatch());
}

/** Resolves after `delay`, or rejects as soon as `signal` has fired. */
export function pause(delay: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    throwIfAborted(signal);
    const timer = setTimeout(() => {
      unwatch();
      resolve();
    }, delay);
    const unwatch = onAbort(signal, () => {
      clearTimeout(timer);
      unwatch();
      reject(signal.reason);
    });
  });
}

/**
 * A timeout that is set and cancelled for every read. Making a timer each time shows in a
 * round trip, so one timer is kept, and on firing early it sleeps for the rest.
 */
export class Alarm {
  readonly #ring: () => void;
  #timer: Timer | undefined;
  #timerDue = 0;
  /** Infinity while cancelled. */
  #due = Number.POSITIVE_INFINITY;
  #holdsProcess = false;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** `holdsProcess` is for waits that nothing else, such as a socket, keeps the process up for. */
  set(delay: number, holdsProcess: boolean): void {
    this.#due = now() + delay;
    this.#holdsProcess = holdsProcess;
    if (this.#timer === undefined || this.#due < this.#timerDue) this.#start(delay);
    else if (holdsProcess) this.#timer.ref();
  }

  cancel(): void {
    this.#due = Number.POSITIVE_INFINITY;
    if (this.#holdsProcess) this.#timer?.unref();
  }

  /** Also frees the timer. */
  release(): void {
    this.cancel();
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #start(delay: number): void {
    clearTimeout(this.#timer);
    this.#timerDue = this.#due;
    this.#timer = setTimeout(() => this.#onTimer(), delay);
    if (!this.#holdsProcess) this.#timer.unref();
  }

  #onTimer(): void {
    this.#timer = undefined;
    if (this.#due === Number.POSITIVE_INFINITY) return;
    const left = Math.ceil(this.#due - now());
    if (this.#due > this.#timerDue && left > 0) this.#start(left);
    else this.#ring();
  }
}
