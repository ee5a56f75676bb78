import { createSocket, Socket } from 'node:dgram';
import { once } from 'node:events';
import { bindDatagram } from 'hashwright/net';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { coded } from '../support/data.js';
import { owned, sleep, until } from './helpers.js';

const bound = (options, address = 'udp://127.0.0.1:0') => owned(bindDatagram(address, options));
const text = async (socket) => String((await socket.receive()).data);

describe('datagrams', () => {
  it.each(['udp://127.0.0.1:0', 'udp://[::1]:0'])('go there and back on %s', async (address) => {
    const [a, b] = [await bound({}, address), await bound({}, address)];
    await a.sendTo(['pi', Buffer.from('ng')], b.address);
    const received = await b.receive();
    expect(received).toMatchObject({ data: Buffer.from('ping'), address: a.address, port: a.port });
    await b.sendTo('', received.address);
    expect(await text(a)).toBe('');
  });

  it('reach an IPv4 peer from a dual-stack socket', async () => {
    const peer = await owned(createSocket('udp4'));
    await once(peer.bind(0, '127.0.0.1'), 'listening');
    peer.on('message', (data, from) => peer.send(data, from.port, from.address));
    const socket = await bound({}, 'udp://[::]:0');
    const address = `udp://127.0.0.1:${peer.address().port}`;
    await socket.sendTo('hello', address);
    expect(await socket.receive()).toMatchObject({ data: Buffer.from('hello'), address });
  });

  it('come only from the peer in connected mode', async () => {
    const [socket, peer, stranger] = [await bound(), await bound(), await bound()];
    await expect(socket.send('x')).rejects.toEqual(coded('INVALID_STATE'));
    await stranger.sendTo('before', socket.address);
    await until(() => socket.queued === 1);
    await socket.connect(`udp://localhost:${peer.port}`);
    expect(socket.remoteAddress).toBe(peer.address);
    await expect(socket.sendTo('x', stranger.address)).rejects.toEqual(coded('INVALID_STATE'));
    await stranger.sendTo('after', socket.address);
    await peer.sendTo('friend', socket.address);
    expect(await text(socket)).toBe('friend');
    await socket.send('reply');
    expect(await text(peer)).toBe('reply');
    await peer.close();
    await socket.send('anyone?');
    await expect(socket.receive()).rejects.toEqual(coded('CLOSED', peer.address));
  });

  it('are dropped and counted when the queue is full', async () => {
    const [sender, socket] = [await bound(), await bound({ maxQueue: 3 })];
    for (let i = 0; i < 10; i++) await sender.sendTo(`${i}`, socket.address);
    await until(() => socket.dropped === 7);
    expect([await text(socket), await text(socket), await text(socket)]).toEqual(['0', '1', '2']);
    await sender.sendTo('again', socket.address);
    expect(await text(socket)).toBe('again');
  });

  it('are awaited without a timeout unless one is given, until the socket closes', async () => {
    const [sender, socket] = [await bound(), await bound({ timeout: 5 })];
    await expect(socket.receive({ timeout: 5 })).rejects.toEqual(coded('TIMEOUT', socket.address));
    await expect(socket.receive({ signal: AbortSignal.timeout(5) })).rejects.toThrow(/abort/);
    const sending = sleep(30).then(() => sender.sendTo('late', socket.address));
    const seen = [];
    for await (const { data } of socket) {
      seen.push(String(data));
      await socket.close();
    }
    await sending;
    expect(seen).toEqual(['late']);
    await expect(socket.receive()).rejects.toEqual(coded('CLOSED'));
    await expect(socket.sendTo('x', sender.address)).rejects.toEqual(coded('CLOSED'));
  });

  it('refuse what cannot be sent', async () => {
    const socket = await bound();
    const send = (data, address) => expect(socket.sendTo(data, address)).rejects;
    await send(Buffer.alloc(65_508), socket.address).toEqual(coded('LIMIT'));
    await send('x', `udp://[::1]:${socket.port}`).toEqual(coded('INVALID_VALUE', /IPv6/));
    await send('x', 'udp://127.0.0.1:0').toEqual(coded('INVALID_VALUE', /port 0/));
    await expect(bound({ ttl: 0 })).rejects.toEqual(coded('INVALID_VALUE', /ttl/));
    await expect(bound({}, socket.address)).rejects.toMatchObject({ code: 'EADDRINUSE' });
    expect(() => socket.joinGroup('127.0.0.1')).toThrow(coded('INVALID_VALUE'));
  });

  it('apply their options', async () => {
    const setters = ['setBroadcast', 'setTTL', 'setMulticastTTL', 'setMulticastLoopback'];
    const spies = [...setters, 'setMulticastInterface'].map((s) => vi.spyOn(Socket.prototype, s));
    onTestFinished(() => vi.restoreAllMocks());
    const socket = await bound({
      ...{ broadcast: true, ttl: 7, multicastTtl: 0, multicastLoopback: false },
      ...{ multicastInterface: '127.0.0.1', receiveBufferSize: 8192, sendBufferSize: 16_384 },
    });
    expect(spies.flatMap((spy) => spy.mock.calls[0])).toEqual([true, 7, 0, false, '127.0.0.1']);
    // Linux doubles them, for its bookkeeping.
    expect([socket.receiveBufferSize, socket.sendBufferSize]).toEqual([16_384, 32_768]);
    socket.joinGroup('239.255.0.1', '127.0.0.1');
    socket.leaveGroup('239.255.0.1', '127.0.0.1');
    expect(() => socket.leaveGroup('239.255.0.1', '127.0.0.1')).toThrow(/EADDRNOTAVAIL/);
  });

  it('can share a port', async () => {
    const first = await bound({ reuseAddress: true });
    expect((await bound({ reuseAddress: true }, first.address)).port).toBe(first.port);
  });
});
