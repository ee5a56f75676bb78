import type { Socket } from 'node:net';
import { clearInterval, setInterval, type Timer } from '../core/timers.js';
import type { Reader } from './reader.js';
import { handleOf, unacknowledgedBytes } from './send-queue.js';

const CHECKS_PER_TIMEOUT = 5;
// Less than this fits into a peer's receive buffer, and is not worth asking the system about.
const SMALL_BYTES = 64 * 1024;

/**
 * Calls back once a connection has made no progress for `timeout`. A socket's own timeout will not
 * do, since it sees neither reads from our buffer nor the progress of one write under TLS.
 */
export class IdleTimer {
  readonly #socket: Socket;
  readonly #reader: Reader;
  readonly #onIdle: () => void;
  #timer: Timer | undefined;
  #progress: number;
  #quietChecks = 0;
  #unacknowledged = 0;
  /** What had been sent when the peer last had all of it. */
  #delivered = 0;

  constructor(socket: Socket, reader: Reader, timeout: number, onIdle: () => void) {
    this.#socket = socket;
    this.#reader = reader;
    this.#onIdle = onIdle;
    this.#progress = this.#measure();
    const interval = Math.ceil(timeout / CHECKS_PER_TIMEOUT);
    this.#timer = setInterval(() => void this.#check(), interval).unref();
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  /** Bytes that the system has taken. */
  get #sent(): number {
    const { bytesWritten = this.#socket.bytesWritten, writeQueueSize = 0 } = handleOf(this.#socket);
    return bytesWritten - writeQueueSize;
  }

  /** Grows with each byte that arrives, is read, or is sent. */
  #measure(): number {
    return this.#socket.bytesRead + this.#reader.bytesRead - this.#reader.buffered + this.#sent;
  }

  #hasProgressed(): boolean {
    const before = this.#progress;
    this.#progress = this.#measure();
    return this.#progress !== before;
  }

  async #check(): Promise<void> {
    if (this.#hasProgressed()) this.#quietChecks = 0;
    else if (++this.#quietChecks === CHECKS_PER_TIMEOUT) {
      const isSending = this.#sent - this.#delivered >= SMALL_BYTES && (await this.#isSending());
      if (this.#timer === undefined || this.#quietChecks < CHECKS_PER_TIMEOUT) return;
      if (isSending || this.#hasProgressed()) this.#quietChecks = 0;
      else this.#onIdle();
    }
  }

  /** Whether the system's queue has moved since the last look. */
  async #isSending(): Promise<boolean> {
    const [before, sent] = [this.#unacknowledged, this.#sent];
    this.#unacknowledged = await unacknowledgedBytes(this.#socket);
    if (this.#unacknowledged === 0) this.#delivered = sent;
    return this.#unacknowledged !== before;
  }
}
