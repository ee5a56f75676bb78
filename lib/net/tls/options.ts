import type { KeyObject } from 'node:crypto';
import type { Data } from '../../core/bytes.js';
import { invalidValue } from '../../core/errors.js';
import { knownOptions } from '../../core/options.js';
import type { Path } from '../../core/paths.js';
import type { TlsContext } from './context.js';

export type OneOrMany<T> = T | readonly T[];
export type TlsVersion = 'TLSv1.2' | 'TLSv1.3';

/** Our own certificate, followed by its intermediates, and its key. PEM or DER. */
export interface TlsIdentity {
  cert?: OneOrMany<Data> | undefined;
  certFile?: Path | undefined;
  key?: Data | KeyObject | undefined;
  keyFile?: Path | undefined;
  passphrase?: string | Buffer | undefined;
}

/** What is costly to load, and so worth sharing. */
export interface TlsCredentialOptions extends TlsIdentity {
  /** The CAs to trust, instead of Node's. On a server they make client certificates mandatory. */
  ca?: OneOrMany<Data> | undefined;
  caFile?: OneOrMany<Path> | undefined;
  caDirectory?: OneOrMany<Path> | undefined;
  /** A server's other identities, by the name that a client asks for; `*.` matches one label. */
  sni?: Record<string, TlsIdentity> | undefined;
  minVersion?: TlsVersion | undefined;
  maxVersion?: TlsVersion | undefined;
  /** OpenSSL's names of cipher suites. */
  ciphers?: OneOrMany<string> | undefined;
  /** OpenSSL's names of key-exchange groups, such as `X25519`. */
  ecdhCurve?: OneOrMany<string> | undefined;
}

/** What may differ between connections that share a context. */
export interface TlsPolicyOptions {
  /** The name to ask for and to verify. Defaults to the host that was dialled. */
  servername?: string | undefined;
  ALPNProtocols?: readonly string[] | undefined;
  /** How many intermediate CAs may stand between the peer's certificate and the root. */
  maxChainDepth?: number | undefined;
  /** Whether a server demands a client certificate. Defaults to whether it has CAs. */
  requestCert?: boolean | undefined;
  /** False accepts any peer, an impostor included. */
  rejectUnauthorized?: boolean | undefined;
}

export interface TlsOptions extends TlsCredentialOptions, TlsPolicyOptions {
  /** From `createTlsContext`. */
  context?: TlsContext | undefined;
}

/** TLS options may stand among the others, or together under `tls`. */
export interface WithTlsOptions extends TlsOptions {
  tls?: TlsOptions | undefined;
}

export const IDENTITY_OPTIONS = ['cert', 'certFile', 'key', 'keyFile', 'passphrase'] as const;
export const CREDENTIAL_OPTIONS = [
  ...IDENTITY_OPTIONS,
  ...(['ca', 'caFile', 'caDirectory', 'sni'] as const),
  ...(['minVersion', 'maxVersion', 'ciphers', 'ecdhCurve'] as const),
] as const;
export const TLS_OPTIONS = [
  ...CREDENTIAL_OPTIONS,
  ...(['servername', 'ALPNProtocols', 'maxChainDepth'] as const),
  ...(['requestCert', 'rejectUnauthorized', 'context'] as const),
] as const;
export const WITH_TLS_OPTIONS: readonly string[] = [...TLS_OPTIONS, 'tls'];

export function listOf<T>(value: OneOrMany<T> | undefined): readonly T[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value as T];
}

/** The TLS options that were given, in either place. */
export function gatherTlsOptions(options: WithTlsOptions): TlsOptions {
  const nested = knownOptions(options.tls, TLS_OPTIONS);
  const gathered: Record<string, unknown> = {};
  for (const name of TLS_OPTIONS) {
    if (options[name] !== undefined && nested[name] !== undefined) {
      throw invalidValue(`${name} is given both inside and outside tls; keep one`);
    }
    const value = options[name] === undefined ? nested[name] : options[name];
    if (value !== undefined) gathered[name] = value;
  }
  return gathered;
}

/** Whoever passes TLS options expects encryption, so a plain address must not ignore them. */
export function refuseTlsOptions(options: WithTlsOptions): void {
  const name = options.tls === undefined ? Object.keys(gatherTlsOptions(options))[0] : 'tls';
  if (name === undefined) return;
  throw invalidValue(
    `${name} would protect nothing without a tls:// address; ` +
      'use one, or pass the TLS options to startTls',
  );
}
