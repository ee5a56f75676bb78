import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { nextTurn } from '#platform';
import { type Data, type Input, toBytes, toInput } from '../core/bytes.js';
import { closed, fromStreamError } from './errors.js';
import type { Patience } from './options.js';
import { watch } from './waiting.js';

/** One piece of data, or several that go out together. */
export type Pieces = Data | readonly Data[];

const DONE = Promise.resolve();
// Below this size a copy is cheaper than a gathering write.
const JOIN_BELOW_BYTES = 8192;
// IOV_MAX: more pieces than this would take several system calls.
const MAX_GATHERED_PIECES = 1024;
// A peer that keeps up never makes us wait, which would starve every other connection.
const WRITES_PER_TURN = 256;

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
  #writesThisTurn = 0;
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
    let mustWait: boolean;
    if (stream instanceof Socket) {
      this.#sendToSocket(pieces, size);
      mustWait = stream.writableLength > 0;
    } else {
      // Other streams may keep a chunk for as long as they like, so they get a copy.
      mustWait = !this.#send(join(pieces, size));
    }
    if (stream.errored) this.#onWritten(stream.errored);
    if (mustWait || this.#failure !== undefined) return this.flush(patience, 'writing');
    if (++this.#writesThisTurn < WRITES_PER_TURN) return DONE;
    this.#writesThisTurn = 0;
    return nextTurn();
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
    return this.#stream.write(piece, 'utf8', this.#onWritten);
  }

  #sendToSocket(pieces: Input[], size: number): void {
    if (pieces.length === 1) {
      this.#send(pieces[0] as Input);
    } else if (size < JOIN_BELOW_BYTES || pieces.length > MAX_GATHERED_PIECES) {
      this.#send(join(pieces, size));
    } else {
      this.#stream.cork();
      for (const piece of pieces) this.#send(piece);
      this.#stream.uncork();
    }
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
