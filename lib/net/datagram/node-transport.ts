import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import type { Patience } from '../options.js';
import type { OptionName, Settings } from '../socket-options.js';
import { ignore, within } from '../waiting.js';
import { type DatagramEndpoint, formatDatagramAddress } from './address.js';
import {
  type Destination,
  fromSendError,
  type Receiver,
  senderOf,
  type Transport,
} from './transport.js';

const SETTERS: Partial<Record<OptionName, (socket: Socket, value: number) => unknown>> = {
  ttl: (socket, value) => socket.setTTL(value),
  multicastTtl: (socket, value) => socket.setMulticastTTL(value),
  receiveBufferSize: (socket, value) => socket.setRecvBufferSize(value),
  sendBufferSize: (socket, value) => socket.setSendBufferSize(value),
  broadcast: (socket, value) => socket.setBroadcast(value === 1),
  multicastLoopback: (socket, value) => socket.setMulticastLoopback(value === 1),
};

/** Whether `node:dgram` can set an option on every system. */
export function nodeCanSet(name: OptionName): boolean {
  return name in SETTERS || name === 'reuseAddress' || name === 'ipv6Only';
}

/** UDP through `node:dgram`. */
export class NodeTransport implements Transport {
  readonly local: DatagramEndpoint;
  peer: string | undefined;
  readonly #socket: Socket;
  readonly #calls = new Set<(error: Error) => void>();

  private constructor(socket: Socket) {
    const { address, port } = socket.address();
    this.local = { scheme: 'udp', name: address, port };
    this.#socket = socket;
  }

  static async bind(
    { name, port }: DatagramEndpoint,
    settings: Settings,
    multicastInterface: string | undefined,
  ): Promise<NodeTransport> {
    const socket = createSocket({
      type: name.includes(':') ? 'udp6' : 'udp4',
      reuseAddr: settings.has('reuseAddress'),
      ipv6Only: settings.has('ipv6Only'),
    }).on('error', ignore);
    try {
      await once(socket.bind(port, name), 'listening');
      for (const [option, value] of settings) SETTERS[option]?.(socket, value as number);
      if (multicastInterface !== undefined) socket.setMulticastInterface(multicastInterface);
      return new NodeTransport(socket);
    } catch (error) {
      socket.close();
      throw error;
    }
  }

  /** Node keeps its handle under a symbol, and has no public way to it. */
  get descriptor(): number | undefined {
    const states = Object.getOwnPropertySymbols(this.#socket).map(
      (key): { handle?: { fd?: number } } | undefined => Reflect.get(this.#socket, key),
    );
    return states.find((state) => state?.handle)?.handle?.fd;
  }

  start(receiver: Receiver): void {
    this.#socket.on('message', (data, { address: name, port }) => {
      receiver.onDatagram({ data, ...senderOf({ scheme: 'udp', name, port }) });
    });
    // In connected mode, the system says here that nobody listens at the other end.
    this.#socket.on('error', (error) => {
      receiver.onError(fromSendError('udp', this.peer ?? formatDatagramAddress(this.local), error));
    });
  }

  async connect({ endpoint, address }: Destination): Promise<void> {
    await this.#call(address, (done) => this.#socket.connect(endpoint.port, endpoint.name, done));
    this.peer = formatDatagramAddress({ ...endpoint, name: this.#socket.remoteAddress().address });
  }

  send(data: Uint8Array, to: Destination | undefined, patience: Patience): Promise<void> {
    const copy = Buffer.from(data);
    const address = to?.address ?? (this.peer as string);
    const sent = this.#call(address, (done) => {
      if (to === undefined) this.#socket.send(copy, done);
      else this.#socket.send(copy, to.endpoint.port, to.endpoint.name, done);
    });
    return within(patience, address, 'sending', sent);
  }

  setMembership(change: 'join' | 'leave', group: string, on: string | undefined): void {
    this.#socket[change === 'join' ? 'addMembership' : 'dropMembership'](group, on);
  }

  bufferSize(name: 'receiveBufferSize' | 'sendBufferSize'): number {
    return this.#socket[name === 'sendBufferSize' ? 'getSendBufferSize' : 'getRecvBufferSize']();
  }

  close(reason: Error): Promise<void> {
    for (const reject of this.#calls) reject(reason);
    return new Promise((resolve) => this.#socket.close(resolve));
  }

  /** Node never calls back if the socket closes first. */
  #call(address: string, start: (done: (error?: Error | null) => void) => void): Promise<void> {
    return new Promise((resolve, reject) => {
      start((error) => {
        this.#calls.delete(reject);
        if (error) reject(fromSendError('udp', address, error));
        else resolve();
      });
      this.#calls.add(reject);
    });
  }
}
