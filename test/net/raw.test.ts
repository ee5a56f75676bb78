import { bindDatagram } from 'hashwright/net';
import { expect, it } from 'vitest';
import { coded } from '../support/data.js';
import { describeWith, itWith } from '../support/needs.js';
import { inNamespace, NAMESPACE } from './namespace.js';

describeWith({ ...NAMESPACE, programs: [...NAMESPACE.programs, 'socat'] }, 'raw sockets', () => {
  it('hear socat over IP, and answer it', () => {
    const [v4, v6] = inNamespace(async ({ bindDatagram, Connection }) => {
      const { spawn } = process.getBuiltinModule('node:child_process');
      const results = [];
      for (const [ours, theirs] of [
        ['ip://127.0.0.1', 'IP4-SENDTO:127.0.0.1:253,bind=127.0.0.2'],
        ['ip://[::1]', 'IP6-SENDTO:[::1]:253'],
      ]) {
        const socket = await bindDatagram(ours, { protocol: 253 });
        const child = spawn('socat', ['-', theirs]);
        const socat = Connection.from(child);
        await socat.write('question\n');
        const { data, ...from } = await socket.receive();
        await socket.sendTo('answer\n', from.address);
        // Over IPv6 both have the one address, so socat first hears itself.
        while ((await socat.readLine()) !== 'answer');
        results.push({ bound: socket.address, ...from, data: data.toString('latin1') });
        child.kill();
        socat.destroy();
        await socket.close();
      }
      return results;
    });
    expect(v4).toMatchObject({
      bound: 'ip://127.0.0.1',
      address: 'ip://127.0.0.2',
      host: '127.0.0.2',
      port: 0,
    });
    expect([v4.data[0], v4.data[9], v4.data.slice(20)]).toEqual(['\x45', '\xfd', 'question\n']);
    expect(v6).toMatchObject({ bound: 'ip://[::1]', address: 'ip://[::1]', data: 'question\n' });
  });

  it('send a header of their own, or the ttl that they were given', () => {
    const results = inNamespace(async ({ bindDatagram }, outcome) => {
      const receiver = await bindDatagram('ip://127.0.0.9', { protocol: 253 });
      const plain = await bindDatagram('ip://127.0.0.1', { protocol: 253, ttl: 7 });
      const whole = await bindDatagram('ip://0.0.0.0', { protocol: 253, headerIncluded: true });
      await plain.connect(receiver.address);
      await plain.send('x');
      const header = Buffer.from('450000000000000009fd00007f0000057f000009', 'hex');
      await whole.sendTo([header, 'y'], receiver.address);
      const heard = [await receiver.receive(), await receiver.receive()];
      const wrongFamily = (await outcome(whole.sendTo('x', 'ip://[::1]'))).message;
      const [peer, mtu] = [plain.remoteAddress, plain.mtu()];
      for (const socket of [receiver, plain, whole]) await socket.close();
      return { heard: heard.map(({ data, host }) => [host, data[8]]), wrongFamily, peer, mtu };
    });
    expect(results).toEqual({
      heard: [
        ['127.0.0.1', 7],
        ['127.0.0.5', 9],
      ],
      wrongFamily: expect.stringContaining('bind ip://[::]'),
      peer: 'ip://127.0.0.9',
      mtu: 65_535,
    });
  });

  it('carry whole frames, of one type or of all, on one device or on all', () => {
    const results = inNamespace(
      async ({ bindDatagram }, outcome) => {
        const arp = await bindDatagram('packet:near', { protocol: 0x0806 });
        const everywhere = await bindDatagram('packet:', { protocol: 0x88b5 });
        const all = await bindDatagram('packet:lo');
        const frame = (type, body) => Buffer.from(`ffffffffffff020000000001${type}${body}`, 'hex');
        // Who has 10.1.0.2? The router's kernel answers.
        await arp.send(frame('0806', '00010800060400010200000000010a0100010000000000000a010002'));
        const reply = await arp.receive();
        await everywhere.sendTo(frame('88b5', 'abcd'), 'packet:lo');
        const heard = [await everywhere.receive(), await all.receive()];
        const refusals = await Promise.all(
          [
            everywhere.send('x'),
            arp.send(Buffer.alloc(2000)),
            arp.connect('packet:lo'),
            bindDatagram('packet:none'),
          ].map(outcome),
        );
        for (const socket of [arp, everywhere, all]) await socket.close();
        return {
          reply: [reply.address, reply.data.toString('hex', 20, 32)],
          heard: heard.map(({ address, data }) => [address, data.toString('hex', 12)]),
          refusals: refusals.map(({ code }) => code.replace('ERR_HASHWRIGHT_', '')),
        };
      },
      { isRouted: true },
    );
    expect(results).toEqual({
      reply: ['packet:near', '00020200000000020a010002'],
      heard: [
        ['packet:lo', '88b5abcd'],
        ['packet:lo', '88b5abcd'],
      ],
      refusals: ['INVALID_STATE', 'LIMIT', 'INVALID_STATE', 'ENODEV'],
    });
  });

  it('name the capability that they lack', () => {
    const errors = inNamespace(
      ({ bindDatagram }, outcome) =>
        Promise.all(
          ['ip://127.0.0.1', 'ip://[::1]', 'packet:lo'].map((address) =>
            outcome(bindDatagram(address, { protocol: 1 })),
          ),
        ),
      { mayBeRaw: false },
    );
    const denied = { code: 'EPERM', message: expect.stringContaining('CAP_NET_RAW') };
    expect(errors).toMatchObject([denied, denied, denied]);
  });
});

itWith({ system: ['Linux'] }, 'a raw IP socket must be told its protocol', async () => {
  await expect(bindDatagram('ip://127.0.0.1')).rejects.toEqual(coded('INVALID_VALUE', /protocol/));
});

it.each([
  ['ip://127.0.0.1:80', {}, /no port/],
  ['udp://127.0.0.1:0', { protocol: 17 }, /protocol is for/],
  ['udp://127.0.0.1:0', { headerIncluded: true }, /UDP socket has no option headerIncluded/],
  ['packet:lo', { ttl: 1 }, /packet socket has no option ttl/],
  ['unix:/socket', {}, /unixgram:/],
])('bindDatagram refuses %s with %j', async (address, options, message) => {
  await expect(bindDatagram(address, options)).rejects.toEqual(coded('INVALID_VALUE', message));
});
