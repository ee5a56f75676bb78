import { isIP } from 'node:net';
import { invalidType, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { checkFlag, checkInteger, knownOptions } from '../../core/options.js';
import { toHostName } from '../address.js';
import {
  CREDENTIAL_OPTIONS,
  Credentials,
  listOf,
  type TlsCredentialOptions,
} from './credentials.js';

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

const TLS_OPTIONS = [
  ...CREDENTIAL_OPTIONS,
  ...(['servername', 'ALPNProtocols', 'maxChainDepth'] as const),
  ...(['requestCert', 'rejectUnauthorized', 'context'] as const),
] as const;
export const WITH_TLS_OPTIONS: readonly string[] = [...TLS_OPTIONS, 'tls'];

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

function checkServername(value: unknown): string | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== 'string') throw invalidType('servername', 'a string', value);
  const name = isIP(value) ? value : toHostName(value);
  if (name !== undefined) return name;
  throw invalidValue(`servername ${quote(value)} is neither a host name nor an IP address`);
}

function checkProtocols(value: unknown): string[] | undefined {
  const names = listOf(value).map((name) => {
    if (typeof name === 'string' && /^[\x20-\x7e]{1,255}$/.test(name)) return name;
    throw invalidValue('ALPNProtocols must be names of 1 to 255 ASCII characters');
  });
  return names.length > 0 ? names : undefined;
}

/** Loaded TLS options, which any number of connections and listeners can share. */
export class TlsContext {
  /** @internal */
  readonly credentials: Credentials;
  /** @internal */
  readonly servername: string | undefined;
  /** @internal */
  readonly protocols: string[] | undefined;
  /** @internal */
  readonly maxChainDepth: number | undefined;
  /** @internal */
  readonly requestCert: boolean;
  /** @internal */
  readonly rejectUnauthorized: boolean;

  /** @internal */
  constructor(options: TlsOptions) {
    const { context: base, maxChainDepth } = options;
    if (base !== undefined) {
      if (!(base instanceof TlsContext)) {
        throw invalidType('context', 'the result of createTlsContext', base);
      }
      const fixed = CREDENTIAL_OPTIONS.find((name) => options[name] !== undefined);
      if (fixed)
        throw invalidValue(`${fixed} cannot change a context; give it to createTlsContext`);
    }
    this.servername = checkServername(options.servername) ?? base?.servername;
    this.protocols = checkProtocols(options.ALPNProtocols ?? base?.protocols);
    this.maxChainDepth =
      maxChainDepth === undefined
        ? base?.maxChainDepth
        : checkInteger('maxChainDepth', maxChainDepth, 0, 100);
    this.rejectUnauthorized = checkFlag(
      'rejectUnauthorized',
      options.rejectUnauthorized,
      base?.rejectUnauthorized ?? true,
    );
    if (this.maxChainDepth !== undefined && !this.rejectUnauthorized) {
      throw invalidValue('maxChainDepth checks nothing with rejectUnauthorized: false; drop one');
    }
    this.credentials = base?.credentials ?? new Credentials(options);
    this.requestCert = checkFlag(
      'requestCert',
      options.requestCert,
      base?.requestCert ?? this.credentials.authorities !== undefined,
    );
  }
}

/** Reads and checks TLS options once, synchronously. Pass the result as `context`. */
export function createTlsContext(options?: TlsOptions): TlsContext {
  return new TlsContext(knownOptions(options, TLS_OPTIONS));
}
