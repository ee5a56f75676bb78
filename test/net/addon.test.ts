// When the addon for sockets is loaded, what happens without it, and that it survives misuse.
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { addonPath } from '../../dist/backend/select.js';
import { socketsFor } from '../../dist/net/native/addon.js';
import { scratch } from '../support/data.js';
import { describeWith } from '../support/needs.js';
import { runScript } from '../support/processes.js';

const attempts = {
  'unixgram:': "net.bindDatagram('unixgram:')",
  'raw ip://': "net.bindDatagram('ip://127.0.0.1', { protocol: 253 })",
  'packet:': "net.bindDatagram('packet:lo')",
  ping: "net.ping('127.0.0.1')",
  reusePort: "net.serve('tcp://127.0.0.1:0', () => {}, { reusePort: true })",
  keepAliveCount: "net.listen('tcp://127.0.0.1:0', { keepAliveCount: 2 })",
  device: "net.connect(listener.address, { device: 'lo' })",
  timestamps: "net.bindDatagram('udp://127.0.0.1:0', { timestamps: true })",
  peerCredentials: 'connection.peerCredentials()',
  getOptions: 'listener.getOptions()',
  setOptions: 'socket.setOptions({ ttl: 1 })',
  mtu: 'connection.mtu()',
};

function expectUnsupported(reason, options, prelude = '') {
  const { stdout, stderr } = runScript(
    `const net = await import('hashwright/net');
    const listener = await net.listen('tcp://127.0.0.1:0', { reusePort: false, keepAlive: true });
    const connection = await net.connect(listener.address);
    const socket = await net.bindDatagram('udp://127.0.0.1:0', { ttl: 4, timestamps: false });
    ${prelude}
    for (const attempt of [${Object.values(attempts).map((call) => `async () => ${call}`)}]) {
      await attempt().catch((error) => console.log(error.code, error.message));
    }
    process.exit();`,
    options,
  );
  const expected = (name) =>
    expect.stringMatching(`^ERR_HASHWRIGHT_UNSUPPORTED .*${name}.*${reason}`);
  expect(stdout.trimEnd().split('\n'), stderr).toEqual(Object.keys(attempts).map(expected));
}

describeWith({ system: ['Linux'] }, 'the addon for sockets', () => {
  it('is loaded only at its first use', () => {
    const { stdout } = runScript(`import { readFileSync } from 'node:fs';
      import { hashFile } from 'hashwright';
      import { bindDatagram, listen } from 'hashwright/net';
      const isLoaded = () => /sockets.hashwright/.test(readFileSync('/proc/self/maps', 'latin1'));
      await hashFile('sha256', 'package.json');
      await (await listen('tcp://127.0.0.1:0')).close();
      await (await bindDatagram('udp://127.0.0.1:0')).close();
      const before = isLoaded();
      await (await bindDatagram('unixgram:')).close();
      console.log(before, isLoaded());`);
    expect(stdout).toBe('false true\n');
  });

  describe('is missed by name', () => {
    it('without the main addon', () => {
      expectUnsupported('HASHWRIGHT_BACKEND is node', { env: { HASHWRIGHT_BACKEND: 'node' } });
    });

    it('on another system', () => {
      const pretend = "Object.defineProperty(process, 'platform', { value: 'darwin' });";
      expectUnsupported('only available on Linux', {}, pretend);
    });

    it.each([
      ['absent', 'does not load', (path) => rmSync(path)],
      ['damaged', 'seal', (path) => writeFileSync(`${path}.seal`, '1 2 3')],
    ])('when it is %s', (_, reason, harm) => {
      const home = scratch();
      const copy = (path) => join(home, 'build/Release', path, basename(addonPath));
      mkdirSync(dirname(copy('sockets')), { recursive: true });
      for (const path of ['', 'sockets'])
        cpSync(join(dirname(addonPath), path, basename(addonPath)), copy(path));
      harm(copy('sockets'));
      expectUnsupported(reason, { env: { HASHWRIGHT_PREBUILD: home, PREBUILDS_ONLY: undefined } });
    });
  });

  if (process.allowedNodeEnvironmentFlags.has('--allow-net')) {
    it('keeps to a ban on the network', () => {
      const source = `const { bindDatagram } = await import('hashwright/net');
        await bindDatagram('unixgram:').then((s) => s.close(), (error) => console.log(error.message));`;
      const nodeArgs = ['--permission', '--allow-addons', '--allow-fs-read=*'];
      expect(runScript(source, { nodeArgs }).stdout).toContain('--allow-net');
      expect(runScript(source, { nodeArgs: [...nodeArgs, '--allow-net'] })).toMatchObject({
        status: 0,
        stdout: '',
      });
    });
  }

  it('closes the sockets of a worker that is terminated in mid-work', () => {
    const work = `import { parentPort } from 'node:worker_threads';
      const { bindDatagram } = await import(${JSON.stringify(import.meta.resolve('hashwright/net'))});
      const [a, b, stalled] = await Promise.all([9, 9, 0].map((maxQueue) => bindDatagram('unixgram:', { maxQueue })));
      for (let i = 0; i < 600; i++) b.sendTo('x', stalled.address);
      parentPort.postMessage(0);
      for (;;) await Promise.all([a.sendTo('x', b.address), b.receive()]);`;
    const result = runScript(`import { once } from 'node:events';
      import { readdirSync } from 'node:fs';
      import { Worker } from 'node:worker_threads';
      const counts = new Set();
      for (let i = 0; i < 4; i++) {
        const worker = new Worker(new URL(${JSON.stringify(`data:text/javascript,${encodeURIComponent(work)}`)}), { execArgv: [] });
        await once(worker, 'message');
        await new Promise((resolve) => setTimeout(resolve, 2 * i));
        await worker.terminate();
        counts.add(readdirSync('/dev/fd').length);
      }
      console.log(counts.size);`);
    expect(result).toMatchObject({ status: 0, stdout: '1\n', stderr: '' });
  });

  it('survives any value in the place of any argument', () => {
    const binding = socketsFor('this test');
    const detached = new Uint8Array(200);
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    const views = [0, 1, 3, 127, 129, 2000].map((size) => new Uint8Array(size).fill(size));
    // No small whole number, which could be a descriptor of the test's own.
    const values = [
      undefined,
      null,
      -1,
      2 ** 31 - 1,
      'x'.repeat(99),
      {},
      () => {},
      new Float64Array(4),
      detached,
      ...views,
    ];
    const socket = binding.open(2, 1, 0, () => {});
    binding.bind(socket, binding.composeAddress(2, Buffer.alloc(0), 0));
    const self = binding.localAddress(socket);
    const withAddress = ['bind', 'connect', 'setMulticastInterface'].map((name) => [
      name,
      [socket, self],
    ]);
    const alone = [
      'localAddress',
      'peerAddress',
      'receiveIcmpError',
      'getDevice',
      'peerCredentials',
      'close',
      'release',
    ];
    const calls = {
      ...Object.fromEntries([...withAddress, ...alone.map((name) => [name, [socket]])]),
      open: [2, 1, 99, () => {}],
      watch: [socket, 0],
      composeAddress: [2, Buffer.from('x'), 0],
      splitAddress: [self],
      send: [socket, Buffer.alloc(300), self],
      receive: [socket, Buffer.alloc(16), 0],
      receiveStamped: [-1, Buffer.alloc(16), 0],
      lastSender: [],
      lastTimestamp: [],
      copyOverflow: [Buffer.alloc(9)],
      joinGroup: [socket, self, self],
      leaveGroup: [socket, self, self],
      filterEchoReplies: [-1, 0],
      getOption: [socket, 'ttl'],
      setOption: [socket, 'ttl', 1],
      setDevice: [-1, Buffer.from('lo')],
      wallClock: [],
    };
    expect([...Object.keys(calls), 'contract'].sort()).toEqual(Object.keys(binding).sort());
    for (const [name, args] of Object.entries(calls)) {
      for (const [i, value] of args.flatMap((_, i) => values.map((value) => [i, value]))) {
        binding.send(socket, Buffer.alloc(300), self);
        try {
          binding[name](...args.with(i, value));
        } catch (error) {
          expect(error.message).toMatch(/wrong argument/);
        }
      }
    }
    // An address of every family, cut short at every length.
    for (const family of [1, 2, 10, 17]) {
      for (let size = 0; size <= 128; size++) {
        const { name } = binding.splitAddress(
          Buffer.from([family, 0, ...Array(126).fill(65)]).subarray(0, size),
        );
        expect(name.length).toBeLessThanOrEqual(108);
      }
    }
    expect(binding.localAddress(socket)).toEqual(self);
    binding.close(socket);
    expect(binding.localAddress(socket)).toBe(-9);
  });
});
