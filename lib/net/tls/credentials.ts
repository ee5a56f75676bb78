import { constants, KeyObject, type X509Certificate } from 'node:crypto';
import tls, { type SecureContext, type SecureContextOptions, type Server } from 'node:tls';
import type { Data } from '../../core/bytes.js';
import { invalidType, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { knownOptions } from '../../core/options.js';
import type { Path } from '../../core/paths.js';
import { isMap } from '../../core/type-checks.js';
import { toHostName } from '../address.js';
import {
  badSetup,
  type Certificate,
  fileMaterial,
  hasPemBlock,
  inlineMaterial,
  type Material,
  parseCertificates,
  parsePrivateKey,
  readCertificateDirectory,
} from './pem.js';

export type OneOrMany<T> = T | readonly T[];
export type TlsVersion = 'TLSv1.2' | 'TLSv1.3';

/**
 * Our own certificate, followed by its intermediates, and its key, in PEM or DER. A PEM that
 * holds both need be given only once.
 */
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

const IDENTITY_OPTIONS = ['cert', 'certFile', 'key', 'keyFile', 'passphrase'] as const;
export const CREDENTIAL_OPTIONS = [
  ...IDENTITY_OPTIONS,
  ...(['ca', 'caFile', 'caDirectory', 'sni'] as const),
  ...(['minVersion', 'maxVersion', 'ciphers', 'ecdhCurve'] as const),
] as const;

export function listOf<T>(value: OneOrMany<T> | undefined): readonly T[] {
  if (value === undefined) return [];
  return Array.isArray(value) ? value : [value as T];
}

/** Undefined when no CA option is given. Never empty, for Node would then trust its own roots. */
function loadAuthorities(options: TlsCredentialOptions): Certificate[] | undefined {
  const { ca, caFile, caDirectory } = options;
  if (ca === undefined && caFile === undefined && caDirectory === undefined) return undefined;
  const all = [
    ...listOf(ca).flatMap((value) => parseCertificates(inlineMaterial(value, 'ca'))),
    ...listOf(caFile).flatMap((path) => parseCertificates(fileMaterial(path, 'caFile'))),
    ...listOf(caDirectory).flatMap((path) => readCertificateDirectory(path)),
  ];
  if (all.length === 0) throw badSetup('the list of CAs is empty, so no peer could be trusted');
  return [...new Map(all.map((certificate) => [certificate.pem, certificate])).values()];
}

function certificateSources({ cert, certFile }: TlsIdentity): Material[] | undefined {
  if (cert !== undefined) return listOf(cert).map((value) => inlineMaterial(value, 'cert'));
  return certFile === undefined ? undefined : [fileMaterial(certFile, 'certFile')];
}

function keySource({ key, keyFile }: TlsIdentity): Material | KeyObject | undefined {
  if (key instanceof KeyObject) {
    if (key.type !== 'private') throw badSetup(`key is a ${key.type} key; give the private one`);
    return key;
  }
  if (key !== undefined) return inlineMaterial(key, 'key');
  return keyFile === undefined ? undefined : fileMaterial(keyFile, 'keyFile');
}

function keyAmong(certificates: Material[]): Material {
  const found = certificates.find((material) => hasPemBlock(material, 'PRIVATE KEY'));
  if (found !== undefined) return found;
  // What holds no certificate either, such as a path, has a better message.
  for (const material of certificates) parseCertificates(material);
  const origin = certificates[0]?.origin ?? 'cert';
  throw invalidValue(`${origin} holds no private key; add it there, or give key or keyFile`);
}

function certificatesBeside(key: Material | KeyObject): Material[] {
  if (!(key instanceof KeyObject) && hasPemBlock(key, 'CERTIFICATE')) return [key];
  const origin = key instanceof KeyObject ? 'key' : key.origin;
  throw invalidValue(`${origin} holds no certificate in PEM form; give cert or certFile too`);
}

function loadIdentity(identity: TlsIdentity): SecureContextOptions | undefined {
  for (const name of ['cert', 'key'] as const) {
    if (identity[name] !== undefined && identity[`${name}File`] !== undefined) {
      throw invalidValue(`give only one of ${name} and ${name}File`);
    }
  }
  const certificates = certificateSources(identity);
  const key = keySource(identity) ?? (certificates && keyAmong(certificates));
  if (key === undefined) return undefined;
  const sources = certificates ?? certificatesBeside(key);
  const chain = sources.flatMap((material) => parseCertificates(material));
  const privateKey = key instanceof KeyObject ? key : parsePrivateKey(key, identity.passphrase);
  if (!chain[0]?.parsed.checkPrivateKey(privateKey)) {
    throw badSetup('the key is not that of the certificate, which must come before any others');
  }
  return {
    cert: chain.map(({ pem }) => pem).join(''),
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
}

function checkVersion(name: string, value: unknown, fallback: TlsVersion): TlsVersion {
  if (value === undefined) return fallback;
  if (value === 'TLSv1.2' || value === 'TLSv1.3') return value;
  throw invalidValue(`${name} must be 'TLSv1.2' or 'TLSv1.3'; older versions are not offered`);
}

function joinNames(option: string, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const names = listOf(value);
  if (names.length > 0 && names.every((name) => typeof name === 'string' && name !== '')) {
    return names.join(':');
  }
  throw invalidType(option, 'one or more names', value);
}

function protocolSettings(options: TlsCredentialOptions): SecureContextOptions {
  const floor = tls.DEFAULT_MIN_VERSION === 'TLSv1.3' ? 'TLSv1.3' : 'TLSv1.2';
  const minVersion = checkVersion('minVersion', options.minVersion, floor);
  const maxVersion = checkVersion('maxVersion', options.maxVersion, 'TLSv1.3');
  if (minVersion > maxVersion) throw invalidValue('minVersion is above maxVersion');
  return {
    minVersion,
    maxVersion,
    ciphers: joinNames('ciphers', options.ciphers),
    ecdhCurve: joinNames('ecdhCurve', options.ecdhCurve),
    // Renegotiation could change the peer's certificate after we have checked it, and a resumed
    // session shows no chain to check.
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION | constants.SSL_OP_NO_TICKET,
  };
}

function toSecureContext(settings: SecureContextOptions): SecureContext {
  try {
    return tls.createSecureContext(settings);
  } catch (cause) {
    throw badSetup('OpenSSL refuses the ciphers, the curves or the certificate', cause);
  }
}

/** Certificates, keys and protocol settings, loaded and checked once. */
export class Credentials {
  /** Undefined when Node's own roots are trusted. */
  readonly authorities: X509Certificate[] | undefined;
  readonly secureContext: SecureContext;
  readonly #settings: SecureContextOptions;
  readonly #byName = new Map<string, SecureContext>();
  readonly #servers = new Map<string, Server>();

  constructor(options: TlsCredentialOptions) {
    const authorities = loadAuthorities(options);
    const common = { ...protocolSettings(options), ca: authorities?.map(({ pem }) => pem) };
    this.authorities = authorities?.map(({ parsed }) => parsed);
    this.#settings = { ...common, ...loadIdentity(options) };
    this.secureContext = toSecureContext(this.#settings);
    const { sni = {} } = options;
    if (typeof sni !== 'object' || sni === null || isMap(sni)) {
      throw invalidType('sni', 'an object of identities by host name', sni);
    }
    for (const [pattern, given] of Object.entries(sni)) {
      const wildcard = pattern.startsWith('*.') ? '*.' : '';
      const name = toHostName(pattern.slice(wildcard.length));
      const identity = loadIdentity(knownOptions(given, IDENTITY_OPTIONS));
      if (name === undefined || identity === undefined) {
        throw invalidValue(`sni entry ${quote(pattern)} must map a host name to a cert and a key`);
      }
      // Node verifies clients against the chosen context's CAs, so each needs ours.
      this.#byName.set(wildcard + name, toSecureContext({ ...common, ...identity }));
    }
  }

  get canServe(): boolean {
    return this.#settings.cert !== undefined || this.#byName.size > 0;
  }

  /** A `tls.Server` that never listens. Making one loads everything again, so they are kept. */
  server(requestCert: boolean, rejectUnauthorized: boolean, ALPNProtocols?: string[]): Server {
    const policy = { requestCert, rejectUnauthorized, ALPNProtocols };
    const key = JSON.stringify(policy);
    let server = this.#servers.get(key);
    if (server === undefined) {
      server = tls.createServer({
        ...this.#settings,
        ...policy,
        // The caller's timeout governs.
        handshakeTimeout: 2 ** 31 - 1,
        SNICallback:
          this.#byName.size > 0 ? (name, done) => done(null, this.#named(name)) : undefined,
      });
      this.#servers.set(key, server);
    }
    return server;
  }

  #named(servername: string): SecureContext | undefined {
    const name = servername.toLowerCase();
    return this.#byName.get(name) ?? this.#byName.get(name.replace(/^[^.]+/, '*'));
  }
}
