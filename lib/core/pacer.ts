import { nextTurn } from '#platform';

const TURN_MS = 2;
// Reading the clock costs as much as hashing a short message, so it is read once per this much work.
const BYTES_PER_CHECK = 32 * 1024;
const BYTES_PER_CALL = 1024;

/** The most to hash on the JavaScript thread between two calls of `isDue`. */
export const SLICE_SIZE: number = 256 * 1024;

/** Tells long work on the JavaScript thread when to let the event loop run. */
export class Pacer {
  #unchecked = 0;
  #deadline = performance.now() + TURN_MS;

  isDue(bytesDone: number): boolean {
    this.#unchecked += bytesDone + BYTES_PER_CALL;
    if (this.#unchecked < BYTES_PER_CHECK) return false;
    this.#unchecked = 0;
    return performance.now() >= this.#deadline;
  }

  async pause(signal: AbortSignal | undefined): Promise<void> {
    await nextTurn();
    signal?.throwIfAborted();
    this.#deadline = performance.now() + TURN_MS;
  }
}
