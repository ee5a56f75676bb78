import { once } from 'node:events';
import { Duplex, PassThrough, Writable } from 'node:stream';
import { Connection } from 'hashwright/net';
import { describe, expect, it } from 'vitest';
import { coded, pattern } from '../support/data.js';
import { itWith } from '../support/needs.js';
import { basicCertificates } from './certificates.js';
import { overEach, owned, pair, readAll, sleep, started, until } from './helpers.js';

const BLOCK = Buffer.alloc(65_536, 'line\n');
const brokenPipe = () => Object.assign(new Error('broken pipe'), { code: 'EPIPE' });

async function failToWrite(connection, data = BLOCK) {
  const flood = async () => {
    for (;;) await connection.write(data);
  };
  await expect(flood()).rejects.toEqual(coded('CLOSED', /peer has gone/));
}

overEach(['tcp', 'tls', 'unix'], 'after a failed write', (ends) => {
  it.each(['x', BLOCK])('a reply that had not left the system can be read (%#)', async (data) => {
    const [client, server] = await pair(ends());
    await server.write('refused\n');
    server.destroy();
    await failToWrite(client, data);
    expect(await client.readLine()).toBe('refused');
    expect([null, coded('CLOSED')]).toContainEqual(await client.read().catch((error) => error));
    await expect(client.end()).rejects.toEqual(coded('CLOSED'));
    await client.close();
  });

  it('a reply beyond the read-ahead is kept, and the descriptor is freed unasked', async () => {
    const [client, server] = await pair(ends());
    const [reply, readAhead] = [pattern(140_000), 128 * 1024];
    await server.write(reply.subarray(0, readAhead));
    await until(() => client.bytesRead === readAhead);
    await server.write(reply.subarray(readAhead));
    const failing = failToWrite(client, Buffer.alloc(2 ** 23));
    await sleep(50);
    server.destroy();
    await Promise.all([failing, client.link.released]);
    expect((await client.readExactly(reply.length)).equals(reply)).toBe(true);
  });
});

it('a reset that a write met is not taken for an end', async () => {
  const [client, server] = await pair();
  await server.write('partial');
  server.toStream().resetAndDestroy();
  await failToWrite(client);
  expect(String(await client.read())).toBe('partial');
  await expect(client.read()).rejects.toEqual(coded('CLOSED', /ECONNRESET/));
});

describe('after a failed write', () => {
  it("a child's reply can be read", async () => {
    const connection = await owned(Connection.from(started('sh', ['-c', 'read a; echo "$a"'])));
    await failToWrite(connection);
    expect(String(await readAll(connection))).toBe('line\n');
    await connection.close();
  });

  it('so can one that comes later, and close does not wait for the child', async () => {
    const child = started('sh', ['-c', 'exec <&-; sleep 0.1; echo late; exec sleep 600']);
    const connection = Connection.from(child, { timeout: 0 });
    await failToWrite(connection);
    expect(await connection.readLine()).toBe('late');
    expect(connection.state).toBe('read-only');
    await connection.close();
    expect(child.stdout.destroyed).toBe(true);
  });

  it('so can that of a child which exited before it', async () => {
    const child = started('sh', ['-c', 'echo gone']);
    const connection = await owned(Connection.from(child));
    await once(child, 'exit');
    await failToWrite(connection);
    expect(String(await readAll(connection))).toBe('gone\n');
  });

  const write = (_chunk, _encoding, done) => done(brokenPipe());
  it.each([
    ['a duplex stream', (input = new Duplex({ read() {}, write })) => [input, input]],
    [
      'a pair',
      (input = new PassThrough()) => [
        input,
        { readable: input, writable: new Writable({ write }) },
      ],
    ],
  ])('%s is read to its end', async (_name, make) => {
    const [input, source] = make();
    const connection = Connection.from(source);
    await failToWrite(connection);
    input.push('reply');
    input.push(null);
    expect(String(await readAll(connection))).toBe('reply');
    await until(() => input.destroyed);
  });

  itWith({ programs: ['openssl'] }, 'so is a pair under TLS', async () => {
    const pki = basicCertificates();
    const [up, down] = [new PassThrough(), new PassThrough()];
    let isBroken = false;
    const writable = new Writable({
      write: (chunk, _encoding, done) => (isBroken ? done(brokenPipe()) : up.write(chunk, done)),
    });
    const client = await owned(Connection.from(down, writable));
    const server = await owned(Connection.from(up, down));
    await Promise.all([
      client.startTls({ ca: pki.ca, servername: 'localhost' }),
      server.startTls({ isServer: true, ...pki.server.identity }),
    ]);
    isBroken = true;
    await failToWrite(client);
    await server.write('reply');
    await server.end();
    expect(String(await readAll(client))).toBe('reply');
    await client.link.released;
    await client.close();
  });
});

it.each([
  ['alone', (stream) => stream],
  ['in a pair', (readable) => ({ readable })],
])('bytes in the buffer of a stream that fails can be read, %s', async (_name, wrap) => {
  const stream = new Duplex({ read() {}, write() {} });
  const connection = Connection.from(wrap(stream));
  for (let i = 0; i < 10; i++) stream.push(BLOCK);
  await until(() => connection.bytesRead > 0);
  stream.destroy(new Error('disk on fire'));
  await until(() => connection.state === 'closed');
  expect(await connection.readExactly(10 * BLOCK.length)).toHaveLength(10 * BLOCK.length);
  await expect(connection.read()).rejects.toThrow('disk on fire');
});
