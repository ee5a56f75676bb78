import { once } from 'node:events';
import { lstat, unlink } from 'node:fs/promises';
import { connect, type ListenOptions, type Server } from 'node:net';
import { codeOf } from '../core/errors.js';
import type { Endpoint } from './address.js';
import { isClusterWorker } from './native/socket.js';
import { listenWith } from './native/tcp.js';
import type { Settings } from './socket-options.js';

async function listenOnce(server: Server, options: ListenOptions): Promise<void> {
  await once(server.listen(options), 'listening');
}

async function refusesConnections(path: string): Promise<boolean> {
  const probe = connect({ path });
  try {
    await once(probe, 'connect');
    return false;
  } catch (error) {
    // Anything else, such as a full backlog or a lack of permission, may hide a live server.
    return codeOf(error) === 'ECONNREFUSED';
  } finally {
    probe.destroy();
  }
}

/** Removes `path` if it is a socket that nobody listens on, or else says why it stays. */
async function removeIfStale(path: string): Promise<string | undefined> {
  const before = await lstat(path);
  if (!before.isSocket()) return 'it is not a socket, so it was left alone';
  const isStale = await refusesConnections(path);
  const after = await lstat(path);
  const isSame = after.ino === before.ino && after.ctimeMs === before.ctimeMs;
  if (!isStale || !isSame) return 'another server is listening there';
  await unlink(path);
  return undefined;
}

/** Binds a Unix socket, and once more if a stale socket's file was in the way. */
export async function bindOverStale(path: string, attempt: () => unknown): Promise<void> {
  try {
    await attempt();
  } catch (error) {
    if (codeOf(error) !== 'EADDRINUSE' || path.startsWith('\0')) throw error;
    const obstacle = await removeIfStale(path);
    if (obstacle === undefined) return void (await attempt());
    (error as Error).message += `; ${obstacle}`;
    throw error;
  }
}

export async function bind(
  server: Server,
  endpoint: Endpoint,
  options: ListenOptions,
  settings: Settings,
): Promise<void> {
  if (endpoint.scheme !== 'unix') {
    // In a cluster, the other options can wait for each connection, and the port stays shared.
    const isOwn = settings.has('reusePort') || settings.has('device');
    if (isOwn || (settings.size > 0 && !isClusterWorker()))
      return listenWith(server, endpoint, settings, options);
    return listenOnce(server, { ...options, host: endpoint.host, port: endpoint.port });
  }
  const { path } = endpoint;
  await bindOverStale(path, () => listenOnce(server, { path, backlog: options.backlog }));
}
