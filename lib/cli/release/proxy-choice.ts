// The proxy for a URL, from --proxy and the variables that curl reads.
import { BlockList, isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { fetchFollowsVariables, parseProxy } from '../../update/release/transfer/proxy.js';

/** The lower-case name comes first. An empty variable counts as unset. */
function findVariable(env: NodeJS.ProcessEnv, name: string): string | undefined {
  return [name, name.toUpperCase()].find((spelling) => env[spelling]?.trim());
}

/** `pattern` is an address, or a network such as 10.0.0.0/8. */
function holdsAddress(pattern: string, host: string): boolean {
  const [, address = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(pattern) ?? [];
  const [family, size] = isIP(host) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const bits = Number(prefix ?? size);
  if (isIP(address) !== isIP(host) || bits > size) return false;
  const network = new BlockList();
  network.addSubnet(address, bits, family);
  return network.check(host, family);
}

const bare = (host: string): string => host.replace(/[[\]]|\.$/g, '');

function matches(entry: string, url: URL): boolean {
  if (entry === '*') return true;
  // An IPv6 address has a port only if it is in brackets.
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  const ownPort = url.port || (url.protocol === 'https:' ? 443 : 80);
  if (port !== undefined && Number(port) !== Number(ownPort)) return false;
  const host = bare(url.hostname);
  if (isIP(host) !== 0) return holdsAddress(bare(name), host);
  const domain = domainToASCII(bare(name).replace(/^\*?\./, ''));
  return domain !== '' && `.${host}`.endsWith(`.${domain}`);
}

/** NO_PROXY holds against the flag too, as it does in curl. */
export function chooseProxy(
  flag: string | undefined,
  env: NodeJS.ProcessEnv,
): (url: URL) => string | undefined {
  const exempt = env[findVariable(env, 'no_proxy') ?? '']?.split(/[\s,]+/) ?? [];
  // Where the runtime reads the variables itself, a proxy that it would use must not be bypassed.
  const ownFallback = 'deno' in process.versions ? 'all_proxy' : 'http_proxy';
  const fallback = fetchFollowsVariables(env) ? findVariable(env, ownFallback) : undefined;
  return (url) => {
    if (exempt.some((entry) => matches(entry, url))) return undefined;
    if (flag !== undefined) return flag;
    const name =
      findVariable(env, url.protocol === 'https:' ? 'https_proxy' : 'http_proxy') ?? fallback;
    if (name === undefined) return undefined;
    // Checked here, so that an error names the variable.
    parseProxy(name, env[name]);
    return env[name];
  };
}
