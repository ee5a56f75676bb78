import { getEventListeners } from 'node:events';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { coded, pattern, seeded } from '../support/data.js';
import { runScript } from '../support/processes.js';
import { fed, pair, readAll, sleep, until } from './helpers.js';

describe('mixed reads', () => {
  const script = Buffer.concat([
    Buffer.from('héllo €\r\n\nabc1--2-->'),
    Buffer.from('100000000268691100000005', 'hex'),
    Buffer.from('hello'),
    Buffer.from('27f8ccc5', 'hex'),
    Buffer.from('a\rb\ntail'),
  ]);
  async function play(connection) {
    expect(await connection.readLine()).toBe('héllo €');
    expect(await connection.readLine()).toBe('');
    expect(String(await connection.readExactly(3))).toBe('abc');
    expect(String(await connection.readUntil('-->'))).toBe('1--2');
    expect(String(await connection.readFrame())).toBe('hi');
    expect(String(await connection.readFrame({ crc: true }))).toBe('hello');
    expect(await connection.readLine()).toBe('a\rb');
    expect(String(await readAll(connection))).toBe('tail');
    expect(await connection.read()).toBeNull();
  }

  it('agree wherever the data is split', async () => {
    for (let at = 0; at <= script.length; at++) {
      await play(fed([script.subarray(0, at), script.subarray(at)]));
    }
  });

  it('agree when a socket brings one byte at a time', async () => {
    const [client, server] = await pair();
    const playing = play(server);
    for (const [index, byte] of script.entries()) {
      await client.write(Buffer.of(byte));
      await until(() => server.bytesRead > index);
    }
    await client.end();
    await playing;
  });

  it('match a plain model, and never change what they have returned', async () => {
    const text = fc.constantFrom('a', '\n', '\r\n', '\r', 'é', ';;', ';', 'x'.repeat(3000));
    const step = fc.oneof(fc.constantFrom('line', 'line', 'until'), fc.nat(5000));
    const sizes = fc.array(fc.integer({ min: 20, max: 12_000 }), { minLength: 1 });
    const many = (item) => fc.array(item, { maxLength: 60, size: 'max' });
    const property = fc.asyncProperty(many(text), many(step), sizes, async (parts, steps, cuts) => {
      let rest = Buffer.from(parts.join(''));
      const chunks = [];
      for (let at = 0; at < rest.length; at += chunks.at(-1).length) {
        chunks.push(rest.subarray(at, at + cuts[chunks.length % cuts.length]));
      }
      const connection = fed(chunks);
      const [actual, expected] = [[], []];
      for (const kind of steps) {
        const delimiter = { line: '\n', until: ';;' }[kind] ?? '';
        const end = delimiter ? rest.indexOf(delimiter) : kind;
        if (end < 0 || end > rest.length) continue;
        const piece = rest.subarray(0, end);
        rest = rest.subarray(end + delimiter.length);
        expected.push(kind === 'line' ? String(piece).replace(/\r$/, '') : piece);
        if (kind === 'line') actual.push(await connection.readLine());
        else if (kind === 'until') actual.push(await connection.readUntil(delimiter));
        else actual.push(await connection.readExactly(kind));
      }
      actual.push(await readAll(connection));
      const show = (value) => (typeof value === 'string' ? value : value.toString('hex'));
      expect(actual.map(show)).toEqual([...expected, rest].map(show));
    });
    await fc.assert(property, seeded(150));
  });

  it('replace bytes that are not UTF-8, and keep their place', async () => {
    const bad = Buffer.from('a\xe2\x82\n\xff\r\n', 'latin1');
    const connection = fed([Buffer.concat([bad, Buffer.from('\ufeffé\n'.repeat(200))])]);
    const lines = [await connection.readLine(), await connection.readLine()];
    expect([...lines, await connection.readLine()]).toEqual(['a\ufffd', '\ufffd', '\ufeffé']);
    expect(await fed(['\ufeff😀\n'.repeat(200)]).readLine()).toBe('\ufeff😀');
  });

  it('are served in the order they were asked for', async () => {
    const connection = fed(['on', 'e\n12two', '\n']);
    const reads = [connection.readLine(), connection.read(2), connection.readLine()];
    expect((await Promise.all(reads)).map(String)).toEqual(['one', '12', 'two']);
  });

  it('go on after a loop is left early', async () => {
    const connection = fed(['first', 'second\n']);
    for await (const chunk of connection) if (chunk) break;
    expect(await connection.readLine()).toBe('second');
  });

  it('keep the bytes of dialled connections apart, in bulk and in small pieces', async () => {
    const transfers = [1, 2, 3].map(async (shift) => {
      const [client, server] = await pair();
      const data = pattern(3_000_000, shift);
      const receiving = sleep(20).then(() => readAll(client));
      for (let at = 0; at < data.length; at += 500_000) {
        await server.write(data.subarray(at, at + 499_990));
        await until(() => client.bytesRead === server.bytesWritten);
        await server.write(data.subarray(at + 499_990, at + 500_000));
      }
      await server.end();
      return (await receiving).equals(data);
    });
    expect(await Promise.all(transfers)).toEqual([true, true, true]);
  });

  it('gather a large message', async () => {
    const [client, server] = await pair();
    const data = pattern(9_000_001);
    const [, received] = await Promise.all([client.write(data), server.readExactly(data.length)]);
    expect(received.equals(data)).toBe(true);
    expect([client.bytesWritten, server.bytesRead]).toEqual([data.length, data.length]);
  });
});

describe.each([
  ['readExactly', (connection, options) => connection.readExactly(9, options)],
  ['readLine', (connection, options) => connection.readLine(options)],
  ['readUntil', (connection, options) => connection.readUntil(0, options)],
  ['readFrame', (connection, options) => connection.readFrame(options)],
])('%s', (_name, read) => {
  it('gives null at an end between reads', async () => {
    expect(await read(fed([]))).toBeNull();
  });

  it('throws at an end in mid-read, and keeps the bytes', async () => {
    const connection = fed(['\x10ab']);
    await expect(read(connection)).rejects.toEqual(coded('CLOSED', /mid-read, after 3 bytes/));
    expect(String(await connection.read())).toBe('\x10ab');
  });

  it('loses nothing to a timeout or an abort', async () => {
    const [client, server] = await pair();
    await server.write('\x10ab');
    await until(() => client.bytesRead === 3);
    const error = await read(client, { timeout: 5 }).catch((reason) => reason);
    expect(error).toEqual(coded('TIMEOUT', server.localAddress));
    expect(error.address).toBe(client.remoteAddress);
    const controller = new AbortController();
    const reading = read(client, { signal: controller.signal });
    controller.abort('enough');
    await expect(reading).rejects.toBe('enough');
    await expect(read(client, { signal: controller.signal })).rejects.toBe('enough');
    await server.write('c\n');
    expect(await client.readLine()).toBe('\x10abc');
  });
});

describe('timeouts and signals', () => {
  it("default to the connection's, which 0 overrides", async () => {
    const [client, server] = await pair();
    expect([client.timeout, server.timeout]).toEqual([30_000, 30_000]);
    client.timeout = 5;
    await expect(client.read()).rejects.toEqual(coded('TIMEOUT', /5 ms/));
    const patient = client.readLine({ timeout: 0 });
    await sleep(30);
    await server.write('late\n');
    expect(await patient).toBe('late');
  });

  it('count from the start of each read', async () => {
    const [client, server] = await pair();
    client.timeout = 1000;
    await Promise.all([client.read(), server.write('x')]);
    await sleep(100);
    const start = performance.now();
    await expect(client.read()).rejects.toEqual(coded('TIMEOUT'));
    expect(performance.now() - start).toBeGreaterThan(950);
  });

  it('keep the process alive for a read from memory, and no longer', () => {
    const { stdout, status } = runScript(`import { PassThrough } from 'node:stream';
      import { Connection } from 'hashwright/net';
      const connection = Connection.from(new PassThrough());
      console.log(await connection.read({ timeout: 5 }).catch((error) => error.code));
      await Promise.all([connection.read({ timeout: 600000 }), connection.write('x')]);`);
    expect([stdout, status]).toEqual(['ERR_HASHWRIGHT_TIMEOUT\n', 0]);
  });

  it('let the next read go ahead of one that gave up', async () => {
    const [client, server] = await pair();
    const [first, second] = [client.readExactly(99, { timeout: 20 }), client.readLine()];
    await server.write('short\n');
    await expect(first).rejects.toEqual(coded('TIMEOUT'));
    expect(await second).toBe('short');
  });

  it('put one listener on a shared signal, and remove it', async () => {
    const { signal } = new AbortController();
    const reads = Array.from({ length: 30 }, () => fed(['x']).read({ signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Promise.all(reads);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});

describe('limits', () => {
  it('count bytes without the ending, wherever the data is split', async () => {
    for (const ending of ['\n', '\r\n']) {
      const data = Buffer.from(`abé${ending}`);
      for (let at = 0; at < data.length; at++) {
        const make = () => fed([data.subarray(0, at), data.subarray(at)]);
        expect(await make().readLine({ maxBytes: 4 })).toBe('abé');
        expect(String(await make().readUntil(ending, { maxBytes: 4 }))).toBe('abé');
        await expect(make().readLine({ maxBytes: 3 })).rejects.toEqual(coded('LIMIT'));
        await expect(make().readUntil(ending, { maxBytes: 3 })).rejects.toEqual(coded('LIMIT'));
      }
    }
  });

  it.each([0, 1])('hold back a peer that never ends a line (%i)', async (side) => {
    const ends = await pair();
    const [client, server] = [ends[side], ends[1 - side]];
    const flood = client.write(Buffer.alloc(48 * 2 ** 20, 'x')).catch((error) => error);
    await expect(server.readLine()).rejects.toEqual(coded('LIMIT', /over 1048576 bytes/));
    await sleep(100);
    expect(server.bytesRead).toBeLessThan(1.5 * 2 ** 20);
    server.destroy();
    expect(await flood).toEqual(coded('CLOSED'));
  });

  it('refuse wrong arguments by rejecting', async () => {
    const connection = fed(['data']);
    await expect(connection.readExactly(-1)).rejects.toEqual(coded('INVALID_VALUE'));
    await expect(connection.read(0)).rejects.toEqual(coded('INVALID_VALUE'));
    await expect(connection.readUntil('')).rejects.toEqual(coded('INVALID_VALUE'));
    await expect(connection.read({ timeout: 2 ** 31 })).rejects.toEqual(coded('INVALID_VALUE'));
    await expect(connection.read({ timeout: '5' })).rejects.toEqual(coded('INVALID_TYPE'));
    await expect(connection.write(5)).rejects.toEqual(coded('INVALID_TYPE'));
    await expect(connection.readLine({ maxbytes: 1 })).rejects.toEqual(
      coded('INVALID_VALUE', /nearest is 'maxBytes'/),
    );
    expect(String(await connection.read())).toBe('data');
  });
});
