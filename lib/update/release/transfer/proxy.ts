// Which proxy a request goes through, and the connections to it.

import { unescape as unescapePercent } from 'node:querystring';
import { URL } from 'node:url';
import { invalidType, invalidValue } from '../../../core/errors.js';
import { quote } from '../../../core/escape.js';
import { refusePromise } from '../../../core/options.js';
import { isUrl } from '../../../core/type-checks.js';
import { type Agent, openAgent, type ProxyServer } from './proxy-agent.js';

/** Undefined for `''`. No message quotes the value, which may hold a password. */
export function parseProxy(name: string, given: unknown): ProxyServer | undefined {
  if (typeof given !== 'string' && !isUrl(given)) throw invalidType(name, 'a URL', given);
  const text = String(given).trim();
  if (text === '') return undefined;
  const scheme = /^([a-z][a-z\d+.-]{0,19}):\/\//i.exec(text)?.[1];
  if (scheme !== undefined && !/^https?$/i.test(scheme)) {
    throw invalidValue(
      `${name} must be an http:// or https:// proxy, not ${scheme}://; for none, set it to ''`,
    );
  }
  const whole = scheme === undefined ? `http://${text}` : text;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  // With a bare '/' or '#' in a password, a part of it would pass for the host.
  if (url === undefined || url.pathname + url.search + url.hash !== '/') {
    throw invalidValue(
      `${name} must have the form [USER:PASSWORD@]HOST:PORT, with any of / ? # in the ` +
        'user name and password percent-encoded',
    );
  }
  const credentials = Buffer.from(unescapePercent(`${url.username}:${url.password}`));
  return {
    origin: url.origin,
    label: quote(url.origin),
    authorization: credentials.length > 1 ? `Basic ${credentials.toString('base64')}` : undefined,
  };
}

/** Whether the runtime's `fetch` may itself pick a proxy from the environment. */
export function fetchFollowsVariables(env: NodeJS.ProcessEnv): boolean {
  const { execArgv, versions } = process;
  const reads =
    'bun' in versions ||
    'deno' in versions ||
    Boolean(env.NODE_USE_ENV_PROXY) ||
    /--use[-_]env[-_]proxy/.test(`${execArgv} ${env.NODE_OPTIONS}`);
  return (
    reads && Object.keys(env).some((name) => /^(?:https?|all)_proxy$/i.test(name) && env[name])
  );
}

/** The `proxy` option at work. Its connections last until `close`. */
export class Proxies {
  readonly #choose: (url: URL) => ProxyServer | undefined;
  readonly #agents = new Map<string, Promise<Agent>>();

  constructor(option: unknown) {
    if (typeof option === 'function') {
      this.#choose = (url) =>
        parseProxy("proxy's result", refusePromise('proxy', option(new URL(url))) ?? '');
    } else {
      const proxy = parseProxy('proxy', option);
      this.#choose = () => proxy;
    }
  }

  /** Undefined where the runtime's own `fetch` will do. */
  agentFor(url: URL): Promise<Agent> | undefined {
    const proxy = this.#choose(url);
    if (proxy === undefined && !fetchFollowsVariables(process.env)) return undefined;
    const key = `${proxy?.origin} ${proxy?.authorization}`;
    const agent = this.#agents.get(key) ?? openAgent(proxy);
    this.#agents.set(key, agent);
    return agent;
  }

  async close(): Promise<void> {
    const agents = [...this.#agents.values()];
    this.#agents.clear();
    await Promise.allSettled(agents.map(async (agent) => (await agent).close()));
  }
}
