// The options that the system keeps for a socket: what each takes, which sockets have it, and how
// the addon sets and reads it.
import type { SocketBinding } from '../../binding.js';
import { invalidType, invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { checkFlag, checkInteger, knownOptions } from '../core/options.js';
import { wrongState } from './errors.js';
import { checked, failures, isFailure, socketsFor, systemError } from './native/addon.js';
import { checkKeepAlive } from './options.js';

/** Those that are not for streams or for datagrams alone. */
interface CommonOptions {
  /** In bytes. Linux grants twice what is asked, up to its own limit. */
  receiveBufferSize?: number | undefined;
  sendBufferSize?: number | undefined;
  /** How many routers a packet may pass. */
  ttl?: number | undefined;
  /** `do` never fragments, `dont` always may, and `probe` also ignores the path's known MTU. */
  mtuDiscovery?: 'dont' | 'want' | 'do' | 'probe' | undefined;
  /** Lets several sockets bind one port, and has the system share out what arrives. */
  reusePort?: boolean | undefined;
  /** The only network interface to use, such as `eth0`. */
  device?: string | undefined;
}

export interface StreamOptions extends CommonOptions {
  /** Sends small writes at once. On by default. */
  noDelay?: boolean | undefined;
  /** TCP keepalive: milliseconds of silence before the first probe, or true for a minute. */
  keepAlive?: boolean | number | undefined;
  /** Milliseconds between probes. */
  keepAliveInterval?: number | undefined;
  /** How many probes may go unanswered. */
  keepAliveCount?: number | undefined;
}

export interface DatagramSocketOptions extends CommonOptions {
  /** Allows sending to broadcast addresses. */
  broadcast?: boolean | undefined;
  multicastTtl?: number | undefined;
  /** Whether this machine hears its own multicast datagrams. On by default. */
  multicastLoopback?: boolean | undefined;
  /** Lets several sockets bind one port, as multicast receivers do. */
  reuseAddress?: boolean | undefined;
  /** Keeps IPv4 peers from reaching `[::]`. */
  ipv6Only?: boolean | undefined;
  /** Has `receive` reject for each ICMP error about a datagram that was sent. */
  icmpErrors?: boolean | undefined;
  /** Gives each datagram the time at which the system received it. */
  timestamps?: boolean | undefined;
  /** Says that what a raw IP socket sends starts with its IP header. */
  headerIncluded?: boolean | undefined;
}

/** Every socket has some of these. */
export interface SocketOptions extends StreamOptions, DatagramSocketOptions {}

export type OptionName = keyof SocketOptions;

/** `ip` is raw IP, and a `tls://` address is `tcp`. */
export type SocketKind = 'tcp' | 'unix' | 'udp' | 'unixgram' | 'ip' | 'packet';

/** How a value is checked and turned into the system's form, and back. */
interface Form {
  encode(name: string, value: unknown): number | string;
  decode(value: number): unknown;
}

const flag: Form = { encode: (name, value) => Number(checkFlag(name, value)), decode: Boolean };

const count = (min: number, max: number): Form => ({
  encode: (name, value) => checkInteger(name, value, min, max),
  decode: Number,
});

// Linux counts whole seconds, up to 32,767.
const interval: Form = {
  encode: (name, value) => Math.ceil(checkInteger(name, value, 1, 32_767_000) / 1000),
  decode: (seconds) => seconds * 1000,
};

// Node sets it, in milliseconds.
const delay: Form = { encode: (_, value) => checkKeepAlive(value), decode: Boolean };

// In the order of Linux's numbers.
const MTU_MODES: readonly unknown[] = ['dont', 'want', 'do', 'probe'];

const mtuMode: Form = {
  encode(name, value) {
    if (MTU_MODES.includes(value)) return MTU_MODES.indexOf(value);
    throw invalidValue(`${name} must be 'do', 'dont', 'want' or 'probe'`);
  },
  decode: (value) => MTU_MODES[value],
};

const deviceName: Form = {
  encode(name, value) {
    if (typeof value !== 'string') throw invalidType(name, "an interface's name", value);
    // To the system, an empty name means every device.
    if (value === '')
      throw invalidValue(`${name} is empty; give an interface's name, such as eth0`);
    return value;
  },
  decode: String,
};

interface Definition {
  form: Form;
  kinds: readonly SocketKind[];
  /** It can be set only when the socket is opened. */
  isFixed?: true;
}

const OVER_IP: readonly SocketKind[] = ['tcp', 'udp', 'ip'];
const ALL: readonly SocketKind[] = [...OVER_IP, 'unix', 'unixgram', 'packet'];

const DEFINITIONS: Record<OptionName, Definition> = {
  receiveBufferSize: { form: count(1, 2 ** 31 - 1), kinds: ALL },
  sendBufferSize: { form: count(1, 2 ** 31 - 1), kinds: ALL },
  ttl: { form: count(1, 255), kinds: OVER_IP },
  mtuDiscovery: { form: mtuMode, kinds: OVER_IP },
  reusePort: { form: flag, kinds: ['tcp', 'udp'], isFixed: true },
  device: { form: deviceName, kinds: OVER_IP, isFixed: true },
  noDelay: { form: flag, kinds: ['tcp'] },
  keepAlive: { form: delay, kinds: ['tcp'] },
  keepAliveInterval: { form: interval, kinds: ['tcp'] },
  keepAliveCount: { form: count(1, 127), kinds: ['tcp'] },
  broadcast: { form: flag, kinds: ['udp', 'ip'] },
  multicastTtl: { form: count(0, 255), kinds: ['udp', 'ip'] },
  multicastLoopback: { form: flag, kinds: ['udp', 'ip'] },
  reuseAddress: { form: flag, kinds: ['udp'], isFixed: true },
  ipv6Only: { form: flag, kinds: ['tcp', 'udp'], isFixed: true },
  icmpErrors: { form: flag, kinds: ['udp', 'ip'], isFixed: true },
  timestamps: { form: flag, kinds: ['udp', 'unixgram', 'ip', 'packet'], isFixed: true },
  headerIncluded: { form: flag, kinds: ['ip'] },
};

const NAMES = Object.keys(DEFINITIONS) as OptionName[];

const KIND_NAMES: Record<SocketKind, string> = {
  tcp: 'a TCP socket',
  unix: 'a Unix socket',
  udp: 'a UDP socket',
  unixgram: 'a Unix datagram socket',
  ip: 'a raw IP socket',
  packet: 'a packet socket',
};

/** Checked options, in the system's form. */
export type Settings = Map<OptionName, number | string>;

/** Checks those of `names` that were given. Each must suit at least one of `kinds`. */
export function checkSettings(
  options: SocketOptions,
  names: readonly OptionName[],
  ...kinds: SocketKind[]
): Settings {
  const settings: Settings = new Map();
  for (const name of names) {
    if (options[name] === undefined) continue;
    const definition = DEFINITIONS[name];
    settings.set(name, definition.form.encode(name, options[name]));
    // To turn off what a socket does not have asks for nothing.
    if (options[name] === false || kinds.some((kind) => definition.kinds.includes(kind))) continue;
    throw invalidValue(`${KIND_NAMES[kinds[0] as SocketKind]} has no option ${name}`);
  }
  return settings;
}

/** Those of the settings that a kind of socket has, less those that only restate a default. */
export function settingsFor(kind: SocketKind, settings: Settings): Settings {
  const applies = ([name, value]: [OptionName, unknown]): boolean =>
    DEFINITIONS[name].kinds.includes(kind) && !(DEFINITIONS[name].isFixed && value === 0);
  return new Map([...settings].filter(applies));
}

/** Checks the argument of `setOptions`. */
export function checkChanges(options: SocketOptions, kind: SocketKind): Settings {
  const settings = checkSettings(knownOptions(options, NAMES), NAMES, kind);
  const fixed = [...settings.keys()].find((name) => DEFINITIONS[name].isFixed);
  if (fixed === undefined) return settingsFor(kind, settings);
  throw invalidValue(`${fixed} cannot be changed; give it when the socket is opened`);
}

function setDevice(binding: SocketBinding, descriptor: number, device: string): void {
  const result = binding.setDevice(descriptor, Buffer.from(device).subarray(0, 64));
  if (!isFailure(result)) return;
  const advice = result === failures.EPERM ? 'on this system that needs CAP_NET_RAW' : '';
  throw systemError(result, 'setsockopt', `for device ${quote(device)}`, advice);
}

export function applySettings(descriptor: number, settings: Settings): void {
  for (const [name, value] of settings) {
    const binding = socketsFor(`the option ${name}`);
    if (name === 'device') setDevice(binding, descriptor, value as string);
    else checked(binding.setOption(descriptor, name, value as number), 'setsockopt', `for ${name}`);
  }
}

/** Asks the system for every option that the socket has. */
export function readOptions(
  binding: SocketBinding,
  descriptor: number,
  kind: SocketKind,
): SocketOptions {
  const options: Record<string, unknown> = {};
  for (const name of NAMES) {
    const { kinds, form } = DEFINITIONS[name];
    if (!kinds.includes(kind)) continue;
    if (name === 'device') {
      const device = checked(binding.getDevice(descriptor), 'getsockopt', 'for device');
      options.device = device.length > 0 ? device.toString() : undefined;
      continue;
    }
    const value = binding.getOption(descriptor, name);
    // As `ipv6Only` is for IPv4.
    if (value === failures.ENOPROTOOPT) continue;
    options[name] = form.decode(checked(value, 'getsockopt', `for ${name}`));
  }
  if (options.keepAlive) options.keepAlive = 1000 * binding.getOption(descriptor, 'keepAliveIdle');
  return options;
}

/** The largest IP packet that is known to reach the peer in one piece. */
export function pathMtu(
  binding: SocketBinding,
  descriptor: number,
  kind: SocketKind,
  address: string,
): number {
  if (!OVER_IP.includes(kind)) throw wrongState(address, `${KIND_NAMES[kind]} has no path MTU`);
  const mtu = binding.getOption(descriptor, 'mtu');
  if (mtu !== failures.ENOTCONN) return checked(mtu, 'getsockopt', 'for the MTU');
  throw wrongState(address, 'only a connected socket has a path, and so an MTU; connect first');
}
