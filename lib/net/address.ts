import { isIPv4, isIPv6, type Socket } from 'node:net';
import { unescape as decodePercents } from 'node:querystring';
import { domainToASCII } from 'node:url';
import { invalidType, invalidValue, unsupported } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { isUrl } from '../core/type-checks.js';

export type Address = string | URL;

export interface HostEndpoint {
  scheme: 'tcp' | 'tls' | 'udp';
  host: string;
  port: number;
}

export interface UnixEndpoint {
  scheme: 'unix';
  /** As Node takes it: an abstract name starts with a NUL. */
  path: string;
}

export type Endpoint = HostEndpoint | UnixEndpoint;

const HOST_AND_PORT = /^(tcp|tls|udp):\/\/(?:\[([^\]]*)\]|([^:/[\]]*)):(\d{1,5})\/?$/i;
// No label is empty: a lone dot would leave no name to verify, and Node would then pick one.
const HOST_NAME = /^(?=.{1,254}$)[\w-]+(?:\.[\w-]+)*\.?$/;
const STREAM_FORMS = 'tcp://host:port, tls://host:port, unix:/path or unix:@name';
// The system would cut a longer path short, and use another file than was named.
const MAX_UNIX_PATH_BYTES = process.platform === 'linux' ? 107 : 103;

export function addressText(address: unknown): string {
  if (typeof address === 'string') return address;
  if (!isUrl(address)) throw invalidType('address', 'a string or a URL', address);
  if (!/^unix(gram)?:$/.test(address.protocol)) return address.href;
  return `${address.protocol}${decodePercents(address.pathname)}`;
}

/** A host name in the ASCII form that DNS and certificates use, or undefined if it isn't one. */
export function toHostName(name: string): string | undefined {
  if (HOST_NAME.test(name)) return name.toLowerCase();
  // domainToASCII would stop at a delimiter, and decode percent signs.
  const ascii = /^[\w.\-\P{ASCII}]{1,254}$/u.test(name) ? domainToASCII(name) : '';
  return HOST_NAME.test(ascii) ? ascii : undefined;
}

export function parseHostAndPort(text: string, forms: string): HostEndpoint {
  const [, scheme, bracketed, name = '', digits] = HOST_AND_PORT.exec(text) ?? [];
  const host = bracketed ?? toHostName(name);
  if (scheme === undefined || host === undefined || (bracketed !== undefined && !isIPv6(host))) {
    throw invalidValue(
      `${quote(text)} is not an address; write ${forms}, with an IPv6 host in brackets`,
    );
  }
  const port = Number(digits);
  if (port > 65535) throw invalidValue(`the port of ${quote(text)} is over 65535`);
  return { scheme: scheme.toLowerCase() as HostEndpoint['scheme'], host, port };
}

function parseUnix(text: string): UnixEndpoint {
  const name = text.slice('unix:'.length).replace(/^\/\/(?=[/@])/, '');
  if (name === '' || name === '@' || name.includes('\0')) {
    throw invalidValue(`${quote(text)} names no socket; write unix:/path or unix:@name`);
  }
  // Node would take a path of digits alone for a TCP port.
  const path = Number.isNaN(Number(name)) ? name.replace(/^@/, '\0') : `./${name}`;
  if (Buffer.byteLength(path) > MAX_UNIX_PATH_BYTES) {
    throw invalidValue(
      `${quote(text)} is over the system's ${MAX_UNIX_PATH_BYTES} bytes; use a shorter path`,
    );
  }
  if (name.startsWith('@') && process.platform !== 'linux') {
    throw unsupported(`${quote(text)} is an abstract socket, which only Linux has; use unix:/path`);
  }
  return { scheme: 'unix', path };
}

export function parseStreamAddress(address: unknown): Endpoint {
  const text = addressText(address);
  if (/^unix:/i.test(text)) return parseUnix(text);
  const endpoint = /^(unixgram|ip|packet):/i.test(text)
    ? undefined
    : parseHostAndPort(text, STREAM_FORMS);
  if (endpoint !== undefined && endpoint.scheme !== 'udp') return endpoint;
  throw invalidValue(`${quote(text)} is for bindDatagram; here, write ${STREAM_FORMS}`);
}

export function requirePort(endpoint: Endpoint): void {
  if (endpoint.scheme === 'unix' || endpoint.port !== 0) return;
  throw invalidValue(`${formatAddress(endpoint)} has port 0, which is only for binding`);
}

/** A dual-stack socket reports IPv4 peers as `::ffff:a.b.c.d`. */
export function withoutMapping(host: string): string {
  return host.startsWith('::ffff:') && isIPv4(host.slice(7)) ? host.slice(7) : host;
}

export function formatAddress(endpoint: Endpoint): string {
  if (endpoint.scheme === 'unix') return `unix:${endpoint.path.replace('\0', '@')}`;
  const host = withoutMapping(endpoint.host);
  return `${endpoint.scheme}://${host.includes(':') ? `[${host}]` : host}:${endpoint.port}`;
}

/** One end of a TCP socket; undefined for other sockets, and once it has closed. */
export function socketAddress(socket: Socket, end: 'local' | 'remote'): string | undefined {
  const [host, port] = [socket[`${end}Address`], socket[`${end}Port`]];
  if (host === undefined || port === undefined) return undefined;
  return formatAddress({ scheme: 'encrypted' in socket ? 'tls' : 'tcp', host, port });
}
