import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { connect } from 'node:net';
import { onTestFinished } from 'vitest';
import { scratch } from '../../support/data.js';
import { bin } from '../../support/processes.js';
import { publisher, runAsync } from './helpers.js';

export function fetchCommand(source, { args = [], env, nodeArgs = [], cwd } = {}) {
  const usual = [`--key=${publisher.pem}`, '--product=app', '-o', scratch()];
  return runAsync(process.execPath, [...nodeArgs, bin, 'fetch', source, ...usual, ...args], {
    env,
    cwd,
    timeout: 30_000,
  });
}

/**
 * A proxy on loopback, to loopback only, until the test ends. `proxy.refuse(request)` may give a
 * status to answer with, or 'stall'.
 */
export async function serveProxy(tls) {
  const proxy = { requests: [], sockets: [], refuse: () => undefined };
  const server = tls ? createTlsServer(tls) : createServer();
  const judge = (incoming) => {
    proxy.requests.push(incoming);
    return proxy.refuse(incoming);
  };
  server.on('connection', (socket) => proxy.sockets.push(socket));
  server.on('request', (incoming, response) => {
    const status = judge(incoming);
    if (status === 'stall') return;
    if (status) return response.writeHead(status).end();
    const { port, pathname, search } = new URL(incoming.url);
    const { 'proxy-authorization': _, ...headers } = incoming.headers;
    request({ host: '127.0.0.1', port, path: pathname + search, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
    )
      .on('error', () => response.destroy())
      .end();
  });
  server.on('connect', (incoming, socket) => {
    socket.on('error', () => {});
    const status = judge(incoming);
    if (status === 'stall') return;
    if (status) return socket.end(`HTTP/1.1 ${status} No\r\ncontent-length: 0\r\n\r\n`);
    const origin = connect(Number(incoming.url.split(':').at(-1)), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(origin).pipe(socket);
    }).on('error', () => socket.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  proxy.host = `127.0.0.1:${server.address().port}`;
  proxy.url = `${tls ? 'https' : 'http'}://${proxy.host}`;
  proxy.close = () => {
    for (const socket of proxy.sockets) socket.destroy();
    return new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(proxy.close);
  return proxy;
}
