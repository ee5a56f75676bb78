// Where the addon's sockets read to. Datagrams land one after another in a block, and are handed
// out as views of it, since allocating and copying each would cost a third of its time.
import type { SocketAddress } from '../../../binding.js';
import type { NativeSocket } from './socket.js';

/** Above what Linux can send on a Unix socket with pages of 4 KiB. */
export const MAX_DATAGRAM_BYTES = 8 * 2 ** 20;

const [MIN_BLOCK_BYTES, MAX_BLOCK_BYTES] = [8 * 1024, 256 * 1024];
const DATAGRAMS_PER_BLOCK = 16;
const [SENDER_SIZE_AT, SENDER_AT, OVERFLOW_AT] = [8, 9, 137];

/** What `receive` has read holds only until the next read, on any socket. */
class ReceiveBuffer {
  // Its pages cost nothing until a datagram overflows the block.
  readonly #area = Buffer.allocUnsafeSlow(OVERFLOW_AT + MAX_DATAGRAM_BYTES);
  #block: Buffer = Buffer.alloc(0);
  #used = 0;

  /** Gives the datagram's size, or a failure. */
  receive({ binding, descriptor }: NativeSocket, isStamped: boolean): number {
    const receive = isStamped ? binding.receiveStamped : binding.receive;
    return receive(descriptor, this.#block, this.#used, this.#area);
  }

  take(size: number): Buffer {
    const start = this.#used;
    const overflow = start + size - this.#block.length;
    let data = this.#block.subarray(start, start + size);
    if (overflow > 0) {
      data = Buffer.concat([data, this.#area.subarray(OVERFLOW_AT, OVERFLOW_AT + overflow)]);
    }
    // Aligned as Node's own are, for callers who lay a wider typed array over it.
    const step = (size + 7) & ~7;
    this.#used += step;
    if (this.#used + step > this.#block.length) this.#startBlock(step);
    return data;
  }

  timestamp(): number {
    return this.#area.readDoubleLE(0);
  }

  sender(): SocketAddress {
    const size = this.#area[SENDER_SIZE_AT] as number;
    return Buffer.from(this.#area.subarray(SENDER_AT, SENDER_AT + size));
  }

  isFrom(sender: SocketAddress): boolean {
    const area = this.#area;
    if (area[SENDER_SIZE_AT] !== sender.length) return false;
    for (let i = 0; i < sender.length; i++) if (area[SENDER_AT + i] !== sender[i]) return false;
    return true;
  }

  #startBlock(step: number): void {
    const wanted = Math.min(DATAGRAMS_PER_BLOCK * step, MAX_BLOCK_BYTES);
    this.#block = Buffer.allocUnsafeSlow(Math.max(wanted, MIN_BLOCK_BYTES));
    // Or sending one datagram to a worker would empty its neighbours.
    process.getBuiltinModule('node:worker_threads').markAsUntransferable(this.#block.buffer);
    this.#used = 0;
  }
}

let shared: ReceiveBuffer | undefined;

export function receiveBuffer(): ReceiveBuffer {
  shared ??= new ReceiveBuffer();
  return shared;
}
