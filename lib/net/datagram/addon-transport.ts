import { nextTurn } from '#platform';
import type { Failure, SocketAddress } from '../../../binding.js';
import { overLimit } from '../errors.js';
import { checked, failures, isFailure, systemError } from '../native/addon.js';
import { MAX_DATAGRAM_BYTES, receiveBuffer } from '../native/receive-buffer.js';
import { families, type NativeSocket } from '../native/socket.js';
import type { Patience } from '../options.js';
import {
  type DatagramEndpoint,
  type DatagramScheme,
  decodeName,
  encodeName,
  formatDatagramAddress,
} from './address.js';
import { Backlog, type Route } from './backlog.js';
import {
  type Datagram,
  type Destination,
  fromSendError,
  type Receiver,
  type Sender,
  senderOf,
  type Transport,
} from './transport.js';

const DONE = Promise.resolve();
// A peer that keeps up, or keeps sending, would otherwise starve everything else.
const READS_PER_TURN = 64;
const SENDS_PER_TURN = 1024;
// While datagrams come one at a time, a second read is wasted. It is then left out this many times.
const SINGLE_READS = 63;

/** For a multicast group or interface, whose family may not be that of the socket. */
export function ipAddress({ binding }: NativeSocket, host: string): SocketAddress {
  const family = host.includes(':') ? families.ip6 : families.ip4;
  return checked(binding.composeAddress(family, Buffer.from(host), 0), 'address', host);
}

export interface Opened {
  socket: NativeSocket;
  scheme: DatagramScheme;
  hasTimestamps: boolean;
  hasIcmpErrors: boolean;
  /** Runs just before the socket is closed. */
  cleanUp?: (() => void) | undefined;
}

/** A bound socket of the addon's. */
export class AddonTransport implements Transport {
  readonly local: DatagramEndpoint;
  readonly setPaused: ((isPaused: boolean) => void) | undefined;
  peer: string | undefined;
  readonly #opened: Opened;
  readonly #socket: NativeSocket;
  readonly #backlog: Backlog;
  #receiver: Receiver | undefined;
  #isPaused = false;
  #sendsThisTurn = 0;
  #singleReads = 0;
  /** What `connect` was given. */
  #dialled: SocketAddress | undefined;
  #toPeer: Route;
  // Most datagrams go where the last one went, and come from where the last one came.
  #lastRoute: (Route & { destination: Destination }) | undefined;
  #lastSender: Sender | undefined;

  constructor(opened: Opened) {
    const { socket, scheme } = opened;
    this.#opened = opened;
    this.#socket = socket;
    this.#backlog = new Backlog(socket, (data, route) => this.#trySend(data, route));
    const local = checked(socket.binding.localAddress(socket.descriptor), 'getsockname', scheme);
    this.local = this.#endpointOf(local);
    this.#toPeer = { address: formatDatagramAddress(this.local), to: undefined };
    if (scheme === 'unixgram') this.setPaused = (isPaused) => this.#pause(isPaused);
  }

  get descriptor(): number {
    return this.#socket.descriptor;
  }

  start(receiver: Receiver): void {
    this.#receiver = receiver;
    this.#pause(false);
  }

  async connect({ endpoint, address }: Destination): Promise<void> {
    const { scheme } = this.#opened;
    // A raw socket has no use for a port, but without one the system does not call it connected.
    const dialled = this.#addressOf(scheme === 'ip' ? { ...endpoint, port: 1 } : endpoint, address);
    const result = this.#connect(dialled);
    if (isFailure(result)) throw this.#failure(result, 'connect', address);
    this.#dialled = dialled;
    this.#toPeer = {
      address: scheme === 'unixgram' ? address : (this.peer as string),
      to: undefined,
    };
  }

  send(data: Uint8Array, to: Destination | undefined, patience: Patience): Promise<void> {
    const route = to === undefined ? this.#toPeer : this.#routeTo(to);
    if (this.#backlog.holds(route) || !this.#trySend(data, route)) {
      this.#sendsThisTurn = 0;
      return this.#backlog.add(data, route, patience);
    }
    if (++this.#sendsThisTurn < SENDS_PER_TURN) return DONE;
    this.#sendsThisTurn = 0;
    return nextTurn();
  }

  setMembership(change: 'join' | 'leave', group: string, on: string | undefined): void {
    const socket = this.#socket;
    const result = socket.binding[`${change}Group`](
      socket.descriptor,
      ipAddress(socket, group),
      on === undefined ? undefined : ipAddress(socket, on),
    );
    checked(result, 'setsockopt', `to ${change} ${group}`);
  }

  bufferSize(name: 'receiveBufferSize' | 'sendBufferSize'): number {
    return checked(this.#socket.binding.getOption(this.descriptor, name), 'getsockopt', name);
  }

  async close(reason: Error): Promise<void> {
    this.#backlog.close(reason);
    this.#opened.cleanUp?.();
    this.#socket.close();
  }

  #pause(isPaused: boolean): void {
    this.#isPaused = isPaused;
    this.#socket.whileReadable(isPaused ? undefined : this.#read);
  }

  #failure(errno: Failure, syscall: string, address: string): Error {
    return fromSendError(this.#opened.scheme, address, systemError(errno, syscall, address));
  }

  #endpointOf(address: SocketAddress): DatagramEndpoint {
    const { scheme } = this.#opened;
    const { name, number } = this.#socket.binding.splitAddress(address);
    // A raw socket has its protocol in the place of a port.
    return { scheme, name: decodeName(name), port: scheme === 'udp' ? number : 0 };
  }

  #addressOf({ name, port }: DatagramEndpoint, address: string): SocketAddress {
    return this.#socket.address(encodeName(name), port, address);
  }

  #routeTo(destination: Destination): Route {
    if (this.#lastRoute?.destination !== destination) {
      const { endpoint, address } = destination;
      this.#lastRoute = { destination, address, to: this.#addressOf(endpoint, address) };
    }
    return this.#lastRoute;
  }

  #connect(to: SocketAddress): number {
    const { binding, descriptor } = this.#socket;
    const result = binding.connect(descriptor, to);
    const peer = isFailure(result) ? result : binding.peerAddress(descriptor);
    if (typeof peer === 'number') return peer;
    this.peer = formatDatagramAddress(this.#endpointOf(peer));
    return 0;
  }

  #trySend(data: Uint8Array, route: Route): boolean {
    const { hasIcmpErrors } = this.#opened;
    for (let isRetry = false; ; isRetry = true) {
      let result = this.#socket.binding.send(this.descriptor, data, route.to);
      if (result >= 0 || result === failures.EAGAIN) return result >= 0;
      // The device's queue has dropped it, of which the system is silent without that option.
      if (result === failures.ENOBUFS && hasIcmpErrors) return true;
      // An ICMP error about an earlier datagram fails the next send too, wherever that goes, and
      // even if there was no room for its report.
      if (this.#reportIcmpErrors() || (hasIcmpErrors && !isRetry)) continue;
      if (!isRetry && this.#hasLostPeer(result)) {
        result = this.#connect(this.#dialled as SocketAddress);
        if (result === 0) continue;
      }
      throw this.#failure(result, 'send', route.address);
    }
  }

  /** The system ties a Unix socket to the peer, not to its name, which a restarted peer binds anew. */
  #hasLostPeer(result: number): boolean {
    const isLost = result === failures.ECONNREFUSED || result === failures.ENOTCONN;
    return isLost && this.#opened.scheme === 'unixgram' && this.#dialled !== undefined;
  }

  /** Gives whether there were any. */
  #reportIcmpErrors(): boolean {
    if (!this.#opened.hasIcmpErrors) return false;
    const errors = this.#socket.takeIcmpErrors();
    for (const error of errors) {
      const destination = formatDatagramAddress(this.#endpointOf(error.destination));
      this.#receiver?.onError(this.#socket.explain(error, destination));
    }
    return errors.length > 0;
  }

  readonly #read = (): void => {
    const receiver = this.#receiver as Receiver;
    const limit = this.#singleReads-- > 0 ? 1 : READS_PER_TURN;
    for (let reads = 0; reads < limit && !this.#isPaused; reads++) {
      const size = receiveBuffer.receive(this.#socket, this.#opened.hasTimestamps);
      if (size >= 0) {
        this.#deliver(size, receiver);
        continue;
      }
      if (reads === 1) this.#singleReads = SINGLE_READS;
      // A wake-up with nothing to read comes from the queue of errors.
      if (size === failures.EAGAIN && reads > 0) return;
      if (!this.#reportIcmpErrors() && size !== failures.EAGAIN) {
        receiver.onError(this.#failure(size, 'recvmsg', this.#toPeer.address));
      }
      return;
    }
  };

  #deliver(size: number, receiver: Receiver): void {
    if (this.#lastSender === undefined || receiveBuffer.hasNewSender) {
      this.#lastSender = senderOf(this.#endpointOf(this.#socket.binding.lastSender()));
    }
    const { address, host, port } = this.#lastSender;
    if (size > MAX_DATAGRAM_BYTES) {
      const problem = `a datagram of ${size} bytes was dropped; the limit is ${MAX_DATAGRAM_BYTES}`;
      receiver.onError(overLimit(address || this.#toPeer.address, problem));
      return;
    }
    const datagram: Datagram = {
      data: receiveBuffer.take(this.#socket, size),
      address,
      host,
      port,
    };
    if (this.#opened.hasTimestamps) datagram.timestamp = this.#socket.binding.lastTimestamp();
    receiver.onDatagram(datagram);
  }
}
