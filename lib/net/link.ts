import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { codeOf } from '../core/errors.js';
import { clearTimeout, now, setTimeout } from '../core/timers.js';
import { isUint8Array } from '../core/type-checks.js';
import { closed, fromStreamError, NetError, tlsFailed, wrongState } from './errors.js';
import { IdleTimer } from './idle-timer.js';
import type { Patience } from './options.js';
import { Reader } from './reader.js';
import { markExpected } from './reporting.js';
import { unacknowledgedBytes } from './send-queue.js';
import { restoreStream } from './sources.js';
import type { Handshake, Secured } from './tls/handshake.js';
import { ignore, within } from './waiting.js';
import { interceptFailedWrites, Writer } from './writer.js';

/** `read-only` follows our `end`, and `write-only` the peer's. `detached` follows `toStream`. */
export type ConnectionState =
  'open' | 'read-only' | 'write-only' | 'handshaking' | 'closing' | 'closed' | 'detached';

const NO_LIMIT: Patience = { signal: undefined, timeout: 0 };

const DELIVERY_CHECK_INTERVAL = 20;
// The time that a peer gets to read what its system has received, before a late request of its
// own would fail and might make it give up.
const LINGER_BYTES_PER_MS = 256;
const MAX_LINGER = 500;

function plainSocketOf(stream: unknown): Socket | undefined {
  if (stream instanceof TLSSocket) return plainSocketOf(Reflect.get(stream, '_parent'));
  return stream instanceof Socket ? stream : undefined;
}

function startsTlsHandshake([type, majorVersion = 3]: Buffer): boolean {
  return type === 0x16 && majorVersion === 3;
}

/** The life of the stream under a connection: how it fails, closes, and changes hands. */
export class Link {
  readonly reader: Reader;
  readonly writer: Writer;
  readonly address: string;
  /** Resolves once the descriptor is released, for whatever reason. */
  readonly released: Promise<void>;
  /** The plain socket under any TLS. Other streams have none, nor has a TLSSocket that dialled. */
  readonly transport: Socket | undefined;
  stream: Duplex;
  readonly #isFile: boolean;
  readonly #isAccepted: boolean;
  #phase: 'open' | 'handshaking' | 'closing' | 'closed' | 'detached' = 'open';
  #failure: { reason: unknown; reported: boolean } | undefined;
  #closing: Promise<void> | undefined;
  /** Why writing has failed, while reading goes on. */
  #writeFailure: { reason: unknown } | undefined;
  #idleTimeout = 0;
  #idleTimer: IdleTimer | undefined;
  /** Ends the wait of a handshake or a close. */
  #interrupt: ((reason: unknown) => void) | undefined;

  constructor(stream: Duplex, address: string, isFile: boolean, isAccepted: boolean) {
    this.stream = stream;
    this.transport = plainSocketOf(stream);
    this.address = address;
    this.#isFile = isFile;
    this.#isAccepted = isAccepted;
    this.reader = new Reader(address, (error) => this.#blamePeer(error));
    this.writer = new Writer(stream, address, (reason) => this.#fail(this.#blamePeer(reason)));
    // A TLS socket closes the one under it, so this holds after an upgrade too.
    this.released = new Promise((resolve) => {
      if (stream.destroyed) resolve();
      else stream.once('close', () => resolve());
    });
    this.#adopt(stream);
  }

  get state(): ConnectionState {
    if (this.#phase !== 'open') return this.#phase;
    if (this.writer.ended || this.#writeFailure) return this.reader.ended ? 'closed' : 'read-only';
    return this.reader.ended ? 'write-only' : 'open';
  }

  /** Where socket options go. A TLSSocket skips those that it believes to be set already. */
  get socket(): Socket | undefined {
    return this.transport ?? (this.stream instanceof Socket ? this.stream : undefined);
  }

  /** Throws while the stream belongs to someone else. */
  checkOwned(): void {
    if (this.#phase === 'handshaking') {
      throw wrongState(this.address, 'a TLS handshake is under way; await startTls first');
    }
    if (this.#phase === 'detached') {
      throw wrongState(this.address, 'toStream has handed the connection over; use the stream');
    }
  }

  setIdleTimeout(timeout: number): void {
    const { socket, reader } = this;
    if (timeout === this.#idleTimeout || socket === undefined || socket.destroyed) return;
    this.#idleTimeout = timeout;
    this.#idleTimer?.stop();
    if (timeout > 0) this.#idleTimer = new IdleTimer(socket, reader, timeout, this.#onIdle);
  }

  destroy(given?: unknown): void {
    let reason = given;
    if (reason === undefined) {
      reason = closed(this.address, 'the connection was closed on this side');
      // Cutting an operation short is deliberate, unlike starting one afterwards.
      if (this.reader.isWaiting || this.writer.isWaiting) markExpected(reason);
    }
    this.reader.refuse(reason);
    this.#fail(reason);
    if (this.#failure !== undefined) this.#failure.reported = true;
  }

  async close(patience: Patience): Promise<void> {
    if (this.#phase === 'detached') return;
    if (this.#phase === 'handshaking') this.destroy();
    this.#closing ??= this.#finish();
    try {
      await within(patience, this.address, 'closing', this.#closing);
    } catch (error) {
      this.destroy(this.#blamePeer(error));
      this.#closing = Promise.resolve();
      throw error;
    }
  }

  /**
   * Frees the connection once the peer has what was written, without waiting for its end. Any
   * sooner, one more byte from the peer would make the system reset it and drop the rest.
   */
  async closeWhenDelivered(timeout: number): Promise<void> {
    if (this.#phase === 'open' && this.writer.bytesWritten > 0) {
      this.#phase = 'closing';
      const patience = { signal: undefined, timeout };
      await within(patience, this.address, 'closing', this.#linger()).catch(ignore);
    }
    this.destroy();
  }

  handOver(): Duplex {
    this.#checkQuiet('toStream');
    const isOpen = this.#phase === 'open' && this.#writeFailure === undefined;
    if (!isOpen && !this.reader.ended) throw this.#whyNotOpen();
    this.#phase = 'detached';
    return restoreStream(this.stream, this.reader.detach());
  }

  async upgrade(handshake: Handshake, isServer: boolean, patience: Patience): Promise<Secured> {
    this.#checkQuiet('startTls');
    if (this.state !== 'open') throw this.#whyNotOpen();
    const plain = this.stream;
    this.#phase = 'handshaking';
    try {
      this.#releasePlainBytes(isServer);
      const secured = await within(
        patience,
        this.address,
        'the TLS handshake',
        new Promise<Secured>((resolve, reject) => {
          this.#interrupt = reject;
          const flushed = this.writer.flush(NO_LIMIT, 'writing');
          flushed.then(() => handshake(plain, this.address)).then(resolve, reject);
        }),
      );
      if (this.#failure !== undefined) throw this.#failure.reason;
      this.stream = secured.socket;
      this.#phase = 'open';
      this.writer.switchTo(secured.socket);
      this.#adopt(secured.socket);
      return secured;
    } catch (error) {
      // Carrying on in the clear is what an attacker would want.
      this.destroy(this.#blamePeer(error));
      throw error;
    }
  }

  /** Refuses bytes that came in the clear, since they would pass for the verified peer's. */
  #releasePlainBytes(isServer: boolean): void {
    const taken = this.reader.detach();
    const rest: unknown = this.stream.readableLength > 0 ? this.stream.read() : undefined;
    const unread = isUint8Array(rest) ? Buffer.concat([taken, rest]) : taken;
    if (unread.length === 0) return;
    // A quick client's greeting is not plain text, and goes to the TLS layer alone.
    if (!isServer || !startsTlsHandshake(unread)) {
      throw tlsFailed(
        this.address,
        `${unread.length} unread plain bytes are waiting, which someone may have injected; ` +
          'read all that the protocol allows before startTls',
      );
    }
    this.reader.bytesRead -= taken.length;
    this.stream.unshift(unread);
  }

  #checkQuiet(operation: string): void {
    this.checkOwned();
    if (!this.reader.isWaiting) return;
    throw wrongState(this.address, `a read is waiting; await or abort it before ${operation}`);
  }

  #whyNotOpen(): unknown {
    const failure = this.#failure ?? this.#writeFailure;
    if (failure !== undefined) return failure.reason;
    const error = closed(this.address, `the connection is ${this.state}`);
    return this.writer.ended ? error : this.#blamePeer(error);
  }

  /** What a server's clients cause is no news to its program. A signal's reason is left alone. */
  #blamePeer(error: unknown): unknown {
    const isOurs = error instanceof NetError && error.address === this.address;
    return this.#isAccepted && isOurs ? markExpected(error) : error;
  }

  #fromStream(error: unknown): unknown {
    const reason = fromStreamError(this.address, error);
    return this.#isAccepted ? markExpected(reason) : reason;
  }

  #adopt(stream: Duplex): void {
    // While TLS is being set up, the handshake tells best what went wrong.
    const isOurs = (): boolean => stream === this.stream && this.#phase !== 'handshaking';
    const onClose = (): void => {
      this.#fail(
        this.#fromStream(stream.errored ?? closed(this.address, 'the connection has closed')),
      );
    };
    stream.allowHalfOpen = true;
    stream.setDefaultEncoding?.('utf8');
    stream.on('error', (error) => isOurs() && this.#fail(this.#fromStream(error)));
    stream.once('close', () => isOurs() && onClose());
    // Also after an upgrade, since TLS writes through any stream that is not a socket.
    if (!this.#isFile) interceptFailedWrites(stream, (error) => this.#failWrite(error));
    this.reader.attach(stream, !this.#isFile);
    if (stream.destroyed) onClose();
  }

  /** Gives whether reading goes on, as it does until the peer's last byte. */
  #failWrite(error: Error): boolean {
    const { reader, stream } = this;
    const isRead = this.#phase === 'open' || (this.#phase === 'closing' && reader.isWaiting);
    if (!isRead || reader.ended) return false;
    const reason = this.#fromStream(error);
    this.#writeFailure = { reason };
    this.writer.fail(reason);
    stream.once('end', () => this.#fail(reason));
    reader.readToEnd(codeOf(error) === 'ECONNRESET' && stream instanceof Socket);
    return true;
  }

  #fail(reason: unknown): void {
    this.stream.destroy();
    this.#idleTimer?.stop();
    if (this.#failure !== undefined) return;
    this.#failure = { reason, reported: false };
    if (this.#phase !== 'detached') this.#phase = 'closed';
    this.#interrupt?.(reason);
    this.reader.fail(reason);
    this.writer.fail(reason);
  }

  async #linger(): Promise<void> {
    const { reader, writer } = this;
    const mayReceive = (): boolean => this.#failure === undefined && !reader.ended;
    reader.drain();
    await writer.flush(NO_LIMIT, 'closing');
    // Before our end, which a peer that has vanished would never acknowledge.
    while (mayReceive() && (await unacknowledgedBytes(this.transport)) > 0) {
      if (mayReceive()) await this.#awaitEnd(DELIVERY_CHECK_INTERVAL);
    }
    await writer.end(NO_LIMIT);
    const linger = Math.min(writer.bytesWritten / LINGER_BYTES_PER_MS, MAX_LINGER);
    const left = writer.lastWriteAt + linger - now();
    if (mayReceive() && left > 0) await this.#awaitEnd(left);
  }

  /** Until the peer ends, the connection fails, or `delay` has passed. */
  #awaitEnd(delay: number): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        this.stream.off('end', done);
        resolve();
      };
      const timer = setTimeout(done, delay);
      this.stream.on('end', done);
      this.#interrupt = done;
    });
  }

  async #finish(): Promise<void> {
    const { reader, writer, stream } = this;
    if (this.#writeFailure !== undefined) this.#fail(this.#writeFailure.reason);
    const known = this.#failure?.reported || reader.reportedFailure || writer.reportedFailure;
    if (this.#failure === undefined) {
      this.#phase = 'closing';
      const peerEnded = new Promise((resolve) => {
        this.#interrupt = resolve;
        if (reader.ended || this.#isFile) resolve(undefined);
        else stream.once('end', resolve);
      });
      if (!this.#isFile) reader.drain();
      await Promise.allSettled([writer.end(NO_LIMIT), peerEnded]);
    }
    // A peer that has ended and taken all our bytes may well be gone before our own end arrives.
    const complete = reader.ended && writer.isFlushed;
    const failure = known || complete || this.#failure?.reported ? undefined : this.#failure;
    this.destroy();
    // Other streams need not announce that they have closed.
    if (stream instanceof Socket || this.#isFile) await this.released;
    if (failure !== undefined) throw failure.reason;
  }

  readonly #onIdle = (): void => {
    const problem = `idle for ${this.#idleTimeout} ms; raise idleTimeout, or pass 0 for none`;
    this.#fail(markExpected(new NetError('ERR_HASHWRIGHT_TIMEOUT', this.address, problem)));
  };
}
