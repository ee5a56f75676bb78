import { execFileSync, spawn } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { bindDatagram, Connection, connect, listen, serve } from 'hashwright/net';
import { expect, it } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { describeWith, itWith, root } from '../support/needs.js';
import { run } from '../support/processes.js';
import { ANY_PORT, echo, overEach, owned, pair, served, started, until } from './helpers.js';
import { inNamespace, NAMESPACE } from './namespace.js';

const LINUX = { system: ['Linux'] };
const PERL = { ...LINUX, programs: ['perl'] };

/** Levels and numbers from Linux's headers, with those for IPv6 last. */
const NUMBERS = {
  receiveBufferSize: [1, 8],
  sendBufferSize: [1, 7],
  reusePort: [1, 15],
  timestamps: [1, 35],
  keepAlive: [1, 9],
  keepAliveInterval: [6, 5],
  keepAliveCount: [6, 6],
  ttl: [0, 2, 41, 16],
  mtuDiscovery: [0, 10, 41, 23],
  icmpErrors: [0, 11, 41, 25],
  multicastTtl: [0, 33, 41, 18],
  mtu: [0, 14, 41, 24],
};

/** Our descriptor that is bound to a UDP address. */
function descriptorOf(address) {
  const table = `/proc/self/net/udp${address.includes('[') ? 6 : ''}`;
  const port = `:${Number(address.split(':').at(-1)).toString(16).toUpperCase().padStart(4, '0')}`;
  const rows = readFileSync(table, 'latin1')
    .split('\n')
    .map((line) => line.trim().split(/ +/));
  const sockets = rows.filter((row) => row[1]?.endsWith(port)).map((row) => `socket:[${row[9]}]`);
  // The listing's own descriptor is gone by now.
  const paths = readdirSync('/proc/self/fd')
    .map((fd) => `/proc/self/fd/${fd}`)
    .filter(existsSync);
  return Number(basename(paths.find((path) => sockets.includes(readlinkSync(path)))));
}

/** What `getsockopt` tells another process that shares the socket. */
function kernelSays(descriptor, names, isIPv6 = false) {
  const source = `open my $socket, '+<&=', 3 or die;
    print unpack('i', getsockopt $socket, shift, shift), ' ' while @ARGV`;
  const numbers = names.flatMap((name) =>
    isIPv6 ? NUMBERS[name].slice(-2) : NUMBERS[name].slice(0, 2),
  );
  const stdio = ['ignore', 'pipe', 'inherit', descriptor];
  const values = String(execFileSync('perl', ['-e', source, ...numbers.map(String)], { stdio }));
  return Object.fromEntries(names.map((name, i) => [name, Number(values.split(' ')[i])]));
}

const SIZES = { receiveBufferSize: 20_000, sendBufferSize: 30_000 };
// Linux doubles them, for its bookkeeping.
const GRANTED = { receiveBufferSize: 40_000, sendBufferSize: 60_000 };

overEach(['tcp', 'tls'], 'options of connections', (ends) => {
  itWith(PERL, 'reach the kernel from both sides, and read back', async () => {
    const given = { ttl: 9, mtuDiscovery: 'do', reusePort: true, keepAliveCount: 4 };
    const options = { ...SIZES, ...given, keepAliveInterval: 2500, device: 'lo' };
    const { address, client, server } = ends();
    for (const connection of await pair({
      address,
      client: { ...client, ...options },
      server: { ...server, ...options },
    })) {
      const expected = {
        ...GRANTED,
        ...given,
        mtuDiscovery: 2,
        reusePort: 1,
        keepAlive: 1,
        keepAliveInterval: 3,
      };
      const { fd } = connection.link.stream._handle;
      expect(kernelSays(fd, [...Object.keys(expected), 'mtu'])).toEqual({
        ...expected,
        mtu: connection.mtu(),
      });
      expect(connection.getOptions()).toEqual({
        ...options,
        ...GRANTED,
        keepAliveInterval: 3000,
        keepAlive: 60_000,
        noDelay: true,
      });

      connection.setOptions({ ttl: 200, keepAliveCount: 6 });
      connection.setOptions({ noDelay: false, keepAlive: false });
      expect(connection.getOptions()).toMatchObject({ ttl: 200, noDelay: false, keepAlive: false });
      connection.setKeepAlive(5000);
      expect(kernelSays(fd, ['ttl', 'keepAliveCount', 'keepAliveInterval'])).toEqual({
        ttl: 200,
        keepAliveCount: 6,
        keepAliveInterval: 3,
      });
    }
  });
});

describeWith(PERL, 'options of UDP sockets', () => {
  it.each(['udp://127.0.0.1:0', 'udp://[::1]:0'])('reach the kernel on %s', async (address) => {
    const given = { ...SIZES, ttl: 9, multicastTtl: 3 };
    const beyondNode = {
      mtuDiscovery: 'probe',
      reusePort: true,
      icmpErrors: true,
      timestamps: true,
    };
    const inKernel = { mtuDiscovery: 3, reusePort: 1, icmpErrors: 1, timestamps: 1 };
    for (const [more, expected] of [
      [{}, {}],
      [beyondNode, inKernel],
    ]) {
      const socket = await owned(bindDatagram(address, { ...given, ...more }));
      const ask = (names) => kernelSays(descriptorOf(socket.address), names, address.includes('['));
      expect(ask(Object.keys({ ...given, ...more }))).toEqual({
        ...given,
        ...GRANTED,
        ...expected,
      });
      expect(socket.getOptions()).toMatchObject({ ...given, ...GRANTED, ...more });
      expect(socket.sendBufferSize).toBe(GRANTED.sendBufferSize);
      expect(() => socket.mtu()).toThrow(coded('INVALID_STATE', /connect first/));
      await socket.connect(socket.address);
      socket.setOptions({ ttl: 30, mtuDiscovery: 'dont' });
      expect(ask(['ttl', 'mtuDiscovery', 'mtu'])).toEqual({
        ttl: 30,
        mtuDiscovery: 0,
        mtu: socket.mtu(),
      });
      await socket.close();
      expect(() => socket.getOptions()).toThrow(coded('CLOSED'));
    }
  });
});

describeWith(LINUX, 'socket options', () => {
  it('are refused where they would do nothing', async () => {
    const unix = `unix:${join(scratch(), 's')}`;
    const [connection] = await pair();
    const listener = await owned(listen(ANY_PORT));
    for (const [attempt, message] of [
      [() => listen(unix, { reusePort: true }), /Unix socket has no option reusePort/],
      [() => connect(unix, { keepAliveCount: 2 }), /no option keepAliveCount/],
      [() => serve(listener, echo, { device: 'lo' }), /bound already/],
      [() => listen(ANY_PORT, { keepAlive: false, keepAliveInterval: 1000 }), /is off/],
      [() => listen(ANY_PORT, { mtuDiscovery: true }), /'do', 'dont'/],
      [() => listen(ANY_PORT, { device: '' }), /empty/],
      [async () => connection.setOptions({ reusePort: true }), /cannot be changed/],
      [async () => connection.setOptions({ broadcast: true }), /TCP socket has no option/],
      [async () => connection.setOptions({ tll: 1 }), /nearest is 'ttl'/],
    ]) {
      await expect(attempt()).rejects.toEqual(coded('INVALID_VALUE', message));
    }
    for (const device of ['none', 'lo\0x', 'l'.repeat(5000)]) {
      await expect(listen(ANY_PORT, { device })).rejects.toMatchObject({ code: 'ENODEV' });
    }
  });

  it('apply to those of a server that have them, and to a listener that it takes', async () => {
    const listener = await owned(listen(ANY_PORT, { ttl: 5, sendBufferSize: 9000 }));
    expect(listener.getOptions()).toMatchObject({ ttl: 5, reusePort: false, device: undefined });
    const tell = (connection) => connection.write(`${JSON.stringify(connection.getOptions())}\n`);
    const server = await served([listener, `unix:${join(scratch(), 's')}`], tell, {
      ...SIZES,
      keepAliveCount: 2,
    });
    const ask = async (address) => JSON.parse(await (await owned(connect(address))).readLine());
    expect(await ask(server.addresses[0])).toMatchObject({ ...GRANTED, ttl: 5, keepAliveCount: 2 });
    expect(await ask(server.addresses[1])).toEqual(GRANTED);
  });

  it('turn keepalive on for whoever says how to probe', async () => {
    const [client] = await pair();
    client.setOptions({ keepAliveCount: 3 });
    expect(client.getOptions()).toMatchObject({ keepAlive: 60_000, keepAliveCount: 3 });
    const tell = (connection) => connection.write(`${connection.getOptions().keepAlive}\n`);
    for (const [own, given, expected] of [
      [{ keepAlive: false }, { keepAliveCount: 2 }, '60000'],
      [{ keepAliveCount: 2 }, { keepAlive: false }, 'false'],
    ]) {
      const server = await served(await listen(ANY_PORT, own), tell, given);
      expect(await (await owned(connect(server.address))).readLine()).toBe(expected);
    }
  });

  it('keep the rest of listening and dialling as it is', async () => {
    const server = await served('tcp://[::]:0', echo, { reusePort: true });
    await expect(listen(server.address)).rejects.toMatchObject({ code: 'EADDRINUSE' });
    const client = await owned(
      connect(`tcp://localhost:${server.port}`, { ttl: 3, localAddress: '127.0.0.7' }),
    );
    await client.write('hello\n');
    expect([await client.readLine(), client.localAddress]).toEqual([
      'hello',
      expect.stringContaining('127.0.0.7'),
    ]);
    const only = await owned(listen('tcp://[::]:0', { reusePort: true, ipv6Only: true }));
    await expect(connect(`tcp://127.0.0.1:${only.port}`, { ttl: 3 })).rejects.toMatchObject({
      code: 'ECONNREFUSED',
    });
  });

  it.each([{ reusePort: true }, { ttl: 5 }])('work in a cluster, with %j', (options) => {
    const source = `const cluster = require('node:cluster');
      const { connect, serve } = require(${JSON.stringify(join(root, 'dist/net/index-require.cjs'))});
      if (cluster.isWorker) {
        serve('${ANY_PORT}', (c) => c.write(JSON.stringify(c.getOptions()) + '\\n'), ${JSON.stringify(options)})
          .then((server) => process.send(server.address));
      } else {
        const worker = cluster.fork().on('message', async (address) => {
          const connection = await connect(address);
          console.log(await connection.readLine());
          connection.destroy();
          worker.process.kill();
        });
      }`;
    const { stdout } = run(process.execPath, [join(scratch({ 'a.cjs': source }), 'a.cjs')]);
    expect(JSON.parse(stdout)).toMatchObject(options);
  });

  it.each(['udp://127.0.0.1:0', 'unixgram:'])('stamp what %s receives', async (address) => {
    const socket = await owned(bindDatagram(address, { timestamps: true }));
    const before = Date.now();
    await socket.sendTo('x', socket.address);
    const { timestamp } = await socket.receive();
    expect([timestamp >= before, timestamp < Date.now() + 1]).toEqual([true, true]);
  });

  it('report ICMP errors for the right destination, and let other sends through', async () => {
    const gone = await bindDatagram('udp://127.0.0.1:0');
    const peer = await owned(bindDatagram('udp://127.0.0.1:0'));
    await gone.close();
    for (const address of ['udp://127.0.0.1:0', 'udp://[::]:0']) {
      const socket = await owned(bindDatagram(address, { icmpErrors: true }));
      const refused = {
        code: 'ERR_HASHWRIGHT_CLOSED',
        address: gone.address,
        icmp: { type: 3, code: 3, from: '127.0.0.1' },
      };
      await socket.sendTo('lost', gone.address);
      await socket.sendTo('kept', peer.address);
      await expect(socket.receive()).rejects.toMatchObject(refused);
      await socket.sendTo('lost', gone.address);
      await expect(socket.receive()).rejects.toMatchObject(refused);
      await peer.sendTo('reply', (await peer.receive()).address);
      expect(await socket.receive()).toMatchObject({
        data: Buffer.from('reply'),
        address: peer.address,
      });
    }
  });

  it('do not blame a live peer for an error whose report had no room', async () => {
    const gone = await bindDatagram('udp://127.0.0.1:0');
    const peer = await owned(bindDatagram('udp://127.0.0.1:0'));
    const socket = await owned(
      bindDatagram('udp://127.0.0.1:0', { icmpErrors: true, receiveBufferSize: 1 }),
    );
    await gone.close();
    const filling = Array.from({ length: 20 }, () => socket.sendTo('fill', socket.address));
    await Promise.all([
      ...filling,
      socket.sendTo('lost', gone.address),
      socket.sendTo('kept', peer.address),
    ]);
    expect(String((await peer.receive()).data)).toBe('kept');
  });

  it('leave UDP as it is on Node’s own socket', async () => {
    const [socket, peer] = await Promise.all(
      [1, 2].map(() => owned(bindDatagram('udp://127.0.0.1:0', { reusePort: true, maxQueue: 2 }))),
    );
    await socket.connect(`udp://localhost:${peer.port}`);
    for (let i = 0; i < 5; i++) await socket.send(`${i}`);
    await until(() => peer.dropped === 3);
    await expect(socket.send(Buffer.alloc(65_508))).rejects.toEqual(coded('LIMIT'));
    await peer.close();
    await socket.send('anyone?');
    await expect(socket.receive()).rejects.toEqual(coded('CLOSED', peer.address));
  });
});

describeWith(NAMESPACE, 'behind a router', () => {
  it('a socket learns the path’s MTU, keeps to its device, and hears its group', () => {
    const results = inNamespace(
      async ({ bindDatagram, connect, listen }, outcome) => {
        const paths = [];
        for (const [local, far] of [
          ['0.0.0.0', '10.2.0.1'],
          ['[::]', '[fd02::1]'],
        ]) {
          const socket = await bindDatagram(`udp://${local}:0`, {
            mtuDiscovery: 'do',
            icmpErrors: true,
          });
          await socket.connect(`udp://${far}:9`);
          const before = socket.mtu();
          await socket.send(Buffer.alloc(1400));
          const { code, icmp } = await outcome(socket.receive());
          const again = await outcome(socket.send(Buffer.alloc(1400)));
          paths.push([before, code, icmp.mtu, socket.mtu(), again.code]);
          await socket.close();
        }
        const listener = await listen('tcp://0.0.0.0:0', { device: 'near' });
        const throughLoopback = (await outcome(connect(`tcp://127.0.0.1:${listener.port}`))).code;
        await listener.close();
        const groups = [];
        for (const [local, group, on] of [
          ['0.0.0.0', '239.1.1.1', '10.1.0.1'],
          ['[::]', 'ff05::7', '::%near'],
        ]) {
          const socket = await bindDatagram(`udp://${local}:0`, {
            reusePort: true,
            multicastInterface: on,
          });
          socket.joinGroup(group, on);
          await socket.sendTo(
            'all',
            `udp://${group.includes(':') ? `[${group}]` : group}:${socket.port}`,
          );
          groups.push(String((await socket.receive({ timeout: 20_000 })).data));
          socket.leaveGroup(group, on);
          await socket.close();
        }
        return { paths, throughLoopback, groups };
      },
      { isRouted: true },
    );
    const path = [1500, 'ERR_HASHWRIGHT_LIMIT', 1300, 1300, 'ERR_HASHWRIGHT_LIMIT'];
    expect(results).toEqual({
      paths: [path, path],
      throughLoopback: 'ECONNREFUSED',
      groups: ['all', 'all'],
    });
  });
});

describeWith({ ...LINUX, programs: ['socat'] }, 'peerCredentials', () => {
  it('tells who is at the other end of a Unix socket', async () => {
    const path = join(scratch(), 's');
    const [client] = await pair({ address: `unix:${path}2` });
    const own = { pid: process.pid, uid: process.geteuid(), gid: process.getegid() };
    expect(client.peerCredentials()).toEqual(own);

    const listener = await owned(listen(`unix:${path}`));
    // Root can show that the group is the peer's, and not ours.
    const gid = own.uid === 0 ? 4321 : own.gid;
    const { pid } = started('socat', ['-', `UNIX-CONNECT:${path}`], { gid });
    const accepted = await owned(listener.accept());
    expect(accepted.peerCredentials()).toEqual({ pid, uid: own.uid, gid });
    accepted.destroy();
    expect(() => accepted.peerCredentials()).toThrow(coded('CLOSED'));
  });

  it('is refused on anything else', async () => {
    const [client] = await pair();
    expect(() => client.peerCredentials()).toThrow(coded('INVALID_STATE', /only a Unix socket/));
    const child = await owned(Connection.from(spawn('cat')));
    expect(() => child.peerCredentials()).toThrow(coded('INVALID_STATE', /needs a socket/));
  });
});
