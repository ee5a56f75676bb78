import type { Patience } from './options.js';
import { ignore, watch } from './waiting.js';

// Taken items leave a gap, which is closed when it is this much longer than what is left.
const MIN_GAP = 64;

interface Receiver<T> {
  resolve(item: T): void;
  reject(reason: unknown): void;
  unwatch(): void;
}

/** In the place of an item, it rejects the receiver. */
export class Rejection {
  readonly reason: Error;

  constructor(reason: Error) {
    this.reason = reason;
  }
}

/** Items that wait for a receiver, or receivers that wait for an item, each in order. */
export class Mailbox<T extends object> {
  readonly #receivers: Receiver<T>[] = [];
  // Not a Set, whose outgrown tables keep items alive until the next full collection.
  #items: (T | Rejection | undefined)[] = [];
  /** Those before it have been taken. */
  #next = 0;
  #closedBy: Error | undefined;

  get size(): number {
    return this.#items.length - this.#next;
  }

  get hasReceiver(): boolean {
    return this.#receivers.length > 0;
  }

  put(item: T | Rejection): void {
    const receiver = this.#receivers[0];
    if (receiver === undefined) this.#items.push(item);
    else if (item instanceof Rejection) this.#dismiss(receiver).reject(item.reason);
    else this.#dismiss(receiver).resolve(item);
  }

  remove(item: T): void {
    const index = this.#items.indexOf(item, this.#next);
    if (index >= 0) this.#items.splice(index, 1);
  }

  /** Rejections are dropped. */
  takeAll(): T[] {
    const items = this.#items.slice(this.#next);
    [this.#items, this.#next] = [[], 0];
    return items.filter((item) => !(item instanceof Rejection)) as T[];
  }

  take(patience: Patience, address: string, activity: string): Promise<T> {
    if (this.#closedBy !== undefined) return Promise.reject(this.#closedBy);
    if (this.size > 0) {
      const item = this.#items[this.#next] as T | Rejection;
      this.#items[this.#next++] = undefined;
      if (this.#next >= this.size + MIN_GAP)
        [this.#items, this.#next] = [this.#items.slice(this.#next), 0];
      return item instanceof Rejection ? Promise.reject(item.reason) : Promise.resolve(item);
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
    return this.takeAll();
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
    if (this.#receivers.length === 1) this.#receivers.pop();
    else this.#receivers.splice(this.#receivers.indexOf(receiver), 1);
    receiver.unwatch();
    return receiver;
  }
}
