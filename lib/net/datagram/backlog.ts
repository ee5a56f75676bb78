// Datagrams that the system had no room for. Each destination has a queue of its own, so that a
// slow one holds up no other until what it has not read fills the socket's send buffer.
import type { SocketAddress } from '../../../binding.js';
import { clearTimeout, setTimeout } from '../../core/timers.js';
import { isFailure } from '../native/addon.js';
import { families, NativeSocket, types } from '../native/socket.js';
import type { Patience } from '../options.js';
import { ignore, watch } from '../waiting.js';

// The system calls a socket writable only when three quarters of its buffer are free, which one
// stalled receiver can prevent for good. So a wait also ends after this long.
const RETRY_MS = 25;

export interface Route {
  /** What errors call it. */
  address: string;
  /** Undefined for the connected peer. */
  to: SocketAddress | undefined;
}

/** Gives false if there is no room, and throws if the datagram cannot be sent at all. */
export type TrySend = (data: Uint8Array, route: Route) => boolean;

interface Waiting {
  data: Uint8Array;
  resolve(): void;
  reject(reason: unknown): void;
  unwatch(): void;
}

export class Backlog {
  readonly #socket: NativeSocket;
  readonly #trySend: TrySend;
  readonly #queues = new Map<string, Set<Waiting>>();
  readonly #wakers = new Set<() => void>();
  /** A probe that is not in use. */
  #spare: NativeSocket | undefined;

  constructor(socket: NativeSocket, trySend: TrySend) {
    this.#socket = socket;
    this.#trySend = trySend;
  }

  /** Whether a datagram for this route must go behind others. */
  holds(route: Route): boolean {
    return this.#queues.size > 0 && this.#queues.has(route.address);
  }

  /** Resolves when a copy of `data` has been sent. One that is given up on is never sent. */
  add(data: Uint8Array, route: Route, patience: Patience): Promise<void> {
    return new Promise((resolve, reject) => {
      const queue = this.#queues.get(route.address) ?? new Set();
      const waiting: Waiting = { data: Buffer.from(data), resolve, reject, unwatch: ignore };
      waiting.unwatch = watch(patience, route.address, 'sending', (reason) => {
        dismiss(queue, waiting).reject(reason);
      });
      queue.add(waiting);
      if (this.holds(route)) return;
      this.#queues.set(route.address, queue);
      void this.#drain(queue, route);
    });
  }

  close(reason: Error): void {
    for (const queue of this.#queues.values()) {
      for (const waiting of queue) dismiss(queue, waiting).reject(reason);
    }
    for (const wake of this.#wakers) wake();
    this.#spare?.close();
  }

  async #drain(queue: Set<Waiting>, route: Route): Promise<void> {
    // An unconnected Unix socket knows only of its own buffer, and looks writable while the
    // receiver's queue is full. Nothing says which of the two it was, so they are awaited in turn.
    const needsProbe = this.#socket.family === families.unix && route.to !== undefined;
    let isProbesTurn = needsProbe;
    while (queue.size > 0) {
      await (isProbesTurn ? this.#untilReceiverHasRoom(route) : this.#untilWritable(this.#socket));
      const size = queue.size;
      this.#sendWhatFits(queue, route);
      isProbesTurn = needsProbe && (queue.size < size || !isProbesTurn);
    }
    this.#queues.delete(route.address);
  }

  #sendWhatFits(queue: Set<Waiting>, route: Route): void {
    for (const waiting of queue) {
      try {
        if (!this.#trySend(waiting.data, route)) return;
        dismiss(queue, waiting).resolve();
      } catch (error) {
        dismiss(queue, waiting).reject(error);
      }
    }
  }

  /** A probe is a socket that is connected to the receiver only to be told when that has room. */
  #untilReceiverHasRoom({ to }: Route): Promise<void> | undefined {
    const { binding } = this.#socket;
    const probe = this.#spare ?? NativeSocket.open(binding, families.unix, types.datagram);
    if (typeof probe === 'number') return this.#untilWritable(undefined);
    this.#spare = undefined;
    const putBack = (): void => {
      this.#spare?.close();
      this.#spare = probe;
    };
    if (!isFailure(binding.connect(probe.descriptor, to as SocketAddress))) {
      return this.#untilWritable(probe, putBack);
    }
    // The receiver has gone, or it is connected to us, and then its queue has no limit.
    putBack();
    return undefined;
  }

  #untilWritable(socket: NativeSocket | undefined, afterwards = ignore): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        this.#wakers.delete(wake);
        clearTimeout(timer);
        unwatch?.();
        afterwards();
        resolve();
      };
      const timer = setTimeout(wake, RETRY_MS);
      const unwatch = socket?.whileWritable(wake);
      this.#wakers.add(wake);
    });
  }
}

function dismiss(queue: Set<Waiting>, waiting: Waiting): Waiting {
  queue.delete(waiting);
  waiting.unwatch();
  return waiting;
}
