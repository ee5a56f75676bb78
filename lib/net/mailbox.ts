import { isError } from '../core/type-checks.js';
import type { Patience } from './options.js';
import { ignore, watch } from './waiting.js';

interface Receiver<T> {
  resolve(item: Exclude<T, Error>): void;
  reject(reason: unknown): void;
  unwatch(): void;
}

/**
 * Items that wait for a receiver, or receivers that wait for an item, each in order.
 * An item that is an error rejects its receiver.
 */
export class Mailbox<T extends object> {
  readonly #receivers: Receiver<T>[] = [];
  readonly #items = new Set<T>();
  // A fresh iterator would step over every deleted entry again.
  readonly #nextItem = this.#items.values();
  #closedBy: Error | undefined;

  get size(): number {
    return this.#items.size;
  }

  get hasReceiver(): boolean {
    return this.#receivers.length > 0;
  }

  put(item: T): void {
    const receiver = this.#receivers[0];
    if (receiver === undefined) this.#items.add(item);
    else if (isError(item)) this.#dismiss(receiver).reject(item);
    else this.#dismiss(receiver).resolve(item as Exclude<T, Error>);
  }

  items(): T[] {
    return [...this.#items];
  }

  remove(item: T): void {
    this.#items.delete(item);
  }

  take(patience: Patience, address: string, activity: string): Promise<Exclude<T, Error>> {
    if (this.#closedBy !== undefined) return Promise.reject(this.#closedBy);
    if (this.#items.size > 0) {
      const item = this.#nextItem.next().value as T;
      this.#items.delete(item);
      return isError(item) ? Promise.reject(item) : Promise.resolve(item as Exclude<T, Error>);
    }
    return new Promise((resolve, reject) => {
      const receiver: Receiver<T> = { resolve, reject, unwatch: ignore };
      this.#receivers.push(receiver);
      if (patience.timeout === 0 && patience.signal === undefined) return;
      receiver.unwatch = watch(patience, address, activity, (reason) => {
        this.#dismiss(receiver).reject(reason);
      });
    });
  }

  /** Rejects receivers, now and later, and gives the items that nobody took. */
  close(reason: Error): T[] {
    this.#closedBy ??= reason;
    for (const receiver of [...this.#receivers]) this.#dismiss(receiver).reject(reason);
    const left = this.items();
    this.#items.clear();
    return left;
  }

  /** Repeats `next` until the mailbox is closed. A generator would cost each item several promises. */
  untilClosed<R>(next: () => Promise<R>): AsyncIterableIterator<R> {
    const end = { done: true, value: undefined } as const;
    const toResult = (value: R): IteratorResult<R> => ({ done: false, value });
    const toEnd = (error: unknown): IteratorResult<R> => {
      if (error !== this.#closedBy) throw error;
      return end;
    };
    let hasReturned = false;
    return {
      next: () => (hasReturned ? Promise.resolve(end) : next().then(toResult, toEnd)),
      async return() {
        hasReturned = true;
        return end;
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  #dismiss(receiver: Receiver<T>): Receiver<T> {
    if (this.#receivers[0] === receiver) this.#receivers.shift();
    else this.#receivers.splice(this.#receivers.indexOf(receiver), 1);
    receiver.unwatch();
    return receiver;
  }
}
