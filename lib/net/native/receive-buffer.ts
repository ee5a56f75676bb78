// Where the addon's sockets read to. Datagrams land one after another in a block, and are handed
// out as views of it, which is quicker than allocating and copying each.
import type { NativeSocket } from './socket.js';

/** Above what Linux can send on a Unix socket with pages of 4 KiB. */
export const MAX_DATAGRAM_BYTES = 8 * 2 ** 20;

const [MIN_BLOCK_BYTES, MAX_BLOCK_BYTES] = [64 * 1024, 256 * 1024];
const DATAGRAMS_PER_BLOCK = 16;

/** What `receive` has read holds only until the next read, on any socket. */
class ReceiveBuffer {
  /** Whether the socket's datagram before this one came from somewhere else. */
  hasNewSender = false;
  #block: Buffer = Buffer.alloc(0);
  #used = 0;

  /** Gives the datagram's size, or a failure. */
  receive({ binding, descriptor }: NativeSocket, isStamped: boolean): number {
    const receive = isStamped ? binding.receiveStamped : binding.receive;
    const result = receive(descriptor, this.#block, this.#used);
    this.hasNewSender = (result & 1) === 1;
    return result < 0 ? result : result >> 1;
  }

  take({ binding }: NativeSocket, size: number): Buffer {
    let data = this.#block.subarray(this.#used, this.#used + size);
    if (data.length < size) {
      const whole = Buffer.allocUnsafe(size);
      binding.copyOverflow(whole.subarray(data.copy(whole)));
      data = whole;
    }
    // Aligned as Node's own are, for callers who lay a wider typed array over it.
    const step = (size + 7) & ~7;
    this.#used += step;
    if (this.#used + step > this.#block.length) this.#startBlock(step);
    return data;
  }

  #startBlock(step: number): void {
    const wanted = Math.min(DATAGRAMS_PER_BLOCK * step, MAX_BLOCK_BYTES);
    this.#block = Buffer.allocUnsafeSlow(Math.max(wanted, MIN_BLOCK_BYTES));
    // Or sending one datagram to a worker would empty its neighbours.
    process.getBuiltinModule('node:worker_threads').markAsUntransferable(this.#block.buffer);
    this.#used = 0;
  }
}

export const receiveBuffer: ReceiveBuffer = new ReceiveBuffer();
