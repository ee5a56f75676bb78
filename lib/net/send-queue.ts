// A write is done once the system has the bytes, which may be megabytes before the peer has them.
// Node cannot ask a socket how many are left, but Linux lists that for TCP.
import { fstatSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import type { Server, Socket } from 'node:net';
import { now, setTimeout } from '../core/timers.js';

/** What Node keeps under a socket. Other runtimes have less of it. */
interface Handle {
  fd?: number;
  bytesWritten?: number;
  writeQueueSize?: number;
}

export function handleOf(socket: Socket | Server | undefined): Handle {
  return (socket && Reflect.get(socket, '_handle')) ?? {};
}

/** One of the kernel's lists. Reading it takes long, so all who ask share the next reading. */
class SocketTable {
  readonly #path: string;
  #next: Promise<Map<number, number>> | undefined;
  #last: Promise<unknown> | undefined;
  #restUntil = 0;

  constructor(path: string) {
    this.#path = path;
  }

  /** The lengths of the send queues by inode, from a reading that starts after this call. */
  queues(): Promise<Map<number, number>> {
    this.#next ??= this.#readInTurn();
    return this.#next;
  }

  async #readInTurn(): Promise<Map<number, number>> {
    await this.#last;
    const rest = this.#restUntil - now();
    if (rest > 0) await new Promise<void>((resolve) => setTimeout(resolve, rest));
    [this.#last, this.#next] = [this.#next, undefined];
    const start = now();
    const queues = new Map<number, number>();
    for (const line of (await readFile(this.#path, 'latin1').catch(() => '')).split('\n')) {
      const [, , , , sendQueue = '', , , , , inode] = line.trim().split(/ +/);
      queues.set(Number(inode), Number.parseInt(sendQueue, 16));
    }
    this.#restUntil = now() + Math.min(2 * (now() - start), 200);
    return queues;
  }
}

const TABLES: Record<string, SocketTable | undefined> = {
  IPv4: new SocketTable('/proc/self/net/tcp'),
  IPv6: new SocketTable('/proc/self/net/tcp6'),
};

/** The bytes that the peer's system has yet to acknowledge, or 0 where that cannot be known. */
export async function unacknowledgedBytes(socket: Socket | undefined): Promise<number> {
  const { fd = -1 } = handleOf(socket);
  if (process.platform !== 'linux' || fd < 0) return 0;
  const table = TABLES[socket?.remoteFamily ?? ''];
  if (table === undefined) return 0;
  const { ino } = fstatSync(fd);
  // A reading can miss a row while other sockets come and go.
  return (await table.queues()).get(ino) ?? (await table.queues()).get(ino) ?? 0;
}
