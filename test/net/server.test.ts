import { once } from 'node:events';
import { existsSync, lstatSync, readFileSync, symlinkSync } from 'node:fs';
import { connect as netConnect } from 'node:net';
import { join } from 'node:path';
import { Connection, connect, listen, serve } from 'hashwright/net';
import { describe, expect, it, vi } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { ANY_PORT, echo, owned, readAll, served, sleep, started, until } from './helpers.js';

async function echoed(address) {
  const client = await owned(connect(address));
  await client.write('ping\n');
  expect(await client.readLine()).toBe('ping');
  return client;
}

describe('listen', () => {
  it('iterates over connections until it is closed, and leaves those open', async () => {
    const listener = await owned(listen(ANY_PORT));
    expect(listener.address).toBe(`tcp://127.0.0.1:${listener.port}`);
    const accepting = (async () => {
      for await (const connection of listener) void echo(await owned(connection)).catch(() => {});
    })();
    const [client] = [await echoed(listener.address), await echoed(listener.address)];
    await listener.close();
    await accepting;
    await expect(listener.accept()).rejects.toEqual(coded('CLOSED'));
    await client.write('still here\n');
    expect(await client.readLine()).toBe('still here');
  });

  it("waits in accept beyond the connections' timeout, but not beyond its own", async () => {
    const listener = await owned(listen(ANY_PORT, { timeout: 5 }));
    await expect(listener.accept({ timeout: 5 })).rejects.toEqual(coded('TIMEOUT', /accepting/));
    await expect(listener.accept({ signal: AbortSignal.timeout(5) })).rejects.toThrow(/abort/);
    const accepting = listener.accept();
    await sleep(30);
    await owned(connect(listener.address));
    expect((await owned(accepting)).timeout).toBe(5);
  });

  it('is dual-stack unless told otherwise', async () => {
    const { port } = await served('tcp://[::]:0', (c) => c.write(`${c.remoteAddress}\n`));
    for (const host of ['127.0.0.1', '[::1]']) {
      const client = await owned(connect(`tcp://${host}:${port}`));
      expect(await client.readLine()).toBe(client.localAddress);
    }
    const only = await owned(listen('tcp://[::]:0', { ipv6Only: true }));
    const beside = await owned(listen(`tcp://127.0.0.1:${only.port}`));
    expect(beside.port).toBe(only.port);
  });

  it('replaces a Unix socket file only when it is stale', async () => {
    const directory = scratch({ file: 'precious' });
    const [path, file, link] = ['socket', 'file', 'link'].map((name) => join(directory, name));
    const source = "require('node:net').createServer().listen(process.argv[1], console.log)";
    const other = started(process.execPath, ['-e', source, path]);
    await Connection.from(other).readLine();
    const inUse = (message) => ({ code: 'EADDRINUSE', message: expect.stringMatching(message) });
    await expect(listen(`unix:${path}`)).rejects.toMatchObject(inUse(/another server/));
    other.kill('SIGKILL');
    await once(other, 'exit');
    symlinkSync(path, link);
    for (const taken of [file, link, directory]) {
      await expect(listen(`unix:${taken}`)).rejects.toMatchObject(inUse(/not a socket/));
    }
    expect(readFileSync(file, 'utf8')).toBe('precious');
    expect(lstatSync(path).isSocket()).toBe(true);
    const server = await served(`unix:${path}`, echo);
    await (await echoed(server.address)).close();
    await server.stop();
    expect(existsSync(path)).toBe(false);
  });
});

describe('serve', () => {
  it('serves addresses and listeners together', async () => {
    const listener = await listen('tcp://[::1]:0');
    const early = await owned(connect(listener.address));
    const server = await served([ANY_PORT, `unix:${scratch()}/s`, listener], echo);
    for (const address of server.addresses) await echoed(address);
    await early.write('early\n');
    expect(await early.readLine()).toBe('early');
    expect(server.connections).toBe(4);
    await expect(serve(listener, echo)).rejects.toEqual(coded('INVALID_STATE'));
  });

  it('keeps no address when another cannot be had', async () => {
    const [taken, path] = [await owned(listen(ANY_PORT)), join(scratch(), 's')];
    await expect(serve([`unix:${path}`, taken.address], echo)).rejects.toThrow(/EADDRINUSE/);
    expect(existsSync(path)).toBe(false);
  });

  it('loses only that connection to a throw or a reset', async () => {
    const server = await served(ANY_PORT, async (connection) => {
      const line = await connection.readLine();
      if (line === 'throw') throw new Error('bug');
      await connection.write(`${line}\n`);
      await echo(connection);
    });
    const bystander = await echoed(server.address);
    await (await owned(connect(server.address))).write('throw\n');
    await until(() => server.errors.length === 1);
    const rude = netConnect(server.port, '127.0.0.1');
    rude.write('x\n');
    await once(rude, 'data');
    rude.resetAndDestroy();
    await until(() => server.errors.length === 2);
    expect(server.errors).toEqual([new Error('bug'), coded('CLOSED')]);
    await bystander.write('fine\n');
    expect(await bystander.readLine()).toBe('fine');
  });

  it("warns of a handler's bug when nobody listens, or when onError throws too", () => {
    const { stderr, status } = runScript(`import { connect, serve } from 'hashwright/net';
      for (const onError of [undefined, async () => { throw new Error('second bug'); }]) {
        const server = await serve('${ANY_PORT}', () => { throw new Error('first bug'); }, { onError });
        await (await connect(server.address)).close().catch(() => {});
        await server.stop();
      }`);
    expect(stderr).toMatch(/HashwrightWarning: Error: first bug.*Warning: Error: second bug/s);
    expect(status).toBe(0);
  });

  it('limits connections across listeners', async () => {
    const server = await served([ANY_PORT, ANY_PORT], echo, { maxConnections: 2 });
    const [first] = [await echoed(server.addresses[0]), await echoed(server.addresses[1])];
    expect(await (await owned(connect(server.address))).read()).toBeNull();
    expect(server.errors).toEqual([coded('LIMIT', /maxConnections/)]);
    await first.close();
    await until(() => server.connections === 1);
    await echoed(server.address);
  });

  it('drops a connection once it has been idle', async () => {
    const server = await served(ANY_PORT, echo, { idleTimeout: 1500 });
    const client = await owned(connect(server.address));
    for (let i = 0; i < 35; i++) {
      await Promise.all([client.write('x'), sleep(50)]);
      expect(String(await client.read())).toBe('x');
    }
    expect(await client.read()).toBeNull();
    expect(server.errors).toEqual([coded('TIMEOUT', /idle for 1500 ms/)]);
  });

  it('runs timers until it stops, and survives those that throw', async () => {
    const server = await served(ANY_PORT, echo);
    const [never, once] = [vi.fn(), vi.fn()];
    server.setInterval(() => Promise.reject(new Error('tick')), 1);
    server.setTimeout(once, 1);
    server.setTimeout(never, 1)();
    await until(() => server.errors.length >= 3);
    server.setTimeout(never, 1);
    await server.stop();
    server.setInterval(never, 1);
    const ticks = server.errors.length;
    await sleep(20);
    expect([server.errors.length, once.mock.calls, never.mock.calls]).toEqual([ticks, [[]], []]);
  });

  it('stops gracefully: work in hand is finished, and waits on the signal end', async () => {
    const server = await served(ANY_PORT, async (connection, { signal }) => {
      await connection.write(`${await connection.readLine({ signal })}\n`);
      await connection.write(`${await connection.readLine()}\n`);
    });
    const [idle, busy] = [await owned(connect(server.address)), await echoed(server.address)];
    const stopping = server.stop({ timeout: 0 });
    await expect(connect(server.address)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
    expect(await idle.read()).toBeNull();
    await busy.write('finished\n');
    expect(String(await readAll(busy))).toBe('finished\n');
    await Promise.all([busy.close(), stopping, server.closed]);
    expect([server.connections, server.errors]).toEqual([0, []]);
  });

  it.each([
    ['at the deadline', (server) => server.stop({ timeout: 10 })],
    ['at once', (server) => server.destroy()],
  ])('stops %s, even under a handler that never returns', async (_name, stop) => {
    const server = await served(ANY_PORT, () => new Promise(() => {}));
    const client = await owned(connect(server.address));
    await until(() => server.connections === 1);
    await stop(server);
    expect([await client.read(), server.connections]).toEqual([null, 0]);
  });

  it('stops at its signal', async () => {
    const controller = new AbortController();
    const server = await serve(ANY_PORT, { signal: controller.signal }, echo);
    controller.abort();
    await server.closed;
    await expect(connect(server.address)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  it('still counts and stops a connection that became a stream', async () => {
    const server = await served(ANY_PORT, (connection) => {
      const stream = connection.toStream();
      stream.pipe(stream);
    });
    const client = await echoed(server.address);
    expect(server.connections).toBe(1);
    await server.destroy();
    expect(await client.read()).toBeNull();
  });

  it('leaves no timer or descriptor behind 5,000 idle connections', () => {
    const { stdout, stderr, status } = runScript(`
      import { createHook } from 'node:async_hooks';
      import { readdirSync } from 'node:fs';
      import { connect, listen, serve } from 'hashwright/net';
      await (await listen('${ANY_PORT}')).close(); // libuv keeps a spare descriptor from here on
      const timers = new Set();
      createHook({
        init: (id, type) => type === 'Timeout' && timers.add(id),
        destroy: (id) => timers.delete(id),
      }).enable();
      const descriptors = () => readdirSync('/proc/self/fd').length;
      const before = descriptors();
      const server = await serve('${ANY_PORT}', (c) => c.read(), { idleTimeout: 60000 });
      server.setInterval(() => {}, 60000);
      const clients = [];
      while (clients.length < 5000) {
        clients.push(...await Promise.all(Array.from({ length: 100 }, () => connect(server.address))));
      }
      while (server.connections < 5000) await new Promise(setImmediate);
      const during = [descriptors() - before > 10000, timers.size > 10000];
      await server.stop({ timeout: 1 });
      await Promise.all(clients.map((client) => client.close()));
      for (let i = 0; i < 3; i++) await new Promise(setImmediate);
      console.log(JSON.stringify([...during, descriptors() - before, timers.size]));`);
    expect([stdout, stderr, status]).toEqual(['[true,true,0,0]\n', '', 0]);
  });
});
