import type { Socket } from 'node:dgram';
import { isIP } from 'node:net';
import { invalidValue } from '../core/errors.js';
import { checkFlag, checkInteger } from '../core/options.js';
import { WAIT_OPTIONS } from './options.js';

export interface DatagramOptions {
  /** Closes the socket. */
  signal?: AbortSignal | undefined;
  /** The default for sending and connecting, in milliseconds. `receive` has none. */
  timeout?: number | undefined;
  /** How many datagrams may wait for `receive`; later ones are dropped. 1,024 by default. */
  maxQueue?: number | undefined;
  /** Allows sending to broadcast addresses. */
  broadcast?: boolean | undefined;
  ttl?: number | undefined;
  multicastTtl?: number | undefined;
  /** Whether this machine hears its own multicast datagrams. On by default. */
  multicastLoopback?: boolean | undefined;
  /** The address of the interface to send multicast from; `::%name` for IPv6. */
  multicastInterface?: string | undefined;
  receiveBufferSize?: number | undefined;
  sendBufferSize?: number | undefined;
  /** Lets several sockets bind one port, as multicast receivers do. */
  reuseAddress?: boolean | undefined;
  /** Keeps IPv4 senders from reaching `[::]`. */
  ipv6Only?: boolean | undefined;
}

const NUMERIC_SETTINGS = [
  ['ttl', 'setTTL', 1, 255],
  ['multicastTtl', 'setMulticastTTL', 0, 255],
  ['receiveBufferSize', 'setRecvBufferSize', 1, 2 ** 31 - 1],
  ['sendBufferSize', 'setSendBufferSize', 1, 2 ** 31 - 1],
] as const;

const FLAG_SETTINGS = [
  ['broadcast', 'setBroadcast'],
  ['multicastLoopback', 'setMulticastLoopback'],
] as const;

export const DATAGRAM_OPTIONS: readonly string[] = [
  ...WAIT_OPTIONS,
  ...[...NUMERIC_SETTINGS, ...FLAG_SETTINGS].map(([name]) => name),
  ...['multicastInterface', 'maxQueue', 'reuseAddress', 'ipv6Only'],
];

/** Applies the options that need a bound socket. */
export function configure(socket: Socket, options: DatagramOptions): void {
  for (const [name, setter, min, max] of NUMERIC_SETTINGS) {
    if (options[name] !== undefined) socket[setter](checkInteger(name, options[name], min, max));
  }
  for (const [name, setter] of FLAG_SETTINGS) {
    if (options[name] !== undefined) socket[setter](checkFlag(name, options[name], false));
  }
  const { multicastInterface } = options;
  if (multicastInterface === undefined) return;
  if (typeof multicastInterface !== 'string' || !isIP(multicastInterface)) {
    throw invalidValue("multicastInterface must be an interface's IP address, or '::%name'");
  }
  socket.setMulticastInterface(multicastInterface);
}
