import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Connection, connect, listen, serve } from 'hashwright/net';
import { beforeAll, describe, onTestFinished } from 'vitest';
import { scratch } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { basicCertificates } from './certificates.js';

export { sleep };
export const ANY_PORT = 'tcp://127.0.0.1:0';

/** Frees `resource`, or what it resolves to, when the test ends. */
export async function owned(resource) {
  const value = await resource;
  onTestFinished(() => void (value.destroy ? value.destroy() : value.close()));
  return value;
}

/** Both ends of a new connection. */
export async function pair({ address = ANY_PORT, client, server } = {}) {
  const listener = await owned(listen(address, server));
  return Promise.all([owned(connect(listener.address, client)), owned(listener.accept())]);
}

/** Defines tests for each kind of socket. `ends()` gives an `address` and both sides' options. */
export function overEach(kinds, title, body) {
  if (kinds.includes('tcp'))
    describe(`${title}, over TCP`, () => body(() => ({ address: ANY_PORT })));
  if (kinds.includes('unix')) {
    describe(`${title}, over a Unix socket`, () =>
      body(() => ({ address: `unix:${join(scratch(), 's')}` })));
  }
  if (!kinds.includes('tls')) return;
  describeWith({ programs: ['openssl'] }, `${title}, over TLS`, () => {
    let pki: ReturnType<typeof basicCertificates>;
    beforeAll(() => {
      pki = basicCertificates();
    });
    body(() => ({
      address: 'tls://127.0.0.1:0',
      client: { ca: pki.ca },
      server: pki.server.identity,
    }));
  });
}

/** A connection that receives exactly these chunks, and then an end. */
export function fed(chunks) {
  const left = chunks.filter((chunk) => chunk.length > 0);
  const stream = new Duplex({
    readableObjectMode: true,
    read() {
      // Later, so that each chunk finds a read waiting.
      setImmediate(() => this.push(left.length > 0 ? Buffer.from(left.shift()) : null));
    },
    write: (_chunk, _encoding, done) => done(),
  });
  return Connection.from(stream);
}

export async function echo(connection) {
  for await (const chunk of connection) await connection.write(chunk);
}

/** A server whose failures are collected in `errors`. */
export async function served(address, handler, options) {
  const errors = [];
  const onError = (error) => errors.push(error);
  return Object.assign(await owned(serve(address, handler, { onError, ...options })), { errors });
}

/** A plain `node:net` server, for peers that misbehave. Gives its port. */
export async function rawServer(onSocket) {
  const sockets = [];
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.push(socket.on('error', () => {}));
    onSocket(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export async function readAll(source) {
  const chunks = [];
  for await (const chunk of source) chunks.push(chunk);
  return Buffer.concat(chunks);
}

export async function until(condition) {
  const deadline = Date.now() + 30_000;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`never came true: ${condition}`);
    await sleep(2);
  }
}

/** Starts a program, which is ended with the test. */
export function started(program, args, options) {
  const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'ignore'], ...options });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}
