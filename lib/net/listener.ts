import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { onAbort, throwIfAborted } from '../core/abort.js';
import { checkCallback, checkFlag, checkInteger, knownOptions } from '../core/options.js';
import {
  type Address,
  type Endpoint,
  formatAddress,
  parseStreamAddress,
  socketAddress,
} from './address.js';
import { bind } from './bind.js';
import { Connection } from './connection.js';
import { makeDirect } from './direct-socket.js';
import { closed, type NetError, overLimit, wrongState } from './errors.js';
import { Mailbox } from './mailbox.js';
import { socketsFor } from './native/addon.js';
import {
  checkTimeout,
  checkWait,
  DEFAULT_TIMEOUT,
  onlyWait,
  WAIT_OPTIONS,
  type WaitOptions,
} from './options.js';
import { markExpected, Reporter } from './reporting.js';
import { handleOf } from './send-queue.js';
import { readOptions, type SocketOptions, type StreamOptions } from './socket-options.js';
import {
  checkStreamOptions,
  earlySettings,
  kindOf,
  STREAM_OPTIONS,
  type StreamKind,
  socketTuner,
} from './stream-options.js';
import {
  gatherTlsOptions,
  refuseTlsOptions,
  TlsContext,
  WITH_TLS_OPTIONS,
  type WithTlsOptions,
} from './tls/context.js';
import { type Handshake, type Secured, serverHandshake } from './tls/handshake.js';
import { ignore, watch } from './waiting.js';

/** Hears of what cost a connection. `connection` is absent if it never got as far as a handler. */
export type ErrorHandler = (error: unknown, connection?: Connection) => unknown;

export interface ListenOptions extends StreamOptions, WithTlsOptions {
  /** Closes the listener, or stops the server gracefully. */
  signal?: AbortSignal | undefined;
  /** Milliseconds for a handshake, and the default for each connection's operations. */
  timeout?: number | undefined;
  /** Destroys a connection after this many milliseconds without traffic. None by default. */
  idleTimeout?: number | undefined;
  /** Beyond this many, handshakes included, new connections are dropped. 10,000 by default. */
  maxConnections?: number | undefined;
  /** The length of the system's queue of new connections. */
  backlog?: number | undefined;
  /** Keeps IPv4 clients from reaching `[::]`. */
  ipv6Only?: boolean | undefined;
  onError?: ErrorHandler | undefined;
}

export const LISTEN_OPTIONS: readonly string[] = [
  ...WAIT_OPTIONS,
  ...STREAM_OPTIONS,
  ...['idleTimeout', 'maxConnections', 'backlog', 'ipv6Only', 'onError'],
  ...WITH_TLS_OPTIONS,
];

export const DEFAULT_MAX_CONNECTIONS = 10_000;

/** The checked options that a server may set anew for a listener that it takes over. */
export interface ServingOptions {
  timeout: number;
  idleTimeout: number;
  /** Undefined unless it was given. */
  maxConnections: number | undefined;
  onError: ErrorHandler | undefined;
  tune(socket: Socket): void;
}

/** What `options` leaves out comes from `base`, but for `maxConnections` and `onError`. */
export function checkServing(
  options: ListenOptions,
  kind: StreamKind,
  base: ListenOptions = {},
): ServingOptions {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const merged: ListenOptions = { ...base, ...Object.fromEntries(given) };
  // Turning keepalive off overrides how the listener would have probed.
  if (options.keepAlive !== undefined && !options.keepAlive) {
    merged.keepAliveCount = merged.keepAliveInterval = undefined;
  }
  const { timeout, idleTimeout } = merged;
  const { maxConnections, onError } = options;
  checkCallback('onError', onError);
  if (maxConnections !== undefined && maxConnections !== Number.POSITIVE_INFINITY) {
    checkInteger('maxConnections', maxConnections, 1);
  }
  return {
    timeout: checkWait({ signal: options.signal, timeout }, DEFAULT_TIMEOUT).timeout,
    idleTimeout: checkTimeout('idleTimeout', idleTimeout, 0),
    maxConnections,
    onError,
    tune: socketTuner(merged, kind),
  };
}

/** Where a listener's connections go. */
export interface Destination {
  hasRoom(): boolean;
  deliver(connection: Connection): void;
}

export function noRoom(peer: string, address: string): NetError {
  return markExpected(overLimit(peer, `dropped, since ${address} has reached maxConnections`));
}

/** A bound socket. For `tls://`, it gives only connections whose handshake has succeeded. */
export class Listener implements AsyncIterable<Connection>, AsyncDisposable {
  readonly #server: Server = createServer({ allowHalfOpen: true });
  readonly #ready = new Mailbox<Connection>();
  /** Each with a function that starts its timeout anew. */
  readonly #handshaking = new Map<Socket, () => void>();
  readonly #handshake: Handshake | undefined;
  readonly #options: ListenOptions;
  readonly #reporter = new Reporter();
  #settings: ServingOptions;
  #endpoint: Endpoint;
  #destination: Destination | undefined;
  #openSockets = 0;
  #isClosed = false;
  #unwatch = ignore;

  /** @internal */
  constructor(endpoint: Endpoint, options: ListenOptions, context: TlsContext | undefined) {
    this.#endpoint = endpoint;
    this.#handshake = context && serverHandshake(context);
    this.#settings = checkServing(options, kindOf(endpoint));
    this.#options = { ...options };
    this.#server.on('connection', (socket) => this.#admit(socket));
  }

  /** The bound address, with the port that the system chose for port 0. */
  get address(): string {
    return formatAddress(this.#endpoint);
  }

  /** Undefined for a Unix socket. */
  get port(): number | undefined {
    return this.#endpoint.scheme === 'unix' ? undefined : this.#endpoint.port;
  }

  /** @internal */
  get handshakes(): number {
    return this.#handshaking.size;
  }

  /** @internal */
  get kind(): StreamKind {
    return kindOf(this.#endpoint);
  }

  /** The listening socket's options, as the system has them. */
  getOptions(): SocketOptions {
    const binding = socketsFor('getOptions');
    if (this.#isClosed) throw closed(this.address, 'the listener is closed');
    const { fd = -1 } = handleOf(this.#server);
    if (fd < 0) throw wrongState(this.address, "the socket belongs to the cluster's primary");
    // Those that only a connection has would tell nothing of the accepted ones.
    const all = Object.entries(readOptions(binding, fd, this.kind));
    return Object.fromEntries(all.filter(([name]) => !/^(noDelay|keepAlive)/.test(name)));
  }

  /** @internal As they were given to `listen`. */
  get options(): ListenOptions {
    return this.#options;
  }

  /** The next connection. There is no timeout unless one is given. */
  async accept(options?: WaitOptions): Promise<Connection> {
    return this.#ready.take(onlyWait(options, 0), this.address, 'accepting');
  }

  /** Connections until the listener is closed. Leaving the loop early leaves it open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Connection> {
    return this.#ready.untilClosed(() => this.accept());
  }

  /** Stops listening, and drops connections that were not accepted yet. The others go on. */
  async close(options?: WaitOptions): Promise<void> {
    knownOptions(options, WAIT_OPTIONS);
    this.#isClosed = true;
    this.#unwatch();
    this.#server.close();
    for (const socket of this.#handshaking.keys()) socket.destroy();
    const unaccepted = this.#ready.close(closed(this.address, 'the listener is closed'));
    for (const connection of unaccepted) connection.destroy();
    await Promise.all(unaccepted.map(({ link }) => link.released));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal */
  async open({ backlog = 4096, ipv6Only, signal }: ListenOptions): Promise<this> {
    await bind(
      this.#server,
      this.#endpoint,
      {
        backlog: checkInteger('backlog', backlog, 1, 2 ** 31 - 1),
        ipv6Only: checkFlag('ipv6Only', ipv6Only, false),
      },
      earlySettings(this.#options),
    );
    // Such as running out of descriptors, which costs only the connection being accepted.
    this.#server.on('error', (error) => this.fault(error));
    if (this.#endpoint.scheme !== 'unix') {
      const { address: host, port } = this.#server.address() as AddressInfo;
      this.#endpoint = { scheme: this.#endpoint.scheme, host, port };
    }
    if (signal?.aborted) await this.close();
    throwIfAborted(signal);
    this.#unwatch = onAbort(signal, () => this.close());
    return this;
  }

  /** @internal */
  checkAvailable(): void {
    if (this.#isClosed) throw closed(this.address, 'the listener is closed');
    if (this.#destination !== undefined) throw wrongState(this.address, 'it is served already');
  }

  /** @internal Sends connections to a server, instead of to `accept`, under its `options`. */
  redirect(destination: Destination, options: ListenOptions): void {
    this.#destination = destination;
    this.#settings = checkServing(options, this.kind, this.#options);
    for (const restartTimeout of this.#handshaking.values()) restartTimeout();
    const reason = wrongState(this.address, "a server takes this listener's connections");
    for (const connection of this.#ready.close(reason)) {
      destination.deliver(this.#configure(connection));
    }
  }

  /** @internal Reports a failure that came before any handler. */
  fault(error: unknown): void {
    if (this.#isClosed) return;
    this.#reporter.report([this.#options.onError, this.#settings.onError], error);
  }

  #hasRoom(): boolean {
    const fallback = this.#destination ? Number.POSITIVE_INFINITY : DEFAULT_MAX_CONNECTIONS;
    const { maxConnections = fallback } = this.#options;
    return this.#openSockets < maxConnections && this.#destination?.hasRoom() !== false;
  }

  #admit(socket: Socket): void {
    socket.on('error', ignore);
    const peer = socketAddress(socket, 'remote') ?? this.address;
    const name = this.#handshake === undefined ? peer : peer.replace('tcp:', 'tls:');
    if (!this.#hasRoom()) {
      socket.destroy();
      this.fault(noRoom(name, this.address));
      return;
    }
    this.#openSockets++;
    socket.once('close', () => this.#openSockets--);
    if (this.#handshake === undefined) this.#deliver(makeDirect(socket), name, undefined);
    else void this.#secure(socket, name, this.#handshake);
  }

  async #secure(socket: Socket, name: string, handshake: Handshake): Promise<void> {
    let unwatch = ignore;
    this.#settings.tune(socket);
    try {
      const secured = await new Promise<Secured>((resolve, reject) => {
        const restartTimeout = (): void => {
          const timeout = this.#settings.timeout || this.#settings.idleTimeout;
          unwatch();
          unwatch = watch({ signal: undefined, timeout }, name, 'the TLS handshake', reject);
        };
        this.#handshaking.set(socket, restartTimeout);
        restartTimeout();
        handshake(socket, name).then(resolve, reject);
      });
      if (!this.#isClosed) this.#deliver(secured.socket, name, secured);
    } catch (error) {
      socket.destroy();
      this.fault(markExpected(error));
    } finally {
      unwatch();
      this.#handshaking.delete(socket);
    }
  }

  #configure(connection: Connection): Connection {
    const { link } = connection;
    connection.timeout = this.#settings.timeout;
    link.setIdleTimeout(this.#settings.idleTimeout);
    if (link.socket !== undefined) this.#settings.tune(link.socket);
    return connection;
  }

  #deliver(socket: Socket, name: string, secured: Secured | undefined): void {
    const connection = new Connection(socket, {
      name,
      timeout: this.#settings.timeout,
      accepted: true,
      unixAddress: this.#endpoint.scheme === 'unix' ? this.address : undefined,
      tls: secured?.info,
    });
    this.#configure(connection);
    if (this.#destination !== undefined) {
      this.#destination.deliver(connection);
      return;
    }
    this.#ready.put(connection);
    // Else connections that are reset before anyone accepts them would pile up without limit.
    void connection.link.released.then(() => this.#ready.remove(connection));
  }
}

/** Listens on `tcp://host:port`, `tls://host:port`, `unix:/path` or `unix:@name`. */
export async function listen(address: Address, options?: ListenOptions): Promise<Listener> {
  const endpoint = parseStreamAddress(address);
  const given = knownOptions(options, LISTEN_OPTIONS);
  checkStreamOptions(given, kindOf(endpoint));
  if (endpoint.scheme !== 'tls') refuseTlsOptions(given);
  const context = endpoint.scheme === 'tls' ? new TlsContext(gatherTlsOptions(given)) : undefined;
  return new Listener(endpoint, given, context).open(given);
}
