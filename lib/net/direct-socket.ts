import { Socket, type SocketConstructorOpts } from 'node:net';

// Shared by all sockets, since each read is copied out before the next can start.
let scratch: Buffer | undefined;

/**
 * A socket that can hand its bytes straight to one receiver. That spares each read a 64 KiB
 * allocation and the stream's machinery. Node offers this only for sockets that we dial.
 */
export class DirectSocket extends Socket {
  /** While undefined, this is an ordinary stream. */
  receiver: ((chunk: Buffer) => void) | undefined;

  constructor() {
    scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
    const onread = { buffer: scratch, callback: (size: number) => this.#onRead(size) };
    super({ allowHalfOpen: true, onread } as SocketConstructorOpts);
  }

  /** Gives false to pause. */
  #onRead(size: number): boolean {
    const chunk = Buffer.allocUnsafe(size);
    (scratch as Buffer).copy(chunk, 0, 0, size);
    if (this.receiver === undefined || this.readableLength > 0) return this.push(chunk);
    this.receiver(chunk);
    return true;
  }
}
