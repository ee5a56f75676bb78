import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { asBytes } from '#platform';
import { onAbort } from '../core/abort.js';
import { toBytes } from '../core/bytes.js';
import { ByteQueue } from './byte-queue.js';
import { setReceiver } from './direct-socket.js';
import { closed, timedOut } from './errors.js';
import type { Patience } from './options.js';
import { leftoverChunks } from './sources.js';
import type { Taker } from './takers.js';
import { Alarm, ignore, watch } from './waiting.js';

// With this much unread and no read waiting, the peer has to wait.
const READ_AHEAD_BYTES = 128 * 1024;
// Enough for what the system holds from a peer that has gone.
const LAST_READ_AHEAD_BYTES = 16 * 2 ** 20;

interface WaitingRead {
  take: Taker<unknown>;
  timeout: number;
  resolve(value: unknown): void;
  reject(reason: unknown): void;
  unwatch(): void;
}

/** The receiving half of a connection: one buffer, and the reads that wait on it in turn. */
export class Reader {
  bytesRead = 0;
  /** The peer has ended its side, though bytes may still be buffered. */
  ended = false;
  /** Some read has rejected with the connection's failure. */
  reportedFailure = false;
  readonly #queue = new ByteQueue();
  readonly #waiting: WaitingRead[] = [];
  readonly #address: string;
  readonly #blamePeer: (error: unknown) => void;
  /** For a read that finds no other waiting, as nearly all do. */
  readonly #alarm = new Alarm(() => {
    const read = this.#waiting[0] as WaitingRead;
    this.#giveUp(read, timedOut(this.#address, 'reading', read.timeout));
  });
  #stream: Duplex | undefined;
  #isSocket = false;
  #flowing = false;
  #draining = false;
  #readAhead = READ_AHEAD_BYTES;
  #isReset = false;
  #failure: { reason: unknown } | undefined;
  #refusing = false;

  /** `blamePeer` hears of the errors that reads get from what the peer sends or does not send. */
  constructor(address: string, blamePeer: (error: unknown) => void) {
    this.#address = address;
    this.#blamePeer = blamePeer;
  }

  get buffered(): number {
    return this.#queue.length;
  }

  get isWaiting(): boolean {
    return this.#waiting.length > 0;
  }

  /** Without `readAhead`, the stream is left alone until the first read. */
  attach(stream: Duplex, readAhead: boolean): void {
    this.#stream = stream;
    this.ended = stream.readableEnded || (!stream.readable && !stream.destroyed);
    stream.pause().on('data', this.#onData).on('end', this.#onEnd);
    this.#isSocket = stream instanceof Socket;
    setReceiver(stream, this.#onData);
    if (readAhead) this.#flow(true);
  }

  /** Lets go of the stream, and gives the bytes that were taken from it but not read. */
  detach(): Buffer {
    this.#flow(false);
    this.#stream?.off('data', this.#onData).off('end', this.#onEnd);
    if (this.#stream !== undefined) setReceiver(this.#stream, undefined);
    this.#stream = undefined;
    this.#alarm.release();
    return this.#queue.take(this.#queue.length);
  }

  read<T>(take: Taker<T>, patience: Patience): Promise<T | null> {
    if (this.#waiting.length === 0) {
      const value = this.#attempt(take);
      if (value !== undefined) return Promise.resolve(value);
    }
    return this.#wait(take, patience);
  }

  /** From now on, throws away what would otherwise hold up the peer's end. */
  drain(): void {
    this.#draining = true;
    this.#flow(true);
  }

  /**
   * Takes in the rest from a peer that has gone, so that the descriptor is freed even if nobody
   * reads. The system tells of a reset only once, so after `isReset` its end is not the peer's.
   */
  readToEnd(isReset: boolean): void {
    this.#isReset = isReset;
    this.#readAhead = LAST_READ_AHEAD_BYTES;
    this.#flow(true);
  }

  /** No more bytes will come. Those that have come can still be read. */
  fail(reason: unknown): void {
    const stream = this.#stream?.off('data', this.#onData);
    if (stream && !this.#refusing) for (const chunk of leftoverChunks(stream)) this.#onData(chunk);
    this.#failure ??= { reason };
    this.#alarm.release();
    this.#serve();
  }

  /** Every read rejects from now on. */
  refuse(reason: unknown): void {
    this.#refusing = true;
    this.#failure = { reason };
    this.#queue.skip(this.#queue.length);
    this.#serve();
  }

  #attempt<T>(take: Taker<T>): T | null | undefined {
    if (!this.#refusing) {
      try {
        const value = take(this.#queue, this.#address);
        if (value !== undefined) return value;
        if (this.ended) return this.#atEnd();
      } catch (error) {
        this.#blamePeer(error);
        throw error;
      }
    }
    if (this.#failure === undefined) return undefined;
    this.reportedFailure = true;
    throw this.#failure.reason;
  }

  #atEnd(): null {
    if (this.#queue.length === 0) return null;
    throw closed(
      this.#address,
      `the peer ended in mid-read, after ${this.#queue.length} bytes; read() gives those`,
    );
  }

  #wait<T>(take: Taker<T>, patience: Patience): Promise<T | null> {
    return new Promise((resolve, reject) => {
      const { signal, timeout } = patience;
      const read: WaitingRead = { take, timeout, resolve, reject, unwatch: ignore };
      if (this.#waiting.length > 0) {
        read.unwatch = watch(patience, this.#address, 'reading', (why) => this.#giveUp(read, why));
      } else {
        if (timeout > 0) this.#alarm.set(timeout, !this.#isSocket);
        if (signal) read.unwatch = onAbort(signal, () => this.#giveUp(read, signal.reason));
      }
      this.#waiting.push(read);
      this.#flow(true);
    });
  }

  #giveUp(read: WaitingRead, reason: unknown): void {
    if (read === this.#waiting[0]) this.#alarm.cancel();
    this.#waiting.splice(this.#waiting.indexOf(read), 1);
    read.unwatch();
    this.#blamePeer(reason);
    read.reject(reason);
    this.#serve();
  }

  #serve(): void {
    for (let read = this.#waiting[0]; read !== undefined; read = this.#waiting[0]) {
      try {
        const value = this.#attempt(read.take);
        if (value === undefined) return;
        read.resolve(value);
      } catch (error) {
        read.reject(error);
      }
      if (this.#waiting.length === 1) this.#waiting.pop();
      else this.#waiting.shift();
      this.#alarm.cancel();
      read.unwatch();
    }
  }

  #flow(flowing: boolean): void {
    if (flowing === this.#flowing) return;
    this.#flowing = flowing;
    if (flowing) this.#stream?.resume();
    else this.#stream?.pause();
  }

  readonly #onData = (chunk: unknown): void => {
    try {
      const bytes = Buffer.isBuffer(chunk) ? chunk : asBytes(toBytes(chunk, "a stream's chunk"));
      this.bytesRead += bytes.length;
      if (this.#refusing) return;
      this.#queue.append(bytes);
    } catch (error) {
      this.#stream?.destroy(error as Error);
      return;
    }
    this.#serve();
    if (this.#queue.length < this.#readAhead || this.#waiting.length > 0) return;
    if (this.#draining) this.refuse(closed(this.#address, 'the connection is closing'));
    else this.#flow(false);
  };

  readonly #onEnd = (): void => {
    this.ended = !this.#isReset;
    this.#serve();
  };
}
