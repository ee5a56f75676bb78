import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { connect as netConnect } from 'node:net';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { Connection, connect, listen } from 'hashwright/net';
import { describe, expect, it, vi } from 'vitest';
import { coded, pattern, scratch } from '../support/data.js';
import { runScript } from '../support/processes.js';
import {
  ANY_PORT,
  echo,
  owned,
  pair,
  rawServer,
  readAll,
  served,
  sleep,
  started,
  until,
} from './helpers.js';

const MORE_THAN_THE_KERNEL_HOLDS = 48 * 2 ** 20;
const dial = async (onSocket) => owned(connect(`tcp://127.0.0.1:${await rawServer(onSocket)}`));

describe('connect', () => {
  it.each([ANY_PORT, 'tcp://[::1]:0', `unix:${scratch()}/s`, `unix:@hashwright-${process.pid}`])(
    'half-closes and closes over %s',
    async (address) => {
      const [client, server] = await pair({ address });
      expect(client.remoteAddress).toBe(server.localAddress);
      expect(client.localAddress).toBe(server.remoteAddress);
      expect(client.remoteAddress).toContain(address.replace(/0$/, ''));
      expect(client.state).toBe('open');
      await client.write(['a', Buffer.from('b'), new Uint8Array([99]).buffer]);
      await client.end();
      expect(String(await readAll(server))).toBe('abc');
      expect([client.state, server.state]).toEqual(['read-only', 'write-only']);
      await expect(client.write('more')).rejects.toEqual(coded('CLOSED'));
      await server.write('answer\n');
      await server.close();
      expect(await client.readLine()).toBe('answer');
      expect(await client.readLine()).toBeNull();
      await client.close();
      expect([client.state, server.state]).toEqual(['closed', 'closed']);
    },
  );

  it('binds a local address', async () => {
    const [, server] = await pair({ client: { localAddress: '127.0.0.9' } });
    expect(server.remoteAddress).toMatch(/^tcp:\/\/127\.0\.0\.9:\d+$/);
  });

  it("keeps the system's error for a refusal, with the address", async () => {
    const listener = await listen(ANY_PORT);
    await listener.close();
    await expect(connect(`tcp://localhost:${listener.port}`)).rejects.toMatchObject({
      code: 'ECONNREFUSED',
      message: expect.stringContaining(`127.0.0.1:${listener.port}`),
    });
  });

  it('times out, or is aborted, when the listener stalls', async () => {
    const stalled = `const server = require('node:net').createServer();
      server.listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
        require('node:fs').writeSync(1, server.address().port + '\\n');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60000);
      });`;
    const port = await Connection.from(started(process.execPath, ['-e', stalled])).readLine();
    const address = `tcp://127.0.0.1:${port}`;
    const fillBacklog = async () => {
      for (let i = 0; i < 10; i++) await owned(connect(address, { timeout: 100 }));
    };
    await expect(fillBacklog()).rejects.toEqual(coded('TIMEOUT', `${address}: connecting`));
    await expect(connect(address, { signal: AbortSignal.timeout(10) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
  });
});

describe('write', () => {
  it('sends several pieces in one call', async () => {
    const socket = netConnect(await rawServer((peer) => peer.resume()), '127.0.0.1');
    await once(socket, 'connect');
    const connection = await owned(Connection.from(socket));
    const spies = [vi.spyOn(socket, '_write'), vi.spyOn(socket, '_writev')];
    await connection.write(['a', 'b']);
    await connection.write(['head', pattern(20_000), 'tail']);
    await connection.write(Array(3000).fill('piece'));
    expect(spies.map((spy) => spy.mock.calls.length)).toEqual([2, 1]);
  });

  it('lets the caller reuse its buffer afterwards', async () => {
    const [client, server] = await pair();
    const received = sleep(50).then(() => readAll(server));
    const block = Buffer.alloc(4000);
    for (let i = 0; i < 3000; i++) await client.write(block.fill(i));
    await client.end();
    const expected = Array.from({ length: 3000 }, (_, i) => Buffer.alloc(4000, i));
    expect((await received).equals(Buffer.concat(expected))).toBe(true);
  });

  it('waits for a peer that never reads, and gives the connection up at the timeout', async () => {
    const connection = await dial(() => {});
    const block = Buffer.alloc(65_536);
    const flood = async () => {
      for (;;) await connection.write(block, { timeout: 100 });
    };
    await expect(flood()).rejects.toEqual(coded('TIMEOUT', /writing/));
    expect(connection.bytesWritten).toBeLessThan(MORE_THAN_THE_KERNEL_HOLDS);
    expect(connection.state).toBe('closed');
    await connection.close();
  });

  it('lets the event loop run even when it never has to wait', async () => {
    const [client] = await pair();
    let turned = false;
    setImmediate(() => {
      turned = true;
    });
    for (let i = 0; i < 5000; i++) await client.write('x');
    expect(turned).toBe(true);
  });
});

describe('close and destroy', () => {
  it('close flushes, and waits for a peer that has much left to say', async () => {
    const [client, server] = await pair();
    const data = pattern(8_000_000);
    const done = [client.write(data), client.close()];
    expect(client.state).toBe('closing');
    await server.write(data);
    expect((await readAll(server)).equals(data)).toBe(true);
    expect(client.state).toBe('closing');
    await Promise.all([...done, server.close()]);
    await expect(client.read()).rejects.toEqual(coded('CLOSED'));
  });

  it('close lets a reading loop finish', async () => {
    const client = await owned(connect((await served(ANY_PORT, echo)).address));
    const reading = readAll(client);
    await client.write('last words');
    await client.close();
    expect(String(await reading)).toBe('last words');
  });

  it('close times out on a peer that never ends, and frees the connection', async () => {
    const connection = await dial(() => {});
    await expect(connection.close({ timeout: 10 })).rejects.toEqual(coded('TIMEOUT', /closing/));
    expect(connection.state).toBe('closed');
    await connection.close();
  });

  it.each(['before', 'during'])('close reports a reset that came %s it', async (when) => {
    const connection = await dial((peer) => peer.once('data', () => peer.resetAndDestroy()));
    await connection.write('perhaps unread');
    if (when === 'before') await until(() => connection.state === 'closed');
    await expect(connection.close()).rejects.toEqual(coded('CLOSED'));
  });

  it('a reset is not taken for an end, and earlier bytes can still be read', async () => {
    const connection = await dial((peer) => {
      peer.write('line\n');
      peer.once('data', () => peer.resetAndDestroy());
    });
    await until(() => connection.bytesRead > 0);
    await connection.write('x');
    await until(() => connection.state === 'closed');
    expect(await connection.readLine()).toBe('line');
    await expect(connection.read()).rejects.toEqual(coded('CLOSED', /ECONNRESET/));
    await expect(connection.write('x')).rejects.toEqual(coded('CLOSED'));
  });

  it('destroy rejects what is waiting', async () => {
    const connection = await dial(() => {});
    const waiting = [connection.read(), connection.write(Buffer.alloc(MORE_THAN_THE_KERNEL_HOLDS))];
    connection.destroy();
    for (const operation of waiting) await expect(operation).rejects.toEqual(coded('CLOSED'));
  });

  it('await using closes everything', async () => {
    const server = await served(ANY_PORT, echo);
    let kept: Connection;
    {
      await using connection = await connect(server.address);
      kept = connection;
    }
    expect(kept.state).toBe('closed');
    await until(() => server.connections === 0);
    expect(server.errors).toEqual([]);
  });
});

describe.each(['accepted', 'dialled'])('toStream, on a connection that was %s', (how) => {
  const ends = async () => (how === 'accepted' ? await pair() : (await pair()).reverse());

  it.each([false, true])('hands over buffered bytes (peer has ended: %s)', async (hasEnded) => {
    const [peer, ours] = await ends();
    await peer.write('head\nbody');
    if (hasEnded) await peer.end();
    expect(await ours.readLine()).toBe('head');
    if (hasEnded) await until(() => ours.state === 'write-only');
    const stream = ours.toStream();
    const chunks = [];
    stream.on('data', (chunk) => chunks.push(chunk));
    await Promise.all([once(stream, 'end'), peer.end()]);
    expect(chunks.join('')).toBe('body');
    await expect(ours.read()).rejects.toEqual(coded('INVALID_STATE'));
    await ours.close();
    stream.end('reply');
    expect(String(await readAll(peer))).toBe('reply');
  });

  it('keeps the order of a long stream that had filled the buffer', async () => {
    const [peer, ours] = await ends();
    const data = pattern(2_000_000);
    const sending = peer.write(data).then(() => peer.end());
    await until(() => ours.bytesRead >= 128 * 1024);
    const head = await ours.readExactly(7);
    expect(Buffer.concat([head, await readAll(ours.toStream())]).equals(data)).toBe(true);
    await sending;
  });
});

describe('Connection.from', () => {
  const cat = () => started(process.execPath, ['-e', 'process.stdin.pipe(process.stdout)']);
  it.each([
    ['a duplex stream', () => [new PassThrough()]],
    ['a stream that never says close', () => [new PassThrough({ emitClose: false })]],
    ['a child process', () => [cat()]],
    ['two pipes', (child = cat()) => [child.stdout, child.stdin]],
    ['a pair', (child = cat()) => [{ readable: child.stdout, writable: child.stdin }]],
    ['web streams', () => [new TransformStream()]],
  ])('wraps %s', async (_name, make) => {
    const connection = Connection.from(...make());
    const reused = Buffer.from('one\n');
    await connection.write(reused);
    reused.fill(0);
    expect(await connection.readLine()).toBe('one');
    const data = pattern(500_000);
    const [, frame] = await Promise.all([connection.writeFrame(data), connection.readFrame()]);
    expect(frame.equals(data)).toBe(true);
    await connection.end();
    expect(await connection.read()).toBeNull();
    await connection.close();
    expect(connection.remoteAddress).toBeUndefined();
  });

  it('wraps the standard streams', () => {
    const { stdout, status } = runScript(
      `import { Connection } from 'hashwright/net';
      const io = Connection.from(process.stdin, process.stdout);
      await io.write((await io.readLine()).toUpperCase());
      await io.close();`,
      { input: 'quiet\r\n' },
    );
    expect([stdout, status]).toEqual(['QUIET', 0]);
  });

  it('writes and reads files, by handle or by path', async () => {
    const path = join(scratch(), 'log');
    const handle = await open(path, 'w');
    const writer = Connection.from(handle);
    await writer.write(['one\n', pattern(300_000)]);
    await writer.close();
    expect(handle.fd).toBe(-1);
    const reader = Connection.from(path);
    expect(await reader.readLine()).toBe('one');
    expect((await readAll(reader)).equals(pattern(300_000))).toBe(true);
    await reader.close();
    await expect(Connection.from(`${path}.x`).read()).rejects.toMatchObject({ code: 'ENOENT' });
  });

  it('reports a failed write to a file, and never writes over unread data', async () => {
    const path = join(scratch({ log: 'one\ntwo\n' }), 'log');
    const connection = Connection.from(path, { flags: 'r+' });
    await connection.readLine();
    await connection.write('three\n');
    await expect(connection.close()).rejects.toEqual(coded('INVALID_STATE'));
    expect(readFileSync(path, 'utf8')).toBe('one\ntwo\n');
  });

  it('wraps a readable stream alone, and passes on its errors', async () => {
    const connection = Connection.from(Readable.from(['a\n', 'b\n']));
    await expect(connection.write('x')).rejects.toEqual(coded('CLOSED'));
    expect(await connection.readLine()).toBe('a');
    await connection.close();
    const broken = new Readable({ read: () => broken.destroy(new Error('disk on fire')) });
    await expect(Connection.from(broken).read()).rejects.toThrow('disk on fire');
    await expect(Connection.from(Readable.from([{}])).read()).rejects.toThrow(/chunk/);
    await expect(Connection.from(new PassThrough().destroy()).read()).rejects.toEqual(
      coded('CLOSED'),
    );
  });

  it('refuses what it cannot wrap', () => {
    for (const source of [undefined, 5, {}, { readable: 'text' }]) {
      expect(() => Connection.from(source)).toThrow(coded('INVALID_TYPE'));
    }
    expect(() => Connection.from(new PassThrough({ encoding: 'utf8' }))).toThrow(/setEncoding/);
  });
});

it('the main entry point does not load this one', () => {
  const hook = `export function load(url, context, next) {
    if (url.includes('/dist/net/')) throw new Error('loaded');
    return next(url, context);
  }`;
  const { stdout } = runScript(`import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    for (const name of ['hashwright', 'hashwright/net']) {
      console.log(await import(name).then(() => 'clean', (error) => error.message));
    }`);
  expect(stdout).toBe('clean\nloaded\n');
});
