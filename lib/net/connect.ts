import { once } from 'node:events';
import { isIP, type NetConnectOpts, type Socket } from 'node:net';
import { invalidType, invalidValue } from '../core/errors.js';
import { checkInteger, knownOptions } from '../core/options.js';
import { isError } from '../core/type-checks.js';
import {
  type Address,
  type Endpoint,
  formatAddress,
  parseStreamAddress,
  requirePort,
} from './address.js';
import { Connection } from './connection.js';
import { socketForDialling } from './direct-socket.js';
import { dialWith } from './native/tcp.js';
import { checkWait, DEFAULT_TIMEOUT, WAIT_OPTIONS } from './options.js';
import type { StreamOptions } from './socket-options.js';
import {
  checkStreamOptions,
  earlySettings,
  kindOf,
  STREAM_OPTIONS,
  socketTuner,
} from './stream-options.js';
import {
  gatherTlsOptions,
  refuseTlsOptions,
  TlsContext,
  WITH_TLS_OPTIONS,
  type WithTlsOptions,
} from './tls/context.js';
import { clientHandshake, type Handshake, type Secured } from './tls/handshake.js';
import { ignore, within } from './waiting.js';

export interface ConnectOptions extends StreamOptions, WithTlsOptions {
  /** Aborts connecting. It has no effect on the connection afterwards. */
  signal?: AbortSignal | undefined;
  /** Milliseconds for connecting, and the default for the connection's operations. */
  timeout?: number | undefined;
  /** The IP address to connect from, or `tcp://address:port`. */
  localAddress?: string | undefined;
  localPort?: number | undefined;
}

const CONNECT_OPTIONS = [
  ...WAIT_OPTIONS,
  ...STREAM_OPTIONS,
  ...['localAddress', 'localPort'],
  ...WITH_TLS_OPTIONS,
];

function dialOptions(endpoint: Endpoint, options: ConnectOptions): NetConnectOpts {
  let { localAddress, localPort } = options;
  if (endpoint.scheme === 'unix') {
    if (localAddress === undefined && localPort === undefined) return { path: endpoint.path };
    throw invalidValue('localAddress and localPort are for tcp:// and tls:// addresses');
  }
  const { host, port } = endpoint;
  if (localPort !== undefined) checkInteger('localPort', localPort, 0, 65535);
  if (localAddress === undefined) return { host, port, localPort };
  if (typeof localAddress !== 'string') throw invalidType('localAddress', 'a string', localAddress);
  const local = localAddress.includes('://') ? parseStreamAddress(localAddress) : undefined;
  if (local !== undefined && local.scheme !== 'unix') {
    localAddress = local.host;
    localPort ??= local.port;
  }
  const family = isIP(localAddress);
  if (family === 0) throw invalidValue('localAddress must be an IP address of this machine');
  return { host, port, localAddress, localPort, family };
}

/** For a name with several addresses, Node's error has an empty message. */
function explainAttempts(error: unknown): unknown {
  if (isError(error) && error.message === '' && 'errors' in error && Array.isArray(error.errors)) {
    error.message = error.errors.map((attempt: Error) => attempt.message).join('; ');
  }
  return error;
}

/** Connects to `tcp://host:port`, `tls://host:port`, `unix:/path` or `unix:@name`. */
export async function connect(address: Address, options?: ConnectOptions): Promise<Connection> {
  const endpoint = parseStreamAddress(address);
  requirePort(endpoint);
  const name = formatAddress(endpoint);
  const given = knownOptions(options, CONNECT_OPTIONS);
  const dialledHost = endpoint.scheme === 'unix' ? undefined : endpoint.host;
  const target = dialOptions(endpoint, given);
  checkStreamOptions(given, kindOf(endpoint));
  const tune = socketTuner(given, kindOf(endpoint));
  const early = earlySettings(given);
  const patience = checkWait(given, DEFAULT_TIMEOUT);
  let handshake: Handshake | undefined;
  if (endpoint.scheme !== 'tls') refuseTlsOptions(given);
  else handshake = clientHandshake(new TlsContext(gatherTlsOptions(given)), dialledHost);

  let current: Socket | undefined;
  let failure: { reason: unknown } | undefined;
  function own(socket: Socket): Socket {
    current = socket.on('error', ignore);
    if (failure === undefined) return socket;
    socket.destroy();
    throw failure.reason;
  }
  async function establish(): Promise<Secured | { socket: Socket; info?: undefined }> {
    const isEarly = early.size > 0 && 'port' in target;
    const socket = isEarly ? await dialWith(target, early, own) : own(socketForDialling());
    if (!isEarly) await once(socket.connect(target), 'connect');
    tune(socket);
    return handshake?.(socket, name) ?? { socket };
  }
  try {
    const { socket, info } = await within(patience, name, 'connecting', establish());
    return new Connection(socket, {
      name,
      timeout: patience.timeout,
      dialledHost,
      unixAddress: endpoint.scheme === 'unix' ? name : undefined,
      tls: info,
    });
  } catch (error) {
    failure = { reason: error };
    current?.destroy();
    throw explainAttempts(error);
  }
}
