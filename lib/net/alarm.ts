import { performance } from 'node:perf_hooks';

/**
 * A timeout that is set and cancelled for every read. Making a timer each time shows in a
 * round trip, so one timer is kept, and on firing early it sleeps for the rest.
 */
export class Alarm {
  readonly #ring: () => void;
  #timer: NodeJS.Timeout | undefined;
  #timerDue = 0;
  /** Infinity while cancelled. */
  #due = Number.POSITIVE_INFINITY;
  #holdsProcess = false;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** `holdsProcess` is for waits that nothing else, such as a socket, keeps the process up for. */
  set(delay: number, holdsProcess: boolean): void {
    this.#due = performance.now() + delay;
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
    const left = Math.ceil(this.#due - performance.now());
    if (this.#due > this.#timerDue && left > 0) this.#start(left);
    else this.#ring();
  }
}
