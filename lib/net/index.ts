// Sockets whose reads and writes can be awaited. Only programs call it, through this entry point,
// and all of it runs on their event loop. What Node cannot open or set goes through an addon of its
// own, which native/ loads at the first such use.
//
// A `Connection` is the public face of a `Link`, which owns the stream until it closes or
// `toStream` hands it back. The link's `Reader` owns the received bytes, and its `Writer` the
// writes in progress. A `Listener` owns its socket, and each connection until that is accepted. A
// `Server` owns its listeners, and closes each connection when its handler returns. A `TlsContext`
// may be shared.

export type { Address } from './address.js';
export { type ConnectOptions, connect } from './connect.js';
export {
  Connection,
  type FromOptions,
  type PeerCredentials,
  type StartTlsOptions,
} from './connection.js';
export { bindDatagram, type DatagramOptions } from './datagram/bind.js';
export type { DatagramSocket } from './datagram/socket.js';
export type { Datagram } from './datagram/transport.js';
export { type IcmpReport, NetError } from './errors.js';
export type { ConnectionState } from './link.js';
export { type Listener, type ListenOptions, listen } from './listener.js';
export type { FrameOptions, ReadOptions, WaitOptions } from './options.js';
export { type PingOptions, type PingReply, ping } from './ping.js';
export { type Handler, type HandlerContext, type Server, serve } from './server.js';
export type { SocketOptions } from './socket-options.js';
export { createTlsContext, type TlsContext, type TlsOptions } from './tls/context.js';
export type { TlsIdentity } from './tls/credentials.js';
export type { TlsInfo } from './tls/handshake.js';
