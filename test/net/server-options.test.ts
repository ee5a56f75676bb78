import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { connect as netConnect, Socket } from 'node:net';
import { connect as tlsConnect } from 'node:tls';
import { Connection, connect, listen, serve } from 'hashwright/net';
import { describe, expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { itWith } from '../support/needs.js';
import { runScript } from '../support/processes.js';
import { ANY_PORT, echo, overEach, owned, pair, served, sleep, until } from './helpers.js';

const PERL = { system: ['Linux'], programs: ['perl'] };

/** What the kernel says, to another process that shares the socket. */
function tuning({ link }) {
  const source = `open my $socket, '+<&=', 3 or die;
    sub get { unpack 'i', getsockopt $socket, $_[0], $_[1] }
    print get(IPPROTO_TCP, TCP_NODELAY), ' ',
      get(SOL_SOCKET, SO_KEEPALIVE) && get(IPPROTO_TCP, TCP_KEEPIDLE)`;
  const stdio = ['ignore', 'pipe', 'inherit', link.stream._handle.fd];
  const output = String(execFileSync('perl', ['-MSocket=:all', '-e', source], { stdio }));
  const [noDelay, keepAlive] = output.split(' ').map(Number);
  return { noDelay: noDelay !== 0, keepAlive };
}

overEach(['tcp', 'tls'], 'socket options', (ends) => {
  itWith(PERL, 'reach the kernel, and can be turned off and on', async () => {
    const { address, client, server } = ends();
    const keepAlive = 1500;
    const both = await pair({
      address,
      client: { ...client, keepAlive },
      server: { ...server, keepAlive },
    });
    for (const connection of both) {
      expect(tuning(connection)).toEqual({ noDelay: true, keepAlive: 2 });
      connection.setNoDelay(false);
      connection.setKeepAlive(false);
      expect(tuning(connection)).toEqual({ noDelay: false, keepAlive: 0 });
      connection.setNoDelay();
      connection.setKeepAlive();
      expect(tuning(connection)).toEqual({ noDelay: true, keepAlive: 60 });
      expect(connection.link.transport.constructor).toBe(Socket);
    }
  });

  itWith(PERL, "of serve outrank a listener's, also for those who were waiting", async () => {
    const { address, client, server } = ends();
    const own = { timeout: 50_000, noDelay: false, keepAlive: 7000 };
    for (const [given, expected] of [
      [{}, { timeout: 50_000, noDelay: false, keepAlive: 7 }],
      [
        { timeout: 40_000, noDelay: true, keepAlive: false },
        { timeout: 40_000, noDelay: true, keepAlive: 0 },
      ],
    ]) {
      const listener = await listen(address, { ...server, ...own });
      await Promise.all([owned(connect(listener.address, client)), sleep(20)]);
      const seen = [];
      await served(listener, (c) => seen.push({ timeout: c.timeout, ...tuning(c) }), given);
      await owned(connect(listener.address, client));
      await until(() => seen.length === 2);
      expect(seen).toEqual([expected, expected]);
    }
  });
});

overEach(['tls'], 'options', (ends) => {
  itWith(PERL, 'reach the socket under a TLSSocket that was wrapped', async () => {
    const { address, client, server } = ends();
    const { port } = await served(address, echo, server);
    const socket = netConnect({ host: '127.0.0.1', port, noDelay: true });
    await once(socket, 'connect');
    const secure = tlsConnect({ socket, ...client });
    await once(secure, 'secureConnect');
    const connection = await owned(Connection.from(secure));
    connection.setNoDelay(false);
    expect(tuning(connection).noDelay).toBe(false);
    expect(connection.link.transport).toBe(socket);
  });

  it('of serve limit handshakes, of which both onError handlers hear', async () => {
    const { address, server: identity } = ends();
    const heard = [];
    const listener = await listen(address, {
      ...identity,
      timeout: 0,
      onError: (e) => heard.push(e),
    });
    const stall = () => owned(connect(`tcp://127.0.0.1:${listener.port}`));
    await stall();
    await until(() => listener.handshakes === 1);
    const server = await served(listener, echo, { timeout: 20 });
    await stall();
    await until(() => heard.length === 2);
    expect(heard).toEqual(Array(2).fill(coded('TIMEOUT', /handshake timed out after 20 ms/)));
    expect(server.errors).toEqual(heard);
  });
});

describe('serve, with a listener', () => {
  it.each([{ backlog: 5 }, { ipv6Only: true }, { noDelay: 1 }, { keepAlive: -1 }])(
    'refuses %o by name, and leaves the listener free',
    async (options) => {
      const listener = await owned(listen(ANY_PORT));
      await expect(serve(listener, echo, options)).rejects.toThrow(Object.keys(options)[0]);
      await served(listener, echo);
    },
  );

  it('applies maxConnections to those who were waiting', async () => {
    const listener = await listen(ANY_PORT);
    for (let i = 0; i < 3; i++) await owned(connect(listener.address));
    await sleep(20);
    const server = await served(listener, echo, { maxConnections: 1 });
    await until(() => server.errors.length === 2);
    expect([server.connections, server.errors]).toEqual([1, Array(2).fill(coded('LIMIT'))]);
  });

  it('can turn its idleTimeout off', async () => {
    const server = await served(await listen(ANY_PORT, { idleTimeout: 5 }), echo, {
      idleTimeout: 0,
    });
    const client = await owned(connect(server.address));
    await expect(client.read({ timeout: 100 })).rejects.toEqual(coded('TIMEOUT'));
  });

  it("gives a handler's error to the listener's onError only if it has none itself", async () => {
    const heard = [];
    for (const onError of [() => heard.push('server'), undefined]) {
      const listener = await listen(ANY_PORT, { onError: () => heard.push('listener') });
      await served(listener, () => Promise.reject(new Error('bug')), { onError });
      await (await owned(connect(listener.address))).read();
    }
    expect(heard).toEqual(['server', 'listener']);
  });
});

it("without onError, only a handler's own mistakes are warnings, and repeats are rare", () => {
  const { stdout, status } = runScript(`import { connect, listen, serve } from 'hashwright/net';
    let warnings = 0;
    process.on('warning', () => warnings++);
    const silent = await listen('${ANY_PORT}');
    const idle = () => {};
    const cases = {
      'large frame out': [(c) => c.writeFrame('abc', { maxBytes: 2 }), idle],
      'write after end': [(c) => c.end().then(() => c.write('x')), idle],
      'read after close': [(c) => c.close().then(() => c.read()), (c) => c.end()],
      'other connection': [async () => {
        const other = await connect(silent.address);
        await other.read({ timeout: 1 }).finally(() => other.destroy());
      }, idle],
      'provoked 150 times': [async (c) => JSON.parse(await c.readLine()), (c, i) => c.write('x' + i + '\\n'), 150],
      'large frame in': [(c) => c.readFrame({ maxBytes: 2 }), (c) => c.writeFrame('abc')],
      'not a frame': [(c) => c.readFrame(), (c) => c.write('GET')],
      'half a line': [(c) => c.readLine(), (c) => c.write('x').then(() => c.end())],
      silence: [(c) => c.read({ timeout: 1 }), idle],
      reset: [(c) => c.read(), (c) => c.toStream().resetAndDestroy()],
      'not reading': [(c) => c.write(Buffer.alloc(2 ** 25), { timeout: 5 }), idle],
      'not closing': [(c) => c.close({ timeout: 1 }), idle],
      'destroyed by a timer': [(c) => (setTimeout(() => c.destroy(), 1), c.read()), idle],
    };
    for (const [name, [handler, peer, times = 1]] of Object.entries(cases)) {
      let failures = 0;
      const server = await serve('${ANY_PORT}', (c) => handler(c).catch((error) => {
        failures++;
        throw error;
      }));
      for (let i = 0; i < times; i++) {
        const client = await connect(server.address);
        await peer(client, i);
        while (failures <= i || server.connections > 0) await new Promise(setImmediate);
        client.destroy();
      }
      await server.stop();
      if (warnings > 0) console.log(name, warnings);
      warnings = 0;
    }
    await silent.close();`);
  expect(stdout.trim().split('\n')).toEqual([
    'large frame out 1',
    'write after end 1',
    'read after close 1',
    'other connection 1',
    'provoked 150 times 3',
  ]);
  expect(status).toBe(0);
});
