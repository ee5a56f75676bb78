// Socket options for the streams that Node opens. Node sets `noDelay` and `keepAlive`, on every
// system, and the addon sets the rest on Node's descriptor.
import type { Socket } from 'node:net';
import type { SocketBinding } from '../../binding.js';
import { invalidValue, unsupported } from '../core/errors.js';
import { checkFlag } from '../core/options.js';
import { closed, wrongState } from './errors.js';
import { socketsFor } from './native/addon.js';
import { checkKeepAlive } from './options.js';
import { handleOf } from './send-queue.js';
import {
  applySettings,
  checkChanges,
  checkSettings,
  type Settings,
  type SocketOptions,
  type StreamOptions,
  settingsFor,
} from './socket-options.js';

const PROBES = ['keepAliveInterval', 'keepAliveCount'] as const;
/** These shape the handshake, so a listener's socket or a dialling one must have them first. */
const EARLY = ['receiveBufferSize', 'sendBufferSize', 'ttl', 'mtuDiscovery'] as const;
const FIXED = ['reusePort', 'device'] as const;
const BY_ADDON = [...PROBES, ...EARLY, ...FIXED];

export const STREAM_OPTIONS: readonly string[] = ['noDelay', 'keepAlive', ...BY_ADDON];

export type StreamKind = 'tcp' | 'unix';

export function kindOf({ scheme }: { scheme: string }): StreamKind {
  return scheme === 'unix' ? 'unix' : 'tcp';
}

/** Each option must suit one of `kinds`, and the addon must be there for those that need it. */
export function checkStreamOptions(options: StreamOptions, ...kinds: StreamKind[]): void {
  const settings = checkSettings(options, BY_ADDON, ...kinds);
  for (const kind of kinds) {
    for (const name of settingsFor(kind, settings).keys()) socketsFor(`the option ${name}`);
  }
  refuseIdleProbes(options);
}

function refuseIdleProbes(options: StreamOptions): void {
  const probe = PROBES.find((name) => options[name] !== undefined);
  if (probe !== undefined && options.keepAlive !== undefined && !options.keepAlive) {
    throw invalidValue(`${probe} does nothing while keepAlive is off; drop one`);
  }
}

export interface OpenSocket {
  socket: Socket;
  binding: SocketBinding;
  descriptor: number;
  kind: StreamKind;
}

/** What the addon needs to reach one of Node's sockets. `feature` is what asks. */
export function identify(socket: Socket | undefined, address: string, feature: string): OpenSocket {
  const binding = socketsFor(feature);
  if (socket === undefined)
    throw wrongState(address, `${feature} needs a socket, and this is none`);
  if (socket.destroyed) throw closed(address, 'the connection has closed');
  if (socket.connecting) throw wrongState(address, 'the socket has yet to connect');
  const { fd = -1 } = handleOf(socket);
  if (fd >= 0)
    return { socket, binding, descriptor: fd, kind: socket.localAddress ? 'tcp' : 'unix' };
  throw unsupported(`${feature} needs the socket's descriptor, which Node does not tell`);
}

// Newer Nodes overwrite both whenever keepalive is turned on.
const probesOf = new WeakMap<Socket, Settings>();

export function setKeepAlive(socket: Socket, delay: number): void {
  socket.setKeepAlive(delay > 0, delay);
  const [probes, { fd = -1 }] = [probesOf.get(socket), handleOf(socket)];
  if (probes !== undefined && fd >= 0) applySettings(fd, probes);
}

/** Sets checked options on an open socket. */
function changeSettings(socket: Socket, settings: Settings): void {
  const rest = new Map(settings);
  const [noDelay, keepAlive] = [rest.get('noDelay'), rest.get('keepAlive')];
  if (rest.delete('noDelay')) socket.setNoDelay(noDelay === 1);
  if (rest.delete('keepAlive')) setKeepAlive(socket, keepAlive as number);
  const { fd = -1 } = handleOf(socket);
  if (rest.size === 0 || fd < 0) return;
  applySettings(fd, rest);
  const probes = [...rest].filter(([name]) => (PROBES as readonly string[]).includes(name));
  if (probes.length > 0)
    probesOf.set(socket, new Map([...(probesOf.get(socket) ?? []), ...probes]));
}

/** Checks and sets what `setOptions` was given. */
export function changeOptions(open: OpenSocket, options: SocketOptions): void {
  const { socket, binding, descriptor, kind } = open;
  const settings = checkChanges(options, kind);
  refuseIdleProbes(options);
  const wantsProbes = PROBES.some((name) => settings.has(name)) && !settings.has('keepAlive');
  if (wantsProbes && binding.getOption(descriptor, 'keepAlive') === 0) {
    settings.set('keepAlive', checkKeepAlive(true));
  }
  changeSettings(socket, settings);
}

/** Checks the options now, and gives a function that applies them to a connected socket. */
export function socketTuner(options: StreamOptions, kind: StreamKind): (socket: Socket) => void {
  const settings = settingsFor(kind, checkSettings(options, [...PROBES, ...EARLY], 'tcp'));
  settings.set('noDelay', Number(checkFlag('noDelay', options.noDelay, true)));
  // Who says how to probe wants probes.
  const hasProbes = PROBES.some((name) => settings.has(name));
  const keepAlive = hasProbes ? options.keepAlive || true : options.keepAlive;
  if (keepAlive !== undefined) settings.set('keepAlive', checkKeepAlive(keepAlive));
  return (socket) => changeSettings(socket, settings);
}

/** What a TCP socket must have before it binds or dials. Unless it is empty, the addon opens it. */
export function earlySettings(options: StreamOptions): Settings {
  return settingsFor('tcp', checkSettings(options, [...EARLY, ...FIXED], 'tcp'));
}
