import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Data, toBytes } from '../core/bytes.js';
import { invalidValue } from '../core/errors.js';
import { checkFlag, checkInteger, knownOptions } from '../core/options.js';
import { socketAddress } from './address.js';
import { wrongState } from './errors.js';
import { encodeFrame, oneFrame } from './frames.js';
import { type ConnectionState, Link } from './link.js';
import { checked } from './native/addon.js';
import {
  checkKeepAlive,
  checkMaxBytes,
  checkTimeout,
  checkWait,
  DEFAULT_FRAME_BYTES,
  DEFAULT_LINE_BYTES,
  DEFAULT_TIMEOUT,
  FRAME_OPTIONS,
  type FrameOptions,
  MAX_LINE_BYTES,
  MAX_READ_BYTES,
  onlyWait,
  type Patience,
  READ_OPTIONS,
  type ReadOptions,
  WAIT_OPTIONS,
  type WaitOptions,
} from './options.js';
import { pathMtu, readOptions, type SocketOptions } from './socket-options.js';
import { type Incoming, isOutgoing, type Outgoing, type Source, wrapSource } from './sources.js';
import { changeOptions, identify, type OpenSocket, setKeepAlive } from './stream-options.js';
import { bytesUntil, exactBytes, oneLine, someBytes, type Taker } from './takers.js';
import {
  gatherTlsOptions,
  TlsContext,
  WITH_TLS_OPTIONS,
  type WithTlsOptions,
} from './tls/context.js';
import { clientHandshake, serverHandshake, type TlsInfo } from './tls/handshake.js';
import { type Pieces, toPieces } from './writer.js';

export interface FromOptions {
  /** The default for this connection's operations, in milliseconds. */
  timeout?: number | undefined;
  /** How to open a path, as in `fs.open`. Defaults to `r`. */
  flags?: string | undefined;
}

export interface StartTlsOptions extends WithTlsOptions, WaitOptions {
  /** Which side to play. True by default for an accepted connection, and false for any other. */
  isServer?: boolean | undefined;
}

export interface PeerCredentials {
  /** 0 if the peer is in a PID namespace that this process cannot see into. */
  pid: number;
  /** The effective user and group. */
  uid: number;
  gid: number;
}

/** How a connection came to be. */
interface Origin {
  /** What errors call the peer. */
  name: string;
  timeout: number;
  dialledHost?: string | undefined;
  accepted?: boolean;
  isFile?: boolean;
  unixAddress?: string | undefined;
  tls?: TlsInfo | undefined;
}

const START_TLS_OPTIONS = [...WITH_TLS_OPTIONS, ...WAIT_OPTIONS, 'isServer'];
const takeAll = someBytes(MAX_READ_BYTES);
const takeLine = oneLine(DEFAULT_LINE_BYTES);

/**
 * A byte stream with awaitable reads and writes. All reads share one buffer; they give null at an
 * end between reads, and take nothing from the buffer when they fail.
 */
export class Connection implements AsyncIterable<Buffer>, AsyncDisposable {
  /** @internal */
  readonly link: Link;
  readonly #origin: Origin;
  #defaults: Patience;
  #localAddress: string | undefined;
  #remoteAddress: string | undefined;

  /** @internal */
  constructor(stream: Duplex, origin: Origin) {
    this.link = new Link(stream, origin.name, origin.isFile === true, origin.accepted === true);
    this.#origin = origin;
    this.#defaults = { signal: undefined, timeout: origin.timeout };
    if (stream instanceof Socket && stream.connecting) {
      stream.once('connect', () => this.#noteAddresses());
    } else {
      this.#noteAddresses();
    }
  }

  /** Wraps, and from then on owns, a stream, a pair of streams, a child process or a file. */
  static from(source: Source, options?: FromOptions): Connection;
  static from(readable: Incoming, writable: Outgoing, options?: FromOptions): Connection;
  static from(source: Source, second?: Outgoing | FromOptions, third?: FromOptions): Connection {
    if (isOutgoing(second)) {
      return Connection.from({ readable: source as Incoming, writable: second }, third);
    }
    const options = knownOptions(second, ['timeout', 'flags']);
    const timeout = checkTimeout('timeout', options.timeout, DEFAULT_TIMEOUT);
    const { stream, name, isFile } = wrapSource(source, options.flags);
    const isConnected = stream instanceof Socket && !stream.connecting;
    const peer = isConnected ? socketAddress(stream, 'remote') : undefined;
    return new Connection(stream, { name: peer ?? name, timeout, isFile });
  }

  get state(): ConnectionState {
    return this.link.state;
  }

  /** Such as `tcp://127.0.0.1:49152`. Undefined where an end has no address. */
  get localAddress(): string | undefined {
    return this.#localAddress;
  }

  get remoteAddress(): string | undefined {
    return this.#remoteAddress;
  }

  /** Bytes received, whether read yet or not. TLS overhead is not counted. */
  get bytesRead(): number {
    return this.link.reader.bytesRead;
  }

  get bytesWritten(): number {
    return this.link.writer.bytesWritten;
  }

  /** Undefined unless this module has encrypted the connection. */
  get tls(): TlsInfo | undefined {
    return this.#origin.tls;
  }

  /** The default for operations that start from now on, in milliseconds; 0 for none. */
  get timeout(): number {
    return this.#defaults.timeout;
  }

  set timeout(value: number) {
    this.#defaults = checkWait({ timeout: value }, DEFAULT_TIMEOUT);
  }

  setNoDelay(noDelay = true): void {
    checkFlag('noDelay', noDelay, true);
    this.link.socket?.setNoDelay(noDelay);
  }

  /** Milliseconds of silence before the first probe, true for a minute, or false. */
  setKeepAlive(keepAlive: boolean | number = true): void {
    const delay = checkKeepAlive(keepAlive);
    if (this.link.socket !== undefined) setKeepAlive(this.link.socket, delay);
  }

  /** The socket's options, as the system has them now. */
  getOptions(): SocketOptions {
    const { binding, descriptor, kind } = this.#identify('getOptions');
    return readOptions(binding, descriptor, kind);
  }

  setOptions(options: SocketOptions): void {
    changeOptions(this.#identify('setOptions'), options);
  }

  /** The path MTU to the peer, in bytes of a whole IP packet. */
  mtu(): number {
    const { binding, descriptor, kind } = this.#identify('mtu');
    return pathMtu(binding, descriptor, kind, this.link.address);
  }

  /** Who the other end of a Unix socket was when it connected, or began to listen. */
  peerCredentials(): PeerCredentials {
    const { binding, descriptor, kind } = this.#identify('peerCredentials');
    const { address } = this.link;
    if (kind !== 'unix') throw wrongState(address, 'only a Unix socket knows who its peer is');
    return checked(binding.peerCredentials(descriptor), 'getsockopt', address);
  }

  // The reads and `write` are not async functions, which would cost each call two more microtasks.

  /** Whatever has arrived, and at least one byte. */
  read(options?: ReadOptions): Promise<Buffer | null>;
  read(maxBytes: number, options?: WaitOptions): Promise<Buffer | null>;
  read(first?: ReadOptions | number, rest?: WaitOptions): Promise<Buffer | null> {
    try {
      if (first === undefined && rest === undefined) return this.#read(takeAll, this.#defaults);
      const given = typeof first === 'number' ? { ...rest, maxBytes: first } : (first ?? rest);
      const options: ReadOptions = knownOptions(given, READ_OPTIONS);
      const maxBytes = checkInteger('maxBytes', checkMaxBytes(options.maxBytes, MAX_READ_BYTES), 1);
      return this.#read(someBytes(maxBytes), checkWait(options, this.timeout));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  readExactly(count: number, options?: WaitOptions): Promise<Buffer | null> {
    try {
      const take = exactBytes(checkInteger('count', count, 0, MAX_READ_BYTES));
      return this.#read(take, this.#patience(options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** A line of UTF-8 without its LF or CRLF. `maxBytes` defaults to 1 MiB. */
  readLine(options?: ReadOptions): Promise<string | null> {
    try {
      if (options === undefined) return this.#read(takeLine, this.#defaults);
      const given = knownOptions(options, READ_OPTIONS);
      const take = oneLine(checkMaxBytes(given.maxBytes, DEFAULT_LINE_BYTES, MAX_LINE_BYTES));
      return this.#read(take, checkWait(given, this.timeout));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** The bytes before `delimiter`, which is read and left out. `maxBytes` defaults to 1 MiB. */
  async readUntil(delimiter: Data | number, options?: ReadOptions): Promise<Buffer | null> {
    const bytes =
      typeof delimiter === 'number'
        ? Buffer.of(checkInteger('delimiter', delimiter, 0, 255))
        : Buffer.from(toBytes(delimiter, 'delimiter'));
    if (bytes.length === 0) throw invalidValue('delimiter is empty; give at least one byte');
    const given = knownOptions(options, READ_OPTIONS);
    const take = bytesUntil(bytes, checkMaxBytes(given.maxBytes, DEFAULT_LINE_BYTES));
    return this.#read(take, checkWait(given, this.timeout));
  }

  /** The payload of one `writeFrame`. `maxBytes` defaults to 16 MiB. */
  readFrame(options?: FrameOptions): Promise<Buffer | null> {
    try {
      const given = knownOptions(options, FRAME_OPTIONS);
      const maxBytes = checkMaxBytes(given.maxBytes, DEFAULT_FRAME_BYTES);
      const take = oneFrame(maxBytes, checkFlag('crc', given.crc, false));
      return this.#read(take, checkWait(given, this.timeout));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Chunks until the end. Leaving the loop early leaves the connection open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Buffer> {
    const toResult = (value: Buffer | null): IteratorResult<Buffer> =>
      value === null ? { done: true, value: undefined } : { done: false, value };
    return {
      next: () => this.read().then(toResult),
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  /** Waits until the system has the bytes. A timeout or an abort destroys the connection. */
  write(data: Pieces, options?: WaitOptions): Promise<void> {
    try {
      this.link.checkOwned();
      return this.link.writer.write(toPieces(data), this.#patience(options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends `data` as one message, with its length in front. */
  writeFrame(data: Pieces, options?: FrameOptions): Promise<void> {
    try {
      this.link.checkOwned();
      const given = knownOptions(options, FRAME_OPTIONS);
      const maxBytes = checkMaxBytes(given.maxBytes, DEFAULT_FRAME_BYTES);
      const withCrc = checkFlag('crc', given.crc, false);
      const frame = encodeFrame(toPieces(data), maxBytes, withCrc, this.link.address);
      return this.link.writer.write(frame, checkWait(given, this.timeout));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Flushes, and tells the peer that nothing more will come. Reading goes on. */
  async end(options?: WaitOptions): Promise<void> {
    this.link.checkOwned();
    await this.link.writer.end(this.#patience(options));
  }

  /** Ends, then waits for the peer's end, dropping what is unread. Always frees the connection. */
  async close(options?: WaitOptions): Promise<void> {
    const { signal, timeout } = knownOptions(options, WAIT_OPTIONS);
    if (signal?.aborted) this.destroy();
    await this.link.close(checkWait({ signal, timeout }, this.timeout));
  }

  /** Frees the connection at once. Waiting operations reject, with `reason` if it is given. */
  destroy(reason?: unknown): void {
    this.link.destroy(reason);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Encrypts this connection in place. If the handshake is refused, it is destroyed. */
  async startTls(options?: StartTlsOptions): Promise<this> {
    const given = knownOptions(options, START_TLS_OPTIONS);
    if (this.tls !== undefined) throw wrongState(this.link.address, 'TLS is in use already');
    const isServer = checkFlag('isServer', given.isServer, this.#origin.accepted === true);
    const context = new TlsContext(gatherTlsOptions(given));
    const handshake = isServer
      ? serverHandshake(context)
      : clientHandshake(context, this.#origin.dialledHost);
    const { info } = await this.link.upgrade(handshake, isServer, checkWait(given, this.timeout));
    this.#origin.tls = info;
    this.#noteAddresses();
    return this;
  }

  /** Hands the connection, unread bytes first, to stream code, which must then close it. */
  toStream(): Duplex {
    return this.link.handOver();
  }

  #identify(feature: string): OpenSocket {
    return identify(this.link.socket, this.link.address, feature);
  }

  #read<T>(take: Taker<T>, patience: Patience): Promise<T | null> {
    this.link.checkOwned();
    return this.link.reader.read(take, patience);
  }

  #patience(options: WaitOptions | undefined): Patience {
    return options === undefined ? this.#defaults : onlyWait(options, this.timeout);
  }

  // Now, because a closed socket has forgotten them.
  #noteAddresses(): void {
    const { stream } = this.link;
    const { unixAddress, accepted } = this.#origin;
    if (unixAddress !== undefined) {
      if (accepted) this.#localAddress = unixAddress;
      else this.#remoteAddress = unixAddress;
    } else if (stream instanceof Socket) {
      this.#localAddress = socketAddress(stream, 'local');
      this.#remoteAddress = socketAddress(stream, 'remote');
    }
  }
}
