// What a `DatagramSocket` needs of the socket under it. Node's serves UDP on every system, and the
// addon's serves all else.
import { codeOf } from '../../core/errors.js';
import { withoutMapping } from '../address.js';
import { closed, overLimit } from '../errors.js';
import type { Patience } from '../options.js';
import { type DatagramEndpoint, type DatagramScheme, formatDatagramAddress } from './address.js';

export interface Datagram {
  data: Buffer;
  /** The sender, as `sendTo` takes it. Empty for a Unix socket that is not bound. */
  address: string;
  /** Empty unless the sender has an IP address. */
  host: string;
  /** 0 unless the sender has one. */
  port: number;
  /** With the option `timestamps`, when the system received it, in milliseconds since 1970. */
  timestamp?: number;
}

export type Sender = Pick<Datagram, 'address' | 'host' | 'port'>;

export function senderOf(endpoint: DatagramEndpoint): Sender {
  const { scheme, name, port } = endpoint;
  return {
    address: name === '' ? '' : formatDatagramAddress(endpoint),
    host: scheme === 'udp' || scheme === 'ip' ? withoutMapping(name) : '',
    port,
  };
}

export interface Destination {
  /** Its host, if it has one, is an IP address of the socket's own family. */
  endpoint: DatagramEndpoint;
  /** What errors call it. */
  address: string;
}

export interface Receiver {
  onDatagram(datagram: Datagram): void;
  onError(error: Error): void;
}

const SIZE_LIMITS: Record<DatagramScheme, string> = {
  udp: 'UDP carries at most 65,507 bytes, and with mtuDiscovery what fits in mtu()',
  unixgram: 'it must fit in sendBufferSize',
  ip: 'IP carries at most 65,535 bytes, and with mtuDiscovery or headerIncluded one MTU',
  packet: "it must fit in the device's MTU",
};

/** Gives a system error our code if it means an absent peer or too large a datagram. */
export function fromSendError(scheme: DatagramScheme, address: string, cause: Error): Error {
  const code = codeOf(cause);
  if (code === 'ECONNREFUSED' || code === 'ENOENT') {
    return closed(address, 'nothing is bound there', { cause });
  }
  if (code !== 'EMSGSIZE') return cause;
  return overLimit(address, `the datagram is too large; ${SIZE_LIMITS[scheme]}`);
}

export interface Transport {
  readonly local: DatagramEndpoint;
  /** The address of the connected peer. */
  readonly peer: string | undefined;
  /** Undefined if Node does not tell it. */
  readonly descriptor: number | undefined;
  start(receiver: Receiver): void;
  /** Only where senders can be made to wait. */
  readonly setPaused?: ((isPaused: boolean) => void) | undefined;
  connect(to: Destination): Promise<void>;
  /** The caller may change `data` as soon as this returns. Without `to`, it goes to the peer. */
  send(data: Uint8Array, to: Destination | undefined, patience: Patience): Promise<void>;
  setMembership(change: 'join' | 'leave', group: string, on: string | undefined): void;
  bufferSize(name: 'receiveBufferSize' | 'sendBufferSize'): number;
  /** Sends that wait reject with `reason`. */
  close(reason: Error): Promise<void>;
}
