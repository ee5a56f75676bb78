import { isIP } from 'node:net';
import { invalidType, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { checkFlag, checkInteger, knownOptions } from '../../core/options.js';
import { toHostName } from '../address.js';
import { Credentials } from './credentials.js';
import { CREDENTIAL_OPTIONS, listOf, TLS_OPTIONS, type TlsOptions } from './options.js';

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
