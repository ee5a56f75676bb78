import { connect, serve } from 'hashwright/net';
import { describe, expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { ANY_PORT, overEach, owned, readAll, served, sleep, until } from './helpers.js';

// With no timeout, a stop that waits for the wrong thing never resolves.
const PATIENT = { timeout: 0 };

overEach(['tcp', 'tls', 'unix'], 'a graceful stop', (ends) => {
  async function asked(answer) {
    const { address, client: trust, server: identity } = ends();
    const handler = async (connection, { signal }) => {
      while ((await connection.readFrame({ signal })) !== null) await connection.writeFrame(answer);
    };
    const server = await served(address, handler, { ...identity, ...PATIENT });
    const client = await owned(connect(server.address, trust));
    await client.writeFrame('first');
    await until(() => client.bytesRead > 0);
    return { server, client };
  }

  it('delivers an answer to a slow client that goes on asking', async () => {
    const answer = pattern(2 ** 20);
    const { server, client } = await asked(answer);
    const stopping = server.stop();
    const parts = [await client.readExactly(5)];
    for (let left = answer.length; left > 0; left -= 65_536) {
      // Once the client's system has it all, the server need not listen any more.
      await Promise.allSettled([
        client.writeFrame('more'),
        sleep(left === answer.length ? 600 : 2),
      ]);
      parts.push(await client.readExactly(65_536));
    }
    expect(Buffer.concat(parts.slice(1)).equals(answer)).toBe(true);
    await stopping;
    expect(server.errors).toEqual([]);
  });

  it('does not wait for a client that has its answer and never closes', async () => {
    const { server, client } = await asked('short');
    await server.stop();
    expect(String(await client.readFrame())).toBe('short');
    expect(await client.read()).toBeNull();
  });

  it('gives up at its timeout on a client that does not read', async () => {
    const { server } = await asked(pattern(2 ** 20));
    await server.stop({ timeout: 50 });
    expect([server.connections, server.errors]).toEqual([0, []]);
  });
});

describe('stop, inside a handler', () => {
  it.each([
    ['at once', (server) => server.stop()],
    ['after other awaits', (server) => sleep(1).then(async () => await server.stop())],
    ['twice', (server) => Promise.all([server.stop(), server.stop().finally(() => {})])],
    ['in a race', (server) => Promise.race([server.stop(), new Promise(() => {})])],
    [
      'some time after the call',
      async (server) => {
        const stopping = server.stop();
        await sleep(20);
        await stopping;
      },
    ],
    [
      'through await using',
      async (server) => {
        await using _ = server;
      },
    ],
  ])('can be awaited %s, and the handler can still answer', async (_name, stop) => {
    const handler = async (connection) => {
      await stop(server);
      await connection.write('stopped');
    };
    const server = await served(ANY_PORT, handler, PATIENT);
    const client = await owned(connect(server.address));
    expect(String(await readAll(client))).toBe('stopped');
    await Promise.all([client.close(), server.closed]);
    expect(server.errors).toEqual([]);
  });

  async function threeClients(stopOptions) {
    const server = await served(
      ANY_PORT,
      async (connection, context) => {
        if ((await connection.readLine()) === 'stop') await context.server.stop(stopOptions);
        await connection.write(`${await connection.readLine()}\n`);
      },
      PATIENT,
    );
    const clients = [];
    while (clients.length < 3) clients.push(await owned(connect(server.address)));
    await until(() => server.connections === 3);
    return { server, clients };
  }

  it('waits for the handlers that do not, while a stop from outside waits for all', async () => {
    const { server, clients } = await threeClients();
    const [one, two, busy] = clients;
    let hasStopped = false;
    const outside = server.stop().then(() => {
      hasStopped = true;
    });
    await Promise.all([one.write('stop\n1\n'), two.write('stop\n')]);
    await expect(one.readLine({ timeout: 100 })).rejects.toEqual(coded('TIMEOUT'));
    await Promise.all([busy.write('work\ndone\n'), busy.close()]);
    expect(await one.readLine()).toBe('1');
    await Promise.all([one.close(), sleep(100)]);
    expect(hasStopped).toBe(false);
    await two.write('2\n');
    expect(await two.readLine()).toBe('2');
    await Promise.all([two.close(), outside]);
  });

  it('destroys only the other connections at its timeout', async () => {
    const { server, clients } = await threeClients({ timeout: 20 });
    await clients[0].write('stop\nbye\n');
    expect(await Promise.all(clients.map((c) => c.readLine()))).toEqual(['bye', null, null]);
    expect(server.errors).toEqual([]);
  });

  it("gives the handler no more than the server's timeout afterwards", async () => {
    const handler = async () => {
      await server.stop({ timeout: 0 });
      await server.closed;
    };
    const server = await served(ANY_PORT, handler, { timeout: 50 });
    const client = await owned(connect(server.address));
    expect(await client.read({ timeout: 3000 })).toBeNull();
    await server.closed;
    expect(server.errors).toEqual([]);
  });

  it('waits for the handler too, if that only starts it', async () => {
    const events = [];
    const server = await serve(ANY_PORT, async (connection) => {
      void server.stop().then(() => events.push('stopped'));
      await sleep(100);
      connection.destroy();
      events.push('returned');
    });
    await owned(connect(server.address));
    await until(() => events.length === 2);
    expect(events).toEqual(['returned', 'stopped']);
  });
});

it("a server's timer can await stop", async () => {
  const server = await served(ANY_PORT, (c, { signal }) => c.read({ signal }), PATIENT);
  await owned(connect(server.address));
  await until(() => server.connections === 1);
  const left = await new Promise((resolve) => {
    server.setTimeout(async () => resolve(await server.stop().then(() => server.connections)), 1);
  });
  expect(left).toBe(0);
});
