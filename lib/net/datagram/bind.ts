import { lookup } from 'node:dns/promises';
import { lstatSync, rmSync } from 'node:fs';
import { isIP } from 'node:net';
import type { SocketBinding } from '../../../binding.js';
import { throwIfAborted } from '../../core/abort.js';
import { invalidValue } from '../../core/errors.js';
import { checkInteger, knownOptions } from '../../core/options.js';
import type { Address } from '../address.js';
import { bindOverStale } from '../bind.js';
import { checked, failures, socketsFor, systemError } from '../native/addon.js';
import { receiveBuffer } from '../native/receive-buffer.js';
import { families, NativeSocket, types } from '../native/socket.js';
import { checkWait, DEFAULT_TIMEOUT, WAIT_OPTIONS } from '../options.js';
import {
  applySettings,
  checkSettings,
  type DatagramSocketOptions,
  type Settings,
  settingsFor,
} from '../socket-options.js';
import { within } from '../waiting.js';
import { AddonTransport, ipAddress } from './addon-transport.js';
import {
  type DatagramEndpoint,
  type DatagramScheme,
  encodeName,
  formatDatagramAddress,
  parseDatagramAddress,
} from './address.js';
import { NodeTransport, nodeCanSet } from './node-transport.js';
import { DatagramSocket } from './socket.js';

const SETTINGS = [
  ...(['receiveBufferSize', 'sendBufferSize', 'ttl', 'mtuDiscovery', 'reusePort'] as const),
  ...(['device', 'broadcast', 'multicastTtl', 'multicastLoopback', 'reuseAddress'] as const),
  ...(['ipv6Only', 'icmpErrors', 'timestamps', 'headerIncluded'] as const),
];

export interface DatagramOptions extends DatagramSocketOptions {
  /** Closes the socket. */
  signal?: AbortSignal | undefined;
  /** The default for sending and connecting, in milliseconds. `receive` has none. */
  timeout?: number | undefined;
  /** How many datagrams may wait for `receive`. 1,024 by default. */
  maxQueue?: number | undefined;
  /** The address of the interface to send multicast from; `::%name` for IPv6. */
  multicastInterface?: string | undefined;
  /** For `ip://`, the IP protocol's number. For `packet:`, an EtherType; all by default. */
  protocol?: number | undefined;
}

const OPTIONS = [...WAIT_OPTIONS, ...SETTINGS, 'maxQueue', 'multicastInterface', 'protocol'];

const EVERY_ETHER_TYPE = 3;

const FEATURES = {
  unixgram: 'a unixgram: socket',
  ip: 'a raw ip:// socket',
  packet: 'a packet: socket',
};

function checkProtocol(scheme: DatagramScheme, protocol: unknown): number {
  if (scheme === 'packet') return checkInteger('protocol', protocol ?? EVERY_ETHER_TYPE, 0, 0xffff);
  if (scheme === 'ip' && protocol === undefined) {
    throw invalidValue("a raw IP socket needs the option protocol, such as ICMP's 1");
  }
  if (scheme === 'ip') return checkInteger('protocol', protocol, 1, 255);
  if (protocol === undefined) return 0;
  throw invalidValue('protocol is for ip:// and packet: addresses');
}

function checkMulticastInterface(scheme: DatagramScheme, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  if (scheme !== 'udp' && scheme !== 'ip') {
    throw invalidValue('multicastInterface is for udp:// and ip:// addresses');
  }
  if (typeof value === 'string' && isIP(value)) return value;
  throw invalidValue("multicastInterface must be an interface's IP address, or '::%name'");
}

function open(binding: SocketBinding, endpoint: DatagramEndpoint, protocol: number): NativeSocket {
  const { scheme, name } = endpoint;
  const ip = name.includes(':') ? families.ip6 : families.ip4;
  const family = { udp: ip, ip, unixgram: families.unix, packet: families.packet }[scheme];
  const type = scheme === 'ip' || scheme === 'packet' ? types.raw : types.datagram;
  // A packet socket gets its protocol when it is bound, or it would first hear every device.
  const socket = NativeSocket.open(binding, family, type, scheme === 'ip' ? protocol : 0);
  if (typeof socket !== 'number') return socket;
  const isDenied = type === types.raw && (socket === failures.EPERM || socket === failures.EACCES);
  const advice = isDenied ? 'raw IP and packet sockets need the capability CAP_NET_RAW' : '';
  throw systemError(socket, 'socket', formatDatagramAddress(endpoint), advice);
}

/** Gives a function that removes the socket's file, unless another has taken its place. */
function removerOf(name: string): () => void {
  // Not path.resolve, which would get `..` after a link wrong.
  const path = encodeName(name.startsWith('/') ? name : `${process.cwd()}/${name}`);
  const { dev, ino } = lstatSync(path);
  return () => {
    try {
      const now = lstatSync(path);
      if (now.dev === dev && now.ino === ino) rmSync(path);
    } catch {
      // A file that is left is stale, and the next bind replaces it.
    }
  };
}

async function bindInAddon(
  binding: SocketBinding,
  endpoint: DatagramEndpoint,
  protocol: number,
  settings: Settings,
  multicastInterface: string | undefined,
): Promise<AddonTransport> {
  const { scheme, name, port } = endpoint;
  const address = formatDatagramAddress(endpoint);
  const socket = open(binding, endpoint, protocol);
  const { descriptor } = socket;
  try {
    applySettings(descriptor, settings);
    const local = socket.address(encodeName(name), scheme === 'packet' ? protocol : port, address);
    const bind = (): void => socket.bind(local, address);
    const isFile = scheme === 'unixgram' && /^[^\0]/.test(name);
    if (isFile) await bindOverStale(name, bind);
    else bind();
    // Until it was bound, a raw socket heard what was meant for any address.
    for (
      let left = 1024;
      scheme === 'ip' && left > 0 && receiveBuffer.receive(socket, false) >= 0;
    )
      left--;
    if (multicastInterface !== undefined) {
      const result = binding.setMulticastInterface(
        descriptor,
        ipAddress(socket, multicastInterface),
      );
      checked(result, 'setsockopt', 'for multicastInterface');
    }
    return new AddonTransport({
      socket,
      scheme,
      hasTimestamps: settings.has('timestamps'),
      hasIcmpErrors: settings.has('icmpErrors'),
      cleanUp: isFile ? removerOf(name) : undefined,
    });
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** Binds `udp://host:port`, `unixgram:/path`, `unixgram:@name`, `ip://host` or `packet:device`. */
export async function bindDatagram(
  address: Address,
  options?: DatagramOptions,
): Promise<DatagramSocket> {
  const endpoint = parseDatagramAddress(address);
  const { scheme } = endpoint;
  const given = knownOptions(options, OPTIONS);
  const patience = checkWait(given, DEFAULT_TIMEOUT);
  const maxQueue = checkInteger('maxQueue', given.maxQueue ?? 1024, 0);
  const settings = settingsFor(scheme, checkSettings(given, SETTINGS, scheme));
  const multicastInterface = checkMulticastInterface(scheme, given.multicastInterface);
  const beyondNode = [...settings.keys()].find((name) => !nodeCanSet(name));
  const feature = scheme === 'udp' ? beyondNode && `the option ${beyondNode}` : FEATURES[scheme];
  const binding = feature === undefined ? undefined : socketsFor(feature);
  const protocol = checkProtocol(scheme, given.protocol);

  if (scheme === 'udp' || scheme === 'ip') {
    const name = formatDatagramAddress(endpoint);
    const found = await within(patience, name, 'binding', lookup(endpoint.name));
    endpoint.name = found.address;
    if (found.family !== 6) settings.delete('ipv6Only');
  }
  const transport = await (binding === undefined
    ? NodeTransport.bind(endpoint, settings, multicastInterface)
    : bindInAddon(binding, endpoint, protocol, settings, multicastInterface));
  const socket = new DatagramSocket(transport, maxQueue, patience);
  if (patience.signal?.aborted) await socket.close();
  throwIfAborted(patience.signal);
  return socket;
}
