import { lookup } from 'node:dns/promises';
import { isIP, isIPv4 } from 'node:net';
import { onAbort } from '../../core/abort.js';
import { toBytes } from '../../core/bytes.js';
import { invalidValue, unsupported } from '../../core/errors.js';
import { knownOptions } from '../../core/options.js';
import type { Address } from '../address.js';
import { closed, wrongState } from '../errors.js';
import { Mailbox, Rejection } from '../mailbox.js';
import { socketsFor } from '../native/addon.js';
import { onlyWait, type Patience, WAIT_OPTIONS, type WaitOptions } from '../options.js';
import {
  applySettings,
  checkChanges,
  pathMtu,
  readOptions,
  type SocketOptions,
} from '../socket-options.js';
import { within } from '../waiting.js';
import { type Pieces, toPieces } from '../writer.js';
import { type DatagramScheme, formatDatagramAddress, parseDestination } from './address.js';
import type { Datagram, Destination, Transport } from './transport.js';

const NO_LIMIT: Patience = { signal: undefined, timeout: 0 };

function joinPieces(data: Pieces): Uint8Array {
  if (!Array.isArray(data)) return toBytes(data);
  return Buffer.concat(toPieces(data).map((piece) => toBytes(piece)));
}

/** A UDP, Unix datagram, raw IP or packet socket, with a bounded queue of what it has received. */
export class DatagramSocket implements AsyncIterable<Datagram>, AsyncDisposable {
  /** The bound address, with the port or the name that the system chose. */
  readonly address: string;
  /** 0 for all but UDP. */
  readonly port: number;
  readonly #transport: Transport;
  readonly #scheme: DatagramScheme;
  readonly #defaults: Patience;
  readonly #maxQueue: number;
  readonly #queue = new Mailbox<Datagram>();
  readonly #unwatch: () => void;
  #lastDestination: (Destination & { given: string }) | undefined;
  #isConnecting = false;
  #isPaused = false;
  #dropped = 0;
  #closing: Promise<void> | undefined;

  /** @internal */
  constructor(transport: Transport, maxQueue: number, { signal, timeout }: Patience) {
    this.address = formatDatagramAddress(transport.local);
    this.port = transport.local.port;
    this.#transport = transport;
    this.#scheme = transport.local.scheme;
    this.#defaults = { signal: undefined, timeout };
    this.#maxQueue = maxQueue;
    this.#unwatch = onAbort(signal, () => this.close());
    transport.start({
      onDatagram: (datagram) => this.#onDatagram(datagram),
      onError: (error) => this.#offer(new Rejection(error)),
    });
    this.#pauseIfFull();
  }

  /** The peer, in connected mode. */
  get remoteAddress(): string | undefined {
    return this.#transport.peer;
  }

  /** How many datagrams wait for `receive`. */
  get queued(): number {
    return this.#queue.size;
  }

  /** How many arrived while the queue was full. Those that the system dropped are not known. */
  get dropped(): number {
    return this.#dropped;
  }

  /** The size that the system granted, which may differ from the one asked for. */
  get receiveBufferSize(): number {
    return this.#open().bufferSize('receiveBufferSize');
  }

  get sendBufferSize(): number {
    return this.#open().bufferSize('sendBufferSize');
  }

  /** The options as the system has them now. */
  getOptions(): SocketOptions {
    return readOptions(socketsFor('getOptions'), this.#descriptor('getOptions'), this.#scheme);
  }

  setOptions(options: SocketOptions): void {
    applySettings(this.#descriptor('setOptions'), checkChanges(options, this.#scheme));
  }

  /** The path MTU to the connected peer, in bytes of a whole IP packet. */
  mtu(): number {
    return pathMtu(socketsFor('mtu'), this.#descriptor('mtu'), this.#scheme, this.#name);
  }

  // These three are not async functions, which would cost each call two more microtasks.

  /** The next datagram. There is no timeout unless one is given. */
  receive(options?: WaitOptions): Promise<Datagram> {
    try {
      const patience = options === undefined ? NO_LIMIT : onlyWait(options, 0);
      const datagram = this.#queue.take(patience, this.#name, 'receiving');
      this.#resumeIfRoom();
      return datagram;
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends `data`, or its pieces joined, as one datagram. */
  sendTo(data: Pieces, address: Address, options?: WaitOptions): Promise<void> {
    try {
      return this.#sendTo(joinPieces(data), address, this.#patience(options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends one datagram to the connected peer. */
  send(data: Pieces, options?: WaitOptions): Promise<void> {
    try {
      return this.#send(joinPieces(data), undefined, this.#patience(options));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Datagrams until the socket is closed. Leaving the loop early leaves it open. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Datagram> {
    return this.#queue.untilClosed(() => this.receive());
  }

  // There is no disconnect, because on Linux it also gives up a port that the system chose.

  /** From now on, sends only to `address` and receives only from it. */
  async connect(address: Address, options?: WaitOptions): Promise<void> {
    const patience = this.#patience(options);
    if (this.#scheme === 'packet') {
      throw wrongState(this.address, 'a packet socket cannot connect; bind it to the device');
    }
    const resolving = Promise.resolve(this.#resolve(address));
    const destination = await within(patience, String(address), 'connecting', resolving);
    this.#checkUnconnected();
    this.#isConnecting = true;
    try {
      await this.#open().connect(destination);
    } finally {
      this.#isConnecting = false;
    }
    for (const item of this.#queue.takeAll()) {
      if (item.address === this.remoteAddress) this.#queue.put(item);
    }
    this.#resumeIfRoom();
  }

  /** Joins a multicast group, on the interface with the given address or on the system's choice. */
  joinGroup(group: string, interfaceAddress?: string): void {
    this.#setMembership('join', group, interfaceAddress);
  }

  leaveGroup(group: string, interfaceAddress?: string): void {
    this.#setMembership('leave', group, interfaceAddress);
  }

  /** Closes at once, and drops the queue. */
  async close(options?: WaitOptions): Promise<void> {
    knownOptions(options, WAIT_OPTIONS);
    if (this.#closing === undefined) {
      const reason = closed(this.address, 'the socket is closed');
      this.#unwatch();
      this.#queue.close(reason);
      this.#closing = this.#transport.close(reason);
    }
    await this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  get #name(): string {
    return this.remoteAddress ?? this.address;
  }

  get #hasIp(): boolean {
    return this.#scheme === 'udp' || this.#scheme === 'ip';
  }

  #open(): Transport {
    if (this.#closing !== undefined) throw closed(this.address, 'the socket is closed');
    return this.#transport;
  }

  #descriptor(feature: string): number {
    socketsFor(feature);
    const { descriptor } = this.#open();
    if (descriptor !== undefined) return descriptor;
    throw unsupported(`${feature} needs the socket's descriptor, which this Node does not tell`);
  }

  #patience(options: WaitOptions | undefined): Patience {
    return options === undefined ? this.#defaults : onlyWait(options, this.#defaults.timeout);
  }

  #checkUnconnected(): void {
    if (this.remoteAddress === undefined && !this.#isConnecting) return;
    throw wrongState(this.#name, 'the socket is connected; use send, or bind another socket');
  }

  #setMembership(change: 'join' | 'leave', group: unknown, on: unknown): void {
    const transport = this.#open();
    if (!this.#hasIp) throw wrongState(this.address, 'only UDP and raw IP sockets have groups');
    if (typeof group !== 'string' || !isIP(group) || !/^(22[4-9]\.|23\d\.|ff\w\w:)/i.test(group)) {
      throw invalidValue('group must be a multicast address, in 224.0.0.0/4 or ff00::/8');
    }
    if (on !== undefined && on !== null && (typeof on !== 'string' || !isIP(on))) {
      throw invalidValue("interfaceAddress must be an interface's IP address, or '::%name'");
    }
    transport.setMembership(change, group, on ?? undefined);
  }

  #onDatagram(datagram: Datagram): void {
    const peer = this.remoteAddress;
    // The system may have queued a stranger's datagram before we connected.
    if (peer !== undefined && datagram.address !== peer) return;
    if (!this.#offer(datagram)) this.#dropped++;
  }

  #offer(item: Datagram | Rejection): boolean {
    const queue = this.#queue;
    const fits = queue.size < this.#maxQueue || queue.hasReceiver || !!this.#transport.setPaused;
    if (fits) queue.put(item);
    this.#pauseIfFull();
    return fits;
  }

  #pauseIfFull(): void {
    if (this.#queue.size >= this.#maxQueue && !this.#queue.hasReceiver) this.#setPaused(true);
  }

  #resumeIfRoom(): void {
    // Not at the first free place, since each change costs system calls.
    if (this.#isPaused && this.#queue.size <= this.#maxQueue / 2) this.#setPaused(false);
  }

  #setPaused(isPaused: boolean): void {
    this.#isPaused = isPaused;
    this.#transport.setPaused?.(isPaused);
  }

  /** A promise only if a host's name has to be looked up. */
  #resolve(address: Address): Destination | Promise<Destination> {
    const endpoint = parseDestination(address, this.#scheme);
    const text = formatDatagramAddress(endpoint);
    this.#open();
    if (!this.#hasIp) return { endpoint, address: text };
    const isIPv6 = this.#transport.local.name.includes(':');
    // Only UDP can reach IPv4 from IPv6.
    const family = isIPv6 ? (this.#scheme === 'udp' ? 0 : 6) : 4;
    const at = (host: string): Destination => {
      if (family === 0 || isIP(host) === family) {
        const name = isIPv6 && isIPv4(host) ? `::ffff:${host}` : host;
        return { endpoint: { ...endpoint, name }, address: text };
      }
      const other = this.#scheme === 'udp' ? 'udp://[::]:0' : isIPv6 ? 'ip://0.0.0.0' : 'ip://[::]';
      throw invalidValue(
        `${this.address} cannot reach an IPv${isIP(host)} address; bind ${other} instead`,
      );
    };
    if (isIP(endpoint.name)) return at(endpoint.name);
    return lookup(endpoint.name, family).then((found) => at(found.address));
  }

  #sendTo(bytes: Uint8Array, address: Address, patience: Patience): Promise<void> {
    const last = this.#lastDestination;
    if (last !== undefined && last.given === address) return this.#send(bytes, last, patience);
    const destination = this.#resolve(address);
    if ('then' in destination) {
      const copy = Buffer.from(bytes);
      const found = within(patience, String(address), 'sending', destination);
      return found.then((to) => this.#send(copy, to, patience));
    }
    if (typeof address !== 'string') return this.#send(bytes, destination, patience);
    this.#lastDestination = { ...destination, given: address };
    return this.#send(bytes, this.#lastDestination, patience);
  }

  #send(bytes: Uint8Array, to: Destination | undefined, patience: Patience): Promise<void> {
    const transport = this.#open();
    if (to !== undefined) {
      this.#checkUnconnected();
    } else if (this.#scheme === 'packet') {
      if (transport.local.name === '') throw wrongState(this.address, 'name a device, with sendTo');
    } else if (transport.peer === undefined) {
      throw wrongState(this.address, 'the socket is not connected; use sendTo, or connect first');
    }
    return transport.send(bytes, to, patience);
  }
}
