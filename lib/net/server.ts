import { onAbort } from '../core/abort.js';
import { invalidType, invalidValue } from '../core/errors.js';
import { knownOptions } from '../core/options.js';
import { clearTimeout, setTimeout } from '../core/timers.js';
import { isError } from '../core/type-checks.js';
import { type Address, parseStreamAddress } from './address.js';
import { awaitingTasks, newTaskName, runTask } from './awaiters.js';
import type { Connection } from './connection.js';
import { closed } from './errors.js';
import {
  checkServing,
  DEFAULT_MAX_CONNECTIONS,
  type ErrorHandler,
  LISTEN_OPTIONS,
  Listener,
  type ListenOptions,
  noRoom,
} from './listener.js';
import { checkTimeout, checkWait, WAIT_OPTIONS, type WaitOptions } from './options.js';
import { Reporter } from './reporting.js';
import { checkStreamOptions, kindOf } from './stream-options.js';
import { gatherTlsOptions, refuseTlsOptions, TlsContext } from './tls/context.js';
import { listOf, type OneOrMany } from './tls/credentials.js';
import { ignore, watch } from './waiting.js';

// A handler may call `stop` some time before it awaits the result.
const AWAITER_CHECK_INTERVAL = 50;

export interface HandlerContext {
  /** Fires when the server starts to stop. Pass it to reads that wait for a next request. */
  signal: AbortSignal;
  server: Server;
}

/** Serves one connection, which is closed when it returns and destroyed when it throws. */
export type Handler = (connection: Connection, context: HandlerContext) => unknown;

/** Runs a handler for each connection of its listeners. */
export class Server implements AsyncDisposable {
  /** Resolves when the server has stopped. */
  readonly closed: Promise<void>;
  readonly #listeners: Listener[];
  readonly #handler: Handler;
  readonly #onError: ErrorHandler | undefined;
  readonly #reporter = new Reporter();
  readonly #timeout: number;
  /** By the name of the handler's task. */
  readonly #connections = new Map<string, Connection>();
  /** The tasks that have awaited `stop`, which must not wait for them in turn. */
  readonly #stoppers = new Set<string>();
  /** Connections that a stop has destroyed. */
  readonly #dropped = new WeakSet<Connection>();
  readonly #waitingStops = new Set<() => void>();
  readonly #stopping = new AbortController();
  #markClosed = ignore;

  /** @internal */
  constructor(listeners: Listener[], handler: Handler, options: ListenOptions) {
    const settings = checkServing(options, 'tcp');
    this.#listeners = listeners;
    this.#handler = handler;
    this.#onError = settings.onError;
    this.#timeout = settings.timeout;
    const ownLimits = listeners.map((listener) => listener.options.maxConnections ?? 0);
    const { maxConnections = Math.max(DEFAULT_MAX_CONNECTIONS, ...ownLimits) } = settings;
    for (const listener of listeners) listener.checkAvailable();
    const unwatch = onAbort(options.signal, () => this.stop());
    this.closed = new Promise<void>((resolve) => {
      this.#markClosed = resolve;
    }).then(unwatch);
    const load = (): number => listeners.reduce((sum, l) => sum + l.handshakes, this.connections);
    for (const listener of listeners) {
      const deliver = (connection: Connection): void => {
        // The listener may have admitted it before the limit was known.
        if (this.connections < maxConnections) return void this.#run(connection, listener);
        connection.destroy();
        listener.fault(noRoom(connection.link.address, listener.address));
      };
      listener.redirect({ hasRoom: () => load() < maxConnections, deliver }, options);
    }
  }

  /** The bound addresses, in the order given. */
  get addresses(): string[] {
    return this.#listeners.map((listener) => listener.address);
  }

  /** The first of `addresses`. */
  get address(): string {
    return this.addresses[0] as string;
  }

  /** The port of `address`; undefined for a Unix socket. */
  get port(): number | undefined {
    return this.#listeners[0]?.port;
  }

  /** How many connections are being served. */
  get connections(): number {
    return this.#connections.size;
  }

  /** Calls back once, unless the server starts to stop first. The result cancels it. */
  setTimeout(callback: () => unknown, delay: number): () => void {
    return this.#schedule(callback, delay, false);
  }

  /** Calls back `delay` after the last call has finished, until the server starts to stop. */
  setInterval(callback: () => unknown, delay: number): () => void {
    return this.#schedule(callback, delay, true);
  }

  /**
   * Stops listening and lets handlers finish. At the timeout or the signal, does `destroy`. A
   * handler that awaits this waits only for the others, and then has the server's timeout to end.
   */
  async stop(options?: WaitOptions): Promise<void> {
    const { signal, timeout } = knownOptions(options, WAIT_OPTIONS);
    if (signal?.aborted) return this.destroy();
    const patience = checkWait({ signal, timeout }, this.#timeout);
    this.#beginStopping();
    let isLate = false;
    const unwatch = watch(patience, this.address, 'stopping', () => {
      isLate = true;
      this.#wakeStops();
    });
    let caller: string | undefined;
    const isDone = (): boolean => this.connections <= (caller ? this.#stoppers.size : 0);
    for (let delay = 0; !isLate && !isDone(); delay = AWAITER_CHECK_INTERVAL) {
      await this.#nextChange(caller ? undefined : delay);
      caller ??= this.#noteStopper();
    }
    unwatch();
    if (caller === undefined) return this.destroy();
    await this.#drop([...this.#connections].filter(([task]) => !this.#stoppers.has(task)));
    // Not awaited, and so a stop from outside, which keeps the caller from going on for ever.
    void this.stop();
  }

  /** Stops at once: destroys every connection, and does not wait for handlers. */
  async destroy(): Promise<void> {
    this.#beginStopping();
    await this.#drop([...this.#connections]);
    await this.closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  #beginStopping(): void {
    for (const listener of this.#listeners) void listener.close();
    this.#stopping.abort(closed(this.address, 'the server is stopping'));
    this.#noteProgress();
  }

  /** The handler that awaits the running `stop`, if one does. */
  #noteStopper(): string | undefined {
    const task = awaitingTasks().find((name) => this.#connections.has(name));
    if (task === undefined) return undefined;
    this.#stoppers.add(task);
    this.#noteProgress();
    return task;
  }

  #nextChange(maxDelay: number | undefined): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waitingStops.delete(wake);
        resolve();
      };
      const timer = maxDelay === undefined ? undefined : setTimeout(wake, maxDelay);
      this.#waitingStops.add(wake);
    });
  }

  #wakeStops(): void {
    for (const wake of this.#waitingStops) wake();
  }

  #noteProgress(): void {
    if (!this.#stopping.signal.aborted) return;
    if (this.connections === 0) this.#markClosed();
    if (this.connections <= this.#stoppers.size) this.#wakeStops();
  }

  #forget(task: string): void {
    this.#connections.delete(task);
    this.#stoppers.delete(task);
    this.#noteProgress();
  }

  async #drop(tasks: [string, Connection][]): Promise<void> {
    for (const [, connection] of tasks) {
      this.#dropped.add(connection);
      connection.destroy();
    }
    await Promise.all(tasks.map(([, { link }]) => link.released));
    for (const [task] of tasks) this.#forget(task);
  }

  async #run(connection: Connection, listener: Listener): Promise<void> {
    const { signal } = this.#stopping;
    const task = newTaskName();
    this.#connections.set(task, connection);
    try {
      await runTask(task, () => this.#handler(connection, { signal, server: this }));
      await connection.close();
    } catch (error) {
      if (signal.aborted && isCausedBy(error, signal)) {
        await connection.link.closeWhenDelivered(connection.timeout);
      } else if (!this.#dropped.has(connection)) {
        connection.destroy();
        this.#reporter.report([this.#onError ?? listener.options.onError], error, connection);
      }
    }
    // A stream from `toStream` may outlive its handler, and is still ours to count and to stop.
    await connection.link.released;
    this.#forget(task);
  }

  #schedule(callback: () => unknown, delay: number, repeats: boolean): () => void {
    if (typeof callback !== 'function') throw invalidType('callback', 'a function', callback);
    const milliseconds = checkTimeout('delay', delay, 0);
    if (this.#stopping.signal.aborted || delay === Number.POSITIVE_INFINITY) return ignore;
    let isCancelled = false;
    const cancel = (): void => {
      isCancelled = true;
      clearTimeout(timer);
      unwatch();
    };
    const unwatch = onAbort(this.#stopping.signal, cancel);
    const timer = setTimeout(async () => {
      try {
        await callback();
      } catch (error) {
        this.#reporter.report([this.#onError], error);
      }
      if (repeats && !isCancelled) timer.refresh();
      else cancel();
    }, milliseconds);
    return cancel;
  }
}

/** Node's own functions wrap a signal's reason in an AbortError. */
function isCausedBy(error: unknown, { reason }: AbortSignal): boolean {
  return error === reason || (isError(error) && error.cause === reason);
}

const BINDING_OPTIONS = ['backlog', 'ipv6Only', 'reusePort', 'device'] as const;

export type ServeTargets = OneOrMany<Address | Listener>;

/** Listens on each address, takes over each `Listener`, and runs `handler` for every connection. */
export function serve(on: ServeTargets, handler: Handler, options?: ListenOptions): Promise<Server>;
export function serve(on: ServeTargets, options: ListenOptions, handler: Handler): Promise<Server>;
export async function serve(
  on: ServeTargets,
  second: Handler | ListenOptions,
  third?: Handler | ListenOptions,
): Promise<Server> {
  const [handler, options] = typeof third === 'function' ? [third, second] : [second, third];
  if (typeof handler !== 'function') throw invalidType('handler', 'a function', handler);
  const given = knownOptions(options as ListenOptions | undefined, LISTEN_OPTIONS);
  const targets = listOf(on).map((t) => (t instanceof Listener ? t : parseStreamAddress(t)));
  if (targets.length === 0) throw invalidValue('serve needs at least one address or listener');
  const fixed = BINDING_OPTIONS.find((name) => given[name] !== undefined);
  if (fixed !== undefined && targets.every((target) => target instanceof Listener)) {
    throw invalidValue(
      `${fixed} cannot change a Listener, which is bound already; give it to listen`,
    );
  }
  checkStreamOptions(given, ...targets.map((t) => (t instanceof Listener ? t.kind : kindOf(t))));
  let context: TlsContext | undefined;
  if (targets.some((target) => !(target instanceof Listener) && target.scheme === 'tls')) {
    if (targets.some((target) => target instanceof Listener && target.address.startsWith('tls:'))) {
      throw invalidValue(
        'TLS options cannot change a Listener that has its own; make each of them with listen',
      );
    }
    context = new TlsContext(gatherTlsOptions(given));
  } else {
    refuseTlsOptions(given);
  }

  const listeners: Listener[] = [];
  try {
    for (const target of targets) {
      if (target instanceof Listener) {
        listeners.push(target);
      } else {
        const listener = new Listener(target, given, target.scheme === 'tls' ? context : undefined);
        listeners.push(await listener.open({ ...given, signal: undefined }));
      }
    }
    return new Server(listeners, handler, given);
  } catch (error) {
    await Promise.all(listeners.filter((l) => !targets.includes(l)).map((l) => l.close()));
    throw error;
  }
}
