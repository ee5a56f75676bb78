import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import { nextTurn } from '#platform';
import { type Data, type Input, toBytes, toInput } from '../core/bytes.js';
import { now } from '../core/timers.js';
import { closed, fromStreamError, isPeerGone } from './errors.js';
import type { Patience } from './options.js';
import { watch } from './waiting.js';

/** One piece of data, or several that go out together. */
export type Pieces = Data | readonly Data[];

const NOTHING = Buffer.alloc(0);
const DONE = Promise.resolve();
// Below this size a copy is cheaper than a gathering write.
const JOIN_BELOW_BYTES = 8192;
// IOV_MAX: more pieces than this would take several system calls.
const MAX_GATHERED_PIECES = 1024;
// A peer that keeps up never makes us wait, which would starve every other connection.
const BYTES_PER_TURN = 8 * 2 ** 20;
const COST_OF_A_WRITE = 2048;
// Reading the clock for every small write would show.
const BYTES_PER_TIMESTAMP = 32 * 1024;

export function toPieces(data: Pieces): Input[] {
  if (!Array.isArray(data)) return [toInput(data)];
  return Array.from(data, (piece) => toInput(piece, 'each piece of data'));
}

export function totalLength(pieces: Input[]): number {
  let total = 0;
  for (const piece of pieces) {
    total += typeof piece === 'string' ? Buffer.byteLength(piece) : piece.length;
  }
  return total;
}

type Done = (error?: Error | null) => void;

/**
 * A stream destroys itself when it hears that a write has failed, and with it what the peer had
 * sent. So if the peer has gone and `takeOver` agrees, it never hears, and that write never ends.
 */
export function interceptFailedWrites(stream: Duplex, takeOver: (error: Error) => boolean): void {
  const { _write: write, _writev: writev, _final: final } = stream;
  const guard =
    (done: Done): Done =>
    (error) => {
      if (!error || !isPeerGone(error) || !takeOver(error)) done(error);
    };
  if (write) stream._write = (data, type, done) => write.call(stream, data, type, guard(done));
  if (writev) stream._writev = (chunks, done) => writev.call(stream, chunks, guard(done));
  if (final) stream._final = (done) => final.call(stream, guard(done));
}

interface WaitingWrite {
  /** Done when this many writes are. */
  count: number;
  resolve(): void;
  reject(reason: unknown): void;
  unwatch(): void;
}

/** The sending half of a connection. */
export class Writer {
  bytesWritten = 0;
  /** When the stream last took many bytes. */
  lastWriteAt = 0;
  ended = false;
  /** Some write has rejected with the connection's failure. */
  reportedFailure = false;
  readonly #address: string;
  readonly #abandon: (reason: unknown) => void;
  readonly #waiting: WaitingWrite[] = [];
  #stream: Duplex;
  #started = 0;
  #finished = 0;
  /** The end counts as one more write. */
  #endCounted = false;
  #costSinceWaiting = 0;
  #nextTimestampAt = 0;
  #failure: { reason: unknown } | undefined;

  /** `abandon` must destroy the connection and call `fail`. */
  constructor(stream: Duplex, address: string, abandon: (reason: unknown) => void) {
    this.#stream = stream;
    this.#address = address;
    this.#abandon = abandon;
    this.ended = stream.writableEnded || (!stream.writable && !stream.destroyed);
  }

  /** Whether the stream has taken every byte that was written. */
  get isFlushed(): boolean {
    return this.#finished >= this.#started - (this.#endCounted ? 1 : 0);
  }

  get isWaiting(): boolean {
    return this.#waiting.length > 0;
  }

  switchTo(stream: Duplex): void {
    this.#stream = stream;
  }

  /** Once this resolves, the caller may change the memory of `pieces`. */
  write(pieces: Input[], patience: Patience): Promise<void> {
    this.#throwIfFailed();
    if (this.ended) throw closed(this.#address, 'cannot write, since this side has ended');
    const stream = this.#stream;
    const size = totalLength(pieces);
    if (size === 0) return DONE;
    this.bytesWritten += size;
    if (this.bytesWritten >= this.#nextTimestampAt) {
      this.#nextTimestampAt = this.bytesWritten + BYTES_PER_TIMESTAMP;
      this.lastWriteAt = now();
    }
    let mustWait: boolean;
    if (stream instanceof Socket) {
      mustWait = this.#sendToSocket(stream, pieces, size);
    } else {
      // Other streams may keep a chunk for as long as they like, so they get a copy.
      mustWait = !this.#send(join(pieces, size));
    }
    if (stream.errored) this.#onWritten(stream.errored);
    this.#costSinceWaiting += size + COST_OF_A_WRITE;
    mustWait ||= this.#failure !== undefined;
    if (!mustWait && this.#costSinceWaiting < BYTES_PER_TURN) return DONE;
    this.#costSinceWaiting = 0;
    return mustWait ? this.flush(patience, 'writing') : nextTurn();
  }

  end(patience: Patience): Promise<void> {
    if (!this.ended && this.#failure === undefined) {
      this.ended = true;
      this.#endCounted = true;
      this.#started++;
      this.#stream.end(this.#onWritten);
    }
    return this.flush(patience, 'ending');
  }

  /** Bytes cannot be taken back, so giving up on them costs the connection. */
  flush(patience: Patience, activity: string): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#endCounted && this.#finished === this.#started) return resolve();
      this.#throwIfFailed();
      if (this.#finished === this.#started) return resolve();
      const unwatch = watch(patience, this.#address, activity, this.#abandon);
      this.#waiting.push({ count: this.#started, resolve, reject, unwatch });
    });
  }

  fail(reason: unknown): void {
    this.#failure ??= { reason };
    for (const write of this.#waiting.splice(0)) {
      this.reportedFailure = true;
      write.unwatch();
      write.reject(reason);
    }
  }

  #throwIfFailed(): void {
    if (this.#failure === undefined) return;
    this.reportedFailure = true;
    throw this.#failure.reason;
  }

  #send(piece: Input): boolean {
    this.#started++;
    return this.#stream.write(piece, this.#onWritten);
  }

  /** Gives whether some of it is still waiting for the system. */
  #sendToSocket(socket: Socket, pieces: Input[], size: number): boolean {
    const mustJoin = size < JOIN_BELOW_BYTES || pieces.length > MAX_GATHERED_PIECES;
    if (pieces.length === 1 || mustJoin) {
      const piece = pieces.length === 1 ? (pieces[0] as Input) : join(pieces, size);
      if (socket instanceof TLSSocket) {
        this.#send(piece);
      } else {
        // A plain write is usually done on return, and a callback would cost it a tick.
        socket.write(piece);
        if (socket.writableLength === 0) return false;
        this.#send(NOTHING);
      }
    } else {
      socket.cork();
      for (const piece of pieces) this.#send(piece);
      socket.uncork();
    }
    return socket.writableLength > 0;
  }

  // One callback for all writes, which lets Node batch the calls to it.
  readonly #onWritten = (error?: Error | null): void => {
    if (error) {
      this.#abandon(fromStreamError(this.#address, this.#stream.errored ?? error));
      return;
    }
    // Node reports success for a write that destroying the socket cut short.
    if (this.#stream.destroyed && !this.#stream.writableFinished) return;
    this.#finished++;
    while (this.#waiting.length > 0 && (this.#waiting[0] as WaitingWrite).count <= this.#finished) {
      const write = this.#waiting.shift() as WaitingWrite;
      if (!this.ended) this.lastWriteAt = now();
      write.unwatch();
      write.resolve();
    }
  };
}

function join(pieces: Input[], size: number): Buffer {
  return Buffer.concat(
    pieces.map((piece) => toBytes(piece)),
    size,
  );
}
