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
  readonly #receivers = new Set<Receiver<T>>();
  readonly #items = new Set<T>();
  // A fresh iterator would step over every deleted entry again.
  readonly #nextItem = this.#items.values();
  #closedBy: Error | undefined;

  get size(): number {
    return this.#items.size;
  }

  get hasReceiver(): boolean {
    return this.#receivers.size > 0;
  }

  put(item: T): void {
    const [receiver] = this.#receivers;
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
      receiver.unwatch = watch(patience, address, activity, (reason) => {
        this.#dismiss(receiver).reject(reason);
      });
      this.#receivers.add(receiver);
    });
  }

  /** Rejects receivers, now and later, and gives the items that nobody took. */
  close(reason: Error): T[] {
    this.#closedBy ??= reason;
    for (const receiver of this.#receivers) this.#dismiss(receiver).reject(reason);
    const left = this.items();
    this.#items.clear();
    return left;
  }

  /** Repeats `next` until the mailbox is closed. */
  async *untilClosed<R>(next: () => Promise<R>): AsyncGenerator<R, void, undefined> {
    try {
      for (;;) yield await next();
    } catch (error) {
      if (error !== this.#closedBy) throw error;
    }
  }

  #dismiss(receiver: Receiver<T>): Receiver<T> {
    this.#receivers.delete(receiver);
    receiver.unwatch();
    return receiver;
  }
}
