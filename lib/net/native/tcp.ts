// TCP sockets that need an option before they bind or dial, which Node leaves no moment for. The
// addon opens them, and Node then takes them over.
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { isIP, type Server, type Socket, type TcpNetConnectOpts } from 'node:net';
import { codeOf } from '../../core/errors.js';
import { formatAddress, type HostEndpoint } from '../address.js';
import { socketForDialling } from '../direct-socket.js';
import { applySettings, type Settings } from '../socket-options.js';
import { within } from '../waiting.js';
import { checked, socketsFor } from './addon.js';
import { families, isClusterWorker, NativeSocket, types } from './socket.js';

/** A descriptor for Node to take over. With a port, it is bound. */
function openTcp(host: string, settings: Settings, port?: number): number {
  const binding = socketsFor(`the option ${[...settings.keys()][0]}`);
  const address = formatAddress({ scheme: 'tcp', host, port: port ?? 0 });
  const family = isIP(host) === 6 ? families.ip6 : families.ip4;
  const socket = checked(NativeSocket.open(binding, family, types.stream), 'socket', address);
  try {
    applySettings(socket.descriptor, settings);
    if (port !== undefined) socket.bind(socket.address(host, port, address), address);
    return socket.release();
  } catch (error) {
    socket.close();
    throw error;
  }
}

/** Has `server` listen on a socket that has `settings`. */
export async function listenWith(
  server: Server,
  { host, port }: HostEndpoint,
  settings: Settings,
  { backlog, ipv6Only }: { backlog?: number | undefined; ipv6Only?: boolean | undefined },
): Promise<void> {
  const { address, family } = await lookup(host);
  // As libuv sets them.
  const all: Settings = new Map([...settings, ['reuseAddress', 1]]);
  if (family === 6) all.set('ipv6Only', Number(ipv6Only === true));
  const fd = openTcp(address, all, port);
  // In a cluster's worker, `listen` would look for this descriptor in the primary process.
  if (isClusterWorker()) {
    Reflect.apply(Reflect.get(server, '_listen2'), server, [null, null, null, backlog, fd]);
  } else {
    server.listen({ fd }, backlog);
  }
  await once(server, 'listening');
}

/** A name's addresses in the order in which Node tries them: the two families in turn. */
async function addressesOf(name: string, family: number): Promise<string[]> {
  const found = await lookup(name, { family, all: true });
  const first = found.filter((entry) => entry.family === found[0]?.family);
  const other = found.filter((entry) => entry.family !== found[0]?.family);
  return found.flatMap((_, i) => [first[i]?.address ?? [], other[i]?.address ?? []].flat());
}

/** Dials from a socket that has `settings`. Each socket goes to `own`, which may throw to end this. */
export async function dialWith(
  target: TcpNetConnectOpts,
  settings: Settings,
  own: (socket: Socket) => void,
): Promise<Socket> {
  const hosts = await addressesOf(target.host as string, Number(target.family ?? 0));
  const turn = process.getBuiltinModule('node:net').getDefaultAutoSelectFamilyAttemptTimeout();
  const errors: unknown[] = [];
  for (const [i, host] of hosts.entries()) {
    const timeout = i < hosts.length - 1 ? turn : 0;
    const address = formatAddress({ scheme: 'tcp', host, port: target.port });
    let socket: Socket;
    try {
      socket = socketForDialling(openTcp(host, settings));
    } catch (error) {
      // The system may lack this family, while a wrong option fails for every address.
      if (codeOf(error) !== 'EAFNOSUPPORT') throw error;
      errors.push(error);
      continue;
    }
    own(socket);
    try {
      const connected = once(socket.connect({ ...target, host }), 'connect');
      await within({ signal: undefined, timeout }, address, 'connecting', connected);
      return socket;
    } catch (error) {
      socket.destroy();
      errors.push(error);
    }
  }
  if (errors.length === 1) throw errors[0];
  throw Object.assign(new AggregateError(errors), { code: codeOf(errors[0]) });
}
