import { isUtf8 } from 'node:buffer';
import { isIPv6 } from 'node:net';
import { invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import {
  addressText,
  formatAddress,
  parseHostAndPort,
  toHostName,
  withoutMapping,
} from '../address.js';

export type DatagramScheme = 'udp' | 'unixgram' | 'ip' | 'packet';

export interface DatagramEndpoint {
  scheme: DatagramScheme;
  /** A host, a device, or a Unix name, which starts with a NUL if it is abstract. */
  name: string;
  /** 0 for all but UDP. */
  port: number;
}

const FORMS = 'udp://host:port, unixgram:/path, unixgram:@name, ip://host or packet:device';
const IP_HOST = /^ip:\/\/(?:\[([^\]]*)\]|([^:/[\]]*))\/?$/i;
// An abstract name may fill the last byte too, in which a path has its NUL.
const UNIX_NAME_BYTES = 108;

// A peer's Unix name is any bytes, and a reply must reach it. So a byte of a name that is not UTF-8
// becomes a lone surrogate, which no UTF-8 gives.
const ESCAPED_BYTE = /([\udc80-\udcff])/u;

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return String.fromCharCode(...Array.from(bytes, (byte) => (byte < 0x80 ? byte : 0xdc00 + byte)));
}

export function encodeName(name: string): Buffer {
  const parts = name.split(ESCAPED_BYTE);
  return Buffer.concat(
    parts.map((part, i) => (i % 2 ? Buffer.of(part.charCodeAt(0) - 0xdc00) : Buffer.from(part))),
  );
}

function parseUnixName(text: string): string {
  const given = text.slice('unixgram:'.length).replace(/^\/\/(?=[/@])/, '');
  const isAbstract = given.startsWith('@');
  if (!isAbstract && given.includes('\0'))
    throw invalidValue(`${quote(text)} has a NUL in its path`);
  const limit = isAbstract ? UNIX_NAME_BYTES : UNIX_NAME_BYTES - 1;
  if (given.length > limit || encodeName(given).length > limit) {
    throw invalidValue(`${quote(text)} is over the system's ${limit} bytes; use a shorter name`);
  }
  return given === '@' ? '' : given.replace(/^@/, '\0');
}

function parseIpHost(text: string): string {
  const [matched, bracketed, name = ''] = IP_HOST.exec(text) ?? [];
  const host = bracketed ?? toHostName(name);
  if (matched && host !== undefined && (bracketed === undefined || isIPv6(host))) return host;
  throw invalidValue(
    `${quote(text)} is not an address; write ip://host, with no port, and an IPv6 host in brackets`,
  );
}

export function parseDatagramAddress(address: unknown): DatagramEndpoint {
  const text = addressText(address);
  if (/^unixgram:/i.test(text)) return { scheme: 'unixgram', name: parseUnixName(text), port: 0 };
  if (/^ip:/i.test(text)) return { scheme: 'ip', name: parseIpHost(text), port: 0 };
  const device = /^packet:(?:\/\/)?([^/]{0,64})$/i.exec(text)?.[1];
  if (device !== undefined) return { scheme: 'packet', name: device, port: 0 };
  if (text === '') throw invalidValue('address is empty, as is that of a sender that has none');
  const endpoint = /^unix:/i.test(text) ? undefined : parseHostAndPort(text, FORMS);
  if (endpoint?.scheme === 'udp')
    return { scheme: 'udp', name: endpoint.host, port: endpoint.port };
  throw invalidValue(`${quote(text)} is not a datagram address; write ${FORMS}`);
}

export function formatDatagramAddress({ scheme, name, port }: DatagramEndpoint): string {
  if (scheme === 'udp') return formatAddress({ scheme, host: name, port });
  if (scheme === 'packet') return `packet:${name}`;
  if (scheme === 'ip') {
    const host = withoutMapping(name);
    return `ip://${host.includes(':') ? `[${host}]` : host}`;
  }
  // A path must not read back as an abstract name.
  const path = name.replace(/^@/, './@').replace(/^\/+/, '/');
  return `unixgram:${path.replace(/^\0/, '@')}`;
}

/** An address that a socket of `scheme` can send to. */
export function parseDestination(address: unknown, scheme: DatagramScheme): DatagramEndpoint {
  const endpoint = parseDatagramAddress(address);
  const text = quote(formatDatagramAddress(endpoint));
  if (endpoint.scheme !== scheme) {
    throw invalidValue(`${text} cannot be reached from a socket that is bound to ${scheme}:`);
  }
  if (scheme === 'udp' && endpoint.port === 0) {
    throw invalidValue(`${text} has port 0, which is only for binding`);
  }
  if (endpoint.name === '') throw invalidValue(`${text} has no name, which is only for binding`);
  return endpoint;
}
