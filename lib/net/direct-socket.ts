// Sockets that can hand their bytes straight to one receiver. The stream's machinery, with its
// extra tick for every read, is otherwise a good part of a small round trip.
import { Socket, type SocketConstructorOpts } from 'node:net';
import type { Duplex } from 'node:stream';

const BLOCK_BYTES = 64 * 1024;
const receiver = Symbol('receiver');

type Receiver = (chunk: Buffer) => void;
type DirectSocket = Socket & { [receiver]?: Receiver | undefined };

// Shared by all sockets, since a read into it is copied out before the next can start.
let scratch: Buffer | undefined;

function pushDirectly(
  this: DirectSocket,
  chunk: Buffer | null,
  encoding?: BufferEncoding,
): boolean {
  const receive = this[receiver];
  if (receive === undefined || chunk === null || !this.readableFlowing || this.readableLength > 0) {
    return Socket.prototype.push.call(this, chunk, encoding);
  }
  receive(chunk);
  return true;
}

/** Only for sockets of our own, since other `data` listeners would miss what goes directly. */
export function makeDirect(socket: Socket): Socket {
  return Object.assign(socket, { push: pushDirectly, [receiver]: undefined });
}

/** Without a receiver, a direct socket is an ordinary stream. Other streams are left alone. */
export function setReceiver(stream: Duplex, receive: Receiver | undefined): void {
  if (receiver in stream) stream[receiver] = receive;
}

/** A direct socket that also spares small reads the 64 KiB that Node allocates for each. */
export function socketForDialling(fd?: number): Socket {
  scratch ??= Buffer.allocUnsafeSlow(BLOCK_BYTES);
  const shared = scratch;
  let next = shared;
  function onRead(size: number): boolean {
    const block = next;
    // During a bulk transfer, a new block is cheaper than a copy.
    const isBulk = size >= BLOCK_BYTES / 2;
    next = isBulk ? Buffer.allocUnsafeSlow(BLOCK_BYTES) : shared;
    if (isBulk && block !== shared) return socket.push(block.subarray(0, size));
    const chunk = Buffer.allocUnsafe(size);
    block.copy(chunk, 0, 0, size);
    return socket.push(chunk);
  }
  const onread = { buffer: () => next, callback: onRead };
  // Without `manualStart`, Node would read from the descriptor before it has connected.
  const options = { allowHalfOpen: true, onread, fd, manualStart: fd !== undefined };
  const socket = makeDirect(new Socket(options as SocketConstructorOpts));
  return socket;
}
