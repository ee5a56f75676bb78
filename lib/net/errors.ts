import { codeOf, type ErrorCode, HashwrightError, messageOf } from '../core/errors.js';
import { escapeText } from '../core/escape.js';

/** What a router or a host said about a packet that it did not deliver. */
export interface IcmpReport {
  /** ICMP's numbers, which differ between IPv4 and IPv6. */
  type: number;
  code: number;
  /** The IP address that said so. */
  from: string;
  /** The most that fits, if the packet was too big. */
  mtu: number | undefined;
}

/** A failure of one connection, listener or datagram socket. */
export class NetError extends HashwrightError {
  /** @internal */
  static override readonly hashwrightClass = 'NetError';
  /** The peer, or for a listener or an unconnected datagram socket its own address. */
  readonly address: string;
  /** Present if the failure came as an ICMP message. */
  declare readonly icmp?: IcmpReport;

  constructor(code: ErrorCode, address: string, problem: string, options?: ErrorOptions) {
    super(code, escapeText(`${address}: ${problem}`), options);
    this.address = address;
  }
}

export function timedOut(address: string, activity: string, timeout: number): NetError {
  const problem = `${activity} timed out after ${timeout} ms; raise timeout, or pass 0 for none`;
  return new NetError('ERR_HASHWRIGHT_TIMEOUT', address, problem);
}

export function closed(address: string, problem: string, options?: ErrorOptions): NetError {
  return new NetError('ERR_HASHWRIGHT_CLOSED', address, problem, options);
}

export function overLimit(address: string, problem: string): NetError {
  return new NetError('ERR_HASHWRIGHT_LIMIT', address, problem);
}

export function wrongState(address: string, problem: string): NetError {
  return new NetError('ERR_HASHWRIGHT_INVALID_STATE', address, problem);
}

export function tlsFailed(address: string, problem: string, options?: ErrorOptions): NetError {
  return new NetError('ERR_HASHWRIGHT_TLS', address, problem, options);
}

function describeIcmp(icmp: IcmpReport, systemCode: string | undefined): [ErrorCode, string] {
  if (systemCode === 'ECONNREFUSED') return ['ERR_HASHWRIGHT_CLOSED', 'nothing is bound there'];
  if (systemCode === 'EMSGSIZE') {
    return ['ERR_HASHWRIGHT_LIMIT', `the packet is over the path's MTU of ${icmp.mtu} bytes`];
  }
  const isExpired = icmp.type === (icmp.from.includes(':') ? 3 : 11);
  const problem = isExpired ? "the packet's ttl ran out" : `it cannot be reached (${systemCode})`;
  return ['ERR_HASHWRIGHT_UNREACHABLE', problem];
}

export function fromIcmp(address: string, icmp: IcmpReport, cause: Error): NetError {
  const [code, problem] = describeIcmp(icmp, codeOf(cause));
  const error = new NetError(code, address, `${problem}, says ${icmp.from}`, { cause });
  return Object.assign(error, { icmp });
}

/** OpenSSL's short reason where there is one, since its messages are stack dumps. */
export function reasonOf(error: unknown): string {
  const reason = (error as { reason?: unknown } | undefined)?.reason;
  return typeof reason === 'string' ? reason : messageOf(error).trim();
}

const PEER_GONE = new Set([
  'ECONNRESET',
  'ECONNABORTED',
  'ENOTCONN',
  'EPIPE',
  'ERR_STREAM_DESTROYED',
  'ERR_STREAM_PREMATURE_CLOSE',
]);

export function isPeerGone(error: unknown): boolean {
  return PEER_GONE.has(codeOf(error) ?? '');
}

/** Gives a stream's error our code if it means a closed peer or a TLS failure. */
export function fromStreamError(address: string, cause: unknown): unknown {
  const code = codeOf(cause) ?? '';
  if (isPeerGone(cause)) return closed(address, `the peer has gone (${code})`, { cause });
  if (/^(ERR_SSL_|ERR_TLS_|EPROTO$)/.test(code)) {
    return tlsFailed(address, `TLS failed: ${reasonOf(cause)}`, { cause });
  }
  return cause;
}
