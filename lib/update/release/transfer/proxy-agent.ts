// Requests through one proxy, by undici, which is loaded here and only when it is needed.

import { URL } from 'node:url';
import type * as Undici from 'undici';
import { HashwrightError, invalidValue, messageOf, unsupported } from '../../../core/errors.js';
import { escapeText, quote } from '../../../core/escape.js';
import { hostGlobal } from '../../../core/host.js';
import { releaseError } from '../errors.js';
import { networkError } from './network-error.js';
import { isTransientStatus } from './reply.js';
import { retryAfterOf, TransientError } from './retry.js';
import type { Dispatcher } from './undecoded.js';

type ConnectOptions = Undici.buildConnector.BuildOptions;

export interface ProxyServer {
  origin: string;
  label: string;
  /** The value of Proxy-Authorization. */
  authorization: string | undefined;
}

export interface Agent {
  /** The proxy's label, unless the connections are direct. */
  proxy: string | undefined;
  /** The one that goes with `dispatcher`, since Node's own may be of another version. */
  fetch: (url: URL, init: RequestInit) => Promise<Response>;
  dispatcher: Dispatcher;
  close(): Promise<unknown>;
}

async function loadUndici(): Promise<typeof Undici> {
  // Bun's stand-in for undici ignores agents, and the real one checks no certificate's name there.
  if ('bun' in process.versions) {
    throw unsupported(
      'Bun cannot honour --proxy (proxy); leave it out, and set HTTPS_PROXY, HTTP_PROXY or ' +
        'NO_PROXY, which Bun reads itself',
    );
  }
  // Undici makes its own agent the global one unless there is one. This has Node set its own first.
  new (hostGlobal().Headers)();
  try {
    return await import('undici');
  } catch (cause) {
    throw unsupported(
      `a proxy needs the undici package, which does not load here (${escapeText(messageOf(cause))}); ` +
        'if hashwright is bundled, mark it as external',
      { cause },
    );
  }
}

function refusedBy(proxy: ProxyServer, status: number, host: string, retryAfter = 0): Error {
  const message = `the proxy ${proxy.label} answered a request for ${quote(host)} with HTTP status ${status}`;
  if (isTransientStatus(status))
    return new TransientError('DOWNLOAD_FAILED', message, { retryAfter });
  let fix = "check the proxy's rules";
  if (status === 407) {
    fix = proxy.authorization
      ? 'check its user name and password, which are sent by Basic authentication'
      : 'put a user name and password in its URL, as USER:PASSWORD@HOST:PORT';
  }
  return releaseError('DOWNLOAD_FAILED', `${message}; ${fix}`);
}

function proxyFailed({ label, origin }: ProxyServer, error: unknown): Error {
  if (error instanceof HashwrightError) return error;
  return networkError(`the connection to the proxy ${label} failed`, error, new URL(origin));
}

function openPool(undici: typeof Undici, proxy: ProxyServer, signal: AbortSignal): Undici.Pool {
  const connect = undici.buildConnector({ signal } as ConnectOptions);
  return new undici.Pool(proxy.origin, {
    // Without a name, the certificate is checked against the proxy's host, not the request's.
    connect: ({ servername: _, ...options }, done) =>
      connect(options, (error, socket) =>
        error ? done(proxyFailed(proxy, error), null) : done(null, socket),
      ),
  });
}

/** For https. Undici's agent alone would not say which failures are the proxy's. */
function openTunnels(
  undici: typeof Undici,
  proxy: ProxyServer,
  pool: Undici.Pool,
  signal: AbortSignal,
): Undici.ProxyAgent {
  const connect = async (options: Undici.Dispatcher.ConnectOptions): Promise<unknown> => {
    const answer = await pool.connect(options).catch((error) => {
      throw proxyFailed(proxy, error);
    });
    if (answer.statusCode === 200) return answer;
    answer.socket.on('error', () => {}).destroy();
    const wait = retryAfterOf({ get: (name) => answer.headers[name]?.toString() ?? null });
    throw refusedBy(proxy, answer.statusCode, options.path, wait);
  };
  return new undici.ProxyAgent({
    uri: proxy.origin,
    ...(proxy.authorization && { token: proxy.authorization }),
    requestTls: { signal } as ConnectOptions,
    clientFactory: () => ({ connect, destroy: () => pool.destroy() }) as unknown as Undici.Pool,
  });
}

/** For plain http, since most proxies refuse a tunnel to port 80. */
function forward(
  proxy: ProxyServer,
  pool: Undici.Pool,
  options: Undici.Dispatcher.DispatchOptions,
  handler: Undici.Dispatcher.DispatchHandler,
): boolean {
  const { origin, host } = new URL(String(options.origin));
  const { onHeaders } = handler;
  handler.onHeaders = (status, ...rest) => {
    // `fetch` would turn this status into an error without a cause.
    if (status === 407) throw refusedBy(proxy, status, host);
    return onHeaders?.call(handler, status, ...rest) ?? true;
  };
  const own = { host, 'proxy-authorization': proxy.authorization };
  const headers = { ...(options.headers as Record<string, string>), ...own };
  return pool.dispatch({ ...options, path: origin + options.path, headers }, handler);
}

/** Without a proxy, the connections are direct whatever the environment says. */
export async function openAgent(proxy: ProxyServer | undefined): Promise<Agent> {
  const undici = await loadUndici();
  const fetch = undici.fetch as unknown as Agent['fetch'];
  // Destroying an agent leaves the sockets that are still connecting. This signal ends them.
  const closing = new (hostGlobal().AbortController)();
  const { signal } = closing;
  process.getBuiltinModule('node:events').setMaxListeners(0, signal);
  const close = (agent: Undici.Dispatcher) => () => agent.destroy().finally(() => closing.abort());
  if (proxy === undefined) {
    const direct = new undici.Agent({ connect: { signal } });
    return { proxy: undefined, fetch, dispatcher: direct, close: close(direct) };
  }
  const pool = openPool(undici, proxy, signal);
  const tunnels = openTunnels(undici, proxy, pool, signal);
  const dispatch: Undici.Dispatcher['dispatch'] = (options, handler) => {
    if (Object.keys(options.headers ?? {}).some((name) => /^proxy-authorization$/i.test(name))) {
      throw invalidValue("put the proxy's user name and password in its URL, not in a header");
    }
    return String(options.origin).startsWith('https:')
      ? tunnels.dispatch(options, handler)
      : forward(proxy, pool, options, handler);
  };
  return { proxy: proxy.label, fetch, dispatcher: { dispatch }, close: close(tunnels) };
}
