import { connect } from 'hashwright/net';
import { expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { ANY_PORT, overEach, owned, readAll, served, sleep, until } from './helpers.js';

// Both ends share one event loop, so a busy machine holds up the checks as much as the traffic.
const idleTimeout = 300;
const LARGE = Buffer.alloc(16 * 2 ** 20);

overEach(['tcp', 'tls'], 'idleTimeout', (ends) => {
  async function dialled(handler, options) {
    const { address, client, server: identity } = ends();
    const server = await served(address, handler, { ...identity, ...options });
    return [server, await owned(connect(server.address, client))];
  }

  it('spares one long write to a steady reader', async () => {
    const [server, client] = await dialled((c) => c.write(LARGE), { idleTimeout });
    // At first too slowly for the system to ask for more, and so unseen by Node.
    for (let i = 0; i < 40; i++) await Promise.all([client.readExactly(65_536), sleep(20)]);
    expect(server.errors).toEqual([]);
    expect((await readAll(client)).length).toBe(LARGE.length - 40 * 65_536);
  });

  it('cuts off a reader that stalls', async () => {
    const [server] = await dialled((c) => c.write(LARGE), { idleTimeout: 50 });
    await until(() => server.errors.length > 0);
    expect(server.errors).toEqual([coded('TIMEOUT', /idle for 50 ms/)]);
  });
});

it('idleTimeout spares a handler that works through what has arrived', async () => {
  const handler = async (connection) => {
    while ((await connection.readLine()) !== 'last') await sleep(20);
    await connection.write('done\n');
  };
  const server = await served(ANY_PORT, handler, { idleTimeout });
  const client = await owned(connect(server.address));
  await client.write(`${'job\n'.repeat(30)}last\n`);
  expect(await client.readLine()).toBe('done');
});
