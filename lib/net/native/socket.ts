import type {
  Failure,
  IcmpError,
  SocketAddress,
  SocketBinding,
  SocketFamily,
  SocketType,
} from '../../../binding.js';
import { withoutMapping } from '../address.js';
import { fromIcmp, type NetError } from '../errors.js';
import { ignore } from '../waiting.js';
import { checked, failures, isFailure, systemError } from './addon.js';

export const families = { ip4: 0, ip6: 1, unix: 2, packet: 3 } as const;
export const types = { stream: 0, datagram: 1, raw: 2 } as const;

const [READABLE, WRITABLE] = [1, 2];

/** Node's own sockets are then bound by the primary process, for all workers. */
export function isClusterWorker(): boolean {
  return Reflect.get(process.getBuiltinModule('node:cluster'), 'isWorker') === true;
}

/** A descriptor of the addon's, and who waits for it. */
export class NativeSocket {
  readonly binding: SocketBinding;
  readonly family: SocketFamily;
  /** -1 once it is closed, so that no call can reach the descriptor's next owner. */
  descriptor = -1;
  #onReadable: (() => void) | undefined;
  readonly #onWritable = new Set<() => void>();
  #watched = 0;

  private constructor(binding: SocketBinding, family: SocketFamily) {
    this.binding = binding;
    this.family = family;
  }

  static open(
    binding: SocketBinding,
    family: SocketFamily,
    type: SocketType,
    protocol = 0,
  ): NativeSocket | Failure {
    const socket = new NativeSocket(binding, family);
    socket.descriptor = binding.open(family, type, protocol, (events) => socket.#onReady(events));
    return isFailure(socket.descriptor) ? socket.descriptor : socket;
  }

  /** An address of this socket's family. `about` is what an error calls it. */
  address(name: string | Uint8Array, number: number, about: string): SocketAddress {
    const bytes = typeof name === 'string' ? Buffer.from(name) : name;
    return checked(this.binding.composeAddress(this.family, bytes, number), 'address', about);
  }

  bind(local: SocketAddress, about: string): void {
    const result = this.binding.bind(this.descriptor, local);
    if (!isFailure(result)) return;
    const isUnshared =
      result === failures.EADDRINUSE && this.family <= families.ip6 && isClusterWorker();
    const advice = "with these options, a cluster's workers share a port only through reusePort";
    throw systemError(result, 'bind', about, isUnshared ? advice : '');
  }

  /** Empties the queue that the option `icmpErrors` fills. */
  takeIcmpErrors(): IcmpError[] {
    const reports: IcmpError[] = [];
    for (;;) {
      const report = this.binding.receiveIcmpError(this.descriptor);
      if (typeof report === 'number') return reports;
      reports.push(report);
    }
  }

  /** `destination` is where the packet was going. */
  explain({ errno, type, code, mtu, reporter }: IcmpError, destination: string): NetError {
    const from = withoutMapping(this.binding.splitAddress(reporter).name.toString());
    const report = { type, code, from, mtu: mtu === 0 ? undefined : mtu };
    return fromIcmp(destination, report, systemError(errno, 'recvmsg', destination));
  }

  /** Calls back whenever there is something to receive, until it is given undefined. */
  whileReadable(callback: (() => void) | undefined): void {
    this.#onReadable = callback;
    this.#watch();
  }

  /** Calls back whenever there is room to send. The result cancels that. */
  whileWritable(callback: () => void): () => void {
    if (this.descriptor < 0) return ignore;
    this.#onWritable.add(callback);
    this.#watch();
    return () => {
      this.#onWritable.delete(callback);
      this.#watch();
    };
  }

  /** Gives the descriptor to one of Node's sockets. */
  release(): number {
    const { descriptor } = this;
    this.binding.release(descriptor);
    this.descriptor = -1;
    return descriptor;
  }

  close(): void {
    this.binding.close(this.descriptor);
    this.descriptor = -1;
  }

  #watch(): void {
    const events = (this.#onReadable ? READABLE : 0) | (this.#onWritable.size > 0 ? WRITABLE : 0);
    if (events !== this.#watched) this.binding.watch(this.descriptor, events);
    this.#watched = events;
  }

  #onReady(events: number): void {
    if (events & READABLE) this.#onReadable?.();
    if (events & WRITABLE) for (const callback of this.#onWritable) callback();
  }
}
