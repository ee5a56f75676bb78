import { X509Certificate } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { connect, type Server, type TLSSocket } from 'node:tls';
import { codeOf, invalidValue } from '../../core/errors.js';
import { isPeerGone, NetError, reasonOf, tlsFailed } from '../errors.js';
import { ignore } from '../waiting.js';
import { isWithinDepth } from './chain-depth.js';
import type { TlsContext } from './context.js';

/** What a handshake agreed on. */
export interface TlsInfo {
  /** `TLSv1.2` or `TLSv1.3`. */
  version: string;
  cipher: string;
  alpnProtocol: string | undefined;
  /** The name that the client asked for. */
  servername: string | undefined;
  /** Whether the peer showed a certificate that passed every check. */
  authorized: boolean;
  peerCertificate: X509Certificate | undefined;
}

export interface Secured {
  socket: TLSSocket;
  info: TlsInfo;
}

/** Runs one side of TLS over `plain`. If it rejects, `plain` is destroyed and nothing was read. */
export type Handshake = (plain: Duplex, address: string) => Promise<Secured>;

type Start = (plain: Duplex, done: (socket: TLSSocket) => void, fail: (e: unknown) => void) => void;

const ADVICE: [RegExp, string][] = [
  [/ALTNAME/, 'dial a name that the certificate lists, or give it as servername'],
  [/EXPIRED|NOT_YET_VALID/, "renew the certificate, or check this machine's clock"],
  [/SELF_SIGNED|UNABLE_TO_/, 'if you trust its issuer, give that as ca, caFile or caDirectory'],
  [/WRONG_VERSION_NUMBER|HTTP_REQUEST|PACKET_LENGTH/, 'the peer does not seem to speak TLS'],
  [/DID_NOT_RETURN_A_CERT/, 'the client needs cert and key, or this server requestCert: false'],
];

function handshakeError(address: string, cause: unknown): NetError {
  if (cause instanceof NetError) return cause;
  const advice = ADVICE.find(([pattern]) => pattern.test(codeOf(cause) ?? ''))?.[1];
  const reason = isPeerGone(cause) ? 'the peer hung up' : reasonOf(cause).slice(0, 500);
  const problem = `the TLS handshake failed: ${reason}${advice ? `; ${advice}` : ''}`;
  return tlsFailed(address, problem, { cause });
}

function inspect(
  socket: TLSSocket,
  context: TlsContext,
  verify: boolean,
  address: string,
): TlsInfo {
  const { maxChainDepth, credentials } = context;
  const peer = socket.getPeerCertificate(true);
  const authorized = socket.authorized && peer.raw !== undefined;
  if (verify && !authorized) throw tlsFailed(address, 'the peer showed no valid certificate');
  if (maxChainDepth !== undefined && !isWithinDepth(peer, credentials.authorities, maxChainDepth)) {
    throw tlsFailed(
      address,
      `the peer's chain does not reach a trusted root within maxChainDepth (${maxChainDepth})`,
    );
  }
  const { servername } = socket as { servername?: string | false };
  return {
    version: socket.getProtocol() ?? '',
    cipher: socket.getCipher().name,
    alpnProtocol: socket.alpnProtocol || undefined,
    servername: servername || undefined,
    authorized,
    peerCertificate: peer.raw && new X509Certificate(peer.raw),
  };
}

function handshake(context: TlsContext, verify: boolean, start: Start): Handshake {
  return (plain, address) =>
    new Promise((resolve, reject) => {
      let secured = false;
      const fail = (cause: unknown): void => {
        if (secured) return;
        plain.destroy();
        reject(handshakeError(address, cause));
      };
      const done = (socket: TLSSocket): void => {
        socket.on('error', ignore);
        try {
          resolve({ socket, info: inspect(socket, context, verify, address) });
          secured = true;
          plain.allowHalfOpen = true;
          socket.allowHalfOpen = true;
        } catch (error) {
          socket.destroy();
          fail(error);
        }
      };
      // Until the handshake is over, a peer that ends has given up.
      plain.allowHalfOpen = false;
      try {
        if (plain.destroyed) throw tlsFailed(address, 'the peer hung up before the TLS handshake');
        start(plain, done, fail);
      } catch (error) {
        fail(error);
      }
    });
}

export function clientHandshake(context: TlsContext, dialledHost: string | undefined): Handshake {
  const host = context.servername ?? dialledHost;
  // Given no name, Node would check the certificate against "localhost".
  if (host === undefined && context.rejectUnauthorized) {
    throw invalidValue(
      'no host was dialled, so give servername, the name that the certificate must have; ' +
        'or pass isServer: true to be the server',
    );
  }
  return handshake(context, context.rejectUnauthorized, (plain, done, fail) => {
    const name = host?.replace(/%.*|\.$/, '');
    const socket = connect({
      socket: plain,
      host: name ?? 'unnamed.invalid',
      servername: name === undefined || isIP(name) ? undefined : name,
      secureContext: context.credentials.secureContext,
      ALPNProtocols: context.protocols,
      // Always stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      rejectUnauthorized: context.rejectUnauthorized,
    });
    socket.once('secureConnect', () => done(socket));
    socket.on('error', fail).once('close', () => fail(new Error('the connection closed')));
  });
}

/** `server` with listeners of its own, so that its events are about one connection alone. */
function privateView(server: Server): Server {
  const view: Server = Object.create(server);
  Reflect.apply(EventEmitter, view, []);
  for (const listener of server.listeners('connection')) {
    view.on('connection', listener as () => void);
  }
  return view;
}

/** A refused certificate is reported as a hang-up, with the reason left on the socket. */
function refusal(error: Error, socket: TLSSocket): Error {
  if (!socket.authorizationError) return error;
  const code = String(socket.authorizationError);
  return Object.assign(new Error(`the client's certificate was refused (${code})`), { code });
}

export function serverHandshake(context: TlsContext): Handshake {
  const { credentials, requestCert, rejectUnauthorized } = context;
  const verify = requestCert && rejectUnauthorized;
  if (!credentials.canServe) {
    throw invalidValue('a TLS server needs cert and key, or certFile and keyFile');
  }
  if (verify && credentials.authorities === undefined) {
    throw invalidValue(
      'requestCert needs ca, caFile or caDirectory; any public certificate would pass otherwise',
    );
  }
  if (context.maxChainDepth !== undefined && !verify) {
    throw invalidValue("a server's maxChainDepth is for client certificates; give their ca too");
  }
  // Only a tls.Server verifies clients. A bare TLSSocket takes the same options and admits anyone.
  const server = credentials.server(requestCert, rejectUnauthorized, context.protocols);
  return handshake(context, verify, (plain, done, fail) => {
    privateView(server)
      .on('secureConnection', done)
      .on('tlsClientError', (error, socket) => fail(refusal(error, socket)))
      .emit('connection', plain);
  });
}
