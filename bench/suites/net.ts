// Both ends run in this process over loopback TCP, so a figure is the cost of the two together.
import { once } from 'node:events';
import { type AddressInfo, createServer, connect as netConnect, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { type Connection, connect, listen } from 'hashwright/net';
import { type Case, ceiling, type Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { KiB, MiB, randomData } from '../harness/inputs.js';
import { addedMemory, output } from '../harness/processes.js';

const ANY_PORT = 'tcp://127.0.0.1:0';

async function nodeServer() {
  const server = createServer({ noDelay: true });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const dial = (): Socket => netConnect({ host: '127.0.0.1', port, noDelay: true });
  return { address: `tcp://127.0.0.1:${port}`, dial, listening: server };
}

/** Both ends of one connection for us, and of one for hand-written code; the dialler first. */
async function connectedPairs() {
  const listener = await listen(ANY_PORT);
  const connections = await Promise.all([connect(listener.address), listener.accept()]);
  await listener.close();
  const server = await nodeServer();
  const dialled = server.dial();
  const [accepted] = (await once(server.listening, 'connection')) as [Socket];
  const sockets: [Socket, Socket] = [dialled, accepted];
  function cleanUp(): void {
    server.listening.close();
    for (const end of [...connections, ...sockets]) end.destroy();
  }
  return { connections, sockets, cleanUp };
}

function bulk(direction: 'upload' | 'download', pieceSize: number): Case {
  return compare(`bulk ${direction} in ${pieceSize / KiB} KiB writes`, async () => {
    // Long enough to span many collections, or one side may keep paying for the other's garbage.
    const [piece, bytes] = [randomData(pieceSize), 256 * MiB];
    const { connections, sockets, cleanUp } = await connectedPairs();
    const [from, to] = direction === 'upload' ? ([0, 1] as const) : ([1, 0] as const);
    async function receive(): Promise<number> {
      let received = 0;
      for await (const chunk of connections[to]) {
        received += chunk.length;
        if (received >= bytes) break;
      }
      return received;
    }
    async function ours(): Promise<number> {
      const receiving = receive();
      for (let sent = 0; sent < bytes; sent += pieceSize) await connections[from].write(piece);
      return receiving;
    }
    async function run(): Promise<number> {
      const receiving = new Promise<number>((resolve) => {
        let received = 0;
        sockets[to].on('data', function onData(chunk) {
          received += chunk.length;
          if (received < bytes) return;
          sockets[to].off('data', onData);
          resolve(received);
        });
      });
      for (let sent = 0; sent < bytes; sent += pieceSize) {
        if (!sockets[from].write(piece)) await once(sockets[from], 'drain');
      }
      return receiving;
    }
    return { ours, peers: [{ name: 'node:net events', run, atLeast: 0.9 }], bytes, cleanUp };
  });
}

async function echo(peer: Connection): Promise<void> {
  for (let chunk = await peer.read(); chunk !== null; chunk = await peer.read()) {
    await peer.write(chunk);
  }
}

const roundTrips = compare('1,000 round trips of 64 B', async () => {
  const [message, count] = [randomData(64), 1000];
  const { connections, sockets, cleanUp } = await connectedPairs();
  const [[connection, ourPeer], [socket, theirPeer]] = [connections, sockets];
  // It ends when `cleanUp` destroys the connection.
  echo(ourPeer).catch(() => ourPeer.destroy());
  theirPeer.on('data', (chunk) => theirPeer.write(chunk));
  async function ours(): Promise<number> {
    let received = 0;
    for (let i = 0; i < count; i++) {
      await connection.write(message);
      received += (await connection.readExactly(message.length))?.length ?? 0;
    }
    return received;
  }
  const run = (): Promise<number> =>
    new Promise((resolve) => {
      let received = 0;
      socket.on('data', function onData(chunk) {
        received += chunk.length;
        if (received === count * message.length) {
          socket.off('data', onData);
          resolve(received);
        } else if (received % message.length === 0) {
          socket.write(message);
        }
      });
      socket.write(message);
    });
  return { ours, peers: [{ name: 'node:net events', run, atLeast: 0.9 }], cleanUp };
});

function lines(kind: string, word: string): Case {
  return compare(`100,000 lines of ${kind}`, async () => {
    const line = (i: number): string => `${i} ${word.repeat(1 + (i % 16))}\n`;
    const text = Buffer.from(Array.from({ length: 100_000 }, (_, i) => line(i)).join(''));
    const server = await nodeServer();
    server.listening.on('connection', (peer) => peer.resume().end(text));
    const readline = () => createInterface({ input: server.dial(), crlfDelay: Infinity });
    async function ours(): Promise<number> {
      const connection = await connect(server.address);
      let characters = 0;
      for (let l = await connection.readLine(); l !== null; l = await connection.readLine()) {
        characters += l.length;
      }
      await connection.close();
      return characters;
    }
    async function iterating(): Promise<number> {
      let characters = 0;
      for await (const l of readline()) characters += l.length;
      return characters;
    }
    async function listening(): Promise<number> {
      let characters = 0;
      const reader = readline().on('line', (l) => {
        characters += l.length;
      });
      await once(reader, 'close');
      return characters;
    }
    const peers = [
      { name: 'readline, for await', run: iterating, atLeast: 1 },
      { name: "readline, 'line' events", run: listening, atLeast: 1 },
    ];
    return { ours, peers, bytes: text.length, cleanUp: () => server.listening.close() };
  });
}

const PAIR = `import { connect, listen } from 'hashwright/net';
  const listener = await listen('${ANY_PORT}');
  const [client, server] = await Promise.all([connect(listener.address), listener.accept()]);
  await listener.close();
  const flood = async () => {
    for (let i = 0; i < 16384; i++) await client.write(Buffer.alloc(65536, 'x'), { timeout: 300 });
  };
  const mustFail = (work) => work.then(() => process.exit(1), () => {});`;

function memoryAgainst(peer: string, work: string): Case {
  const limit = { of: 'added memory', atMost: 32, unit: 'MiB' };
  return ceiling(`1 GiB offered, with a peer that ${peer}`, limit, () =>
    addedMemory(PAIR, `${work}; client.destroy(); server.destroy();`),
  );
}

const leftBehind = ceiling(
  'stopping with 5,000 idle connections',
  { of: 'timers and descriptors', atMost: 0, unit: 'left' },
  async () => {
    const source = `import { readdirSync } from 'node:fs';
      import { connect, listen, serve } from 'hashwright/net';
      await (await listen('${ANY_PORT}')).close();
      const held = () => readdirSync('/dev/fd').length +
        process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
      const before = held();
      const server = await serve('${ANY_PORT}', (c) => c.read(), { idleTimeout: 60000 });
      const clients = [];
      while (clients.length < 5000) clients.push(await connect(server.address));
      await server.stop({ timeout: 10 });
      await Promise.all(clients.map((client) => client.close()));
      console.log(held() - before);`;
    return Number(await output(process.execPath, ['--input-type=module', '-e', source]));
  },
);

export const suite: Suite = {
  title: 'Sockets',
  cases: [
    bulk('upload', 64 * KiB),
    bulk('download', 64 * KiB),
    bulk('upload', 4 * KiB),
    roundTrips,
    lines('ASCII', 'word '),
    lines('other UTF-8', 'wörd '),
    memoryAgainst('never reads', 'await mustFail(flood())'),
    memoryAgainst(
      'never ends a line',
      'await Promise.all([mustFail(flood()), mustFail(server.readLine())])',
    ),
    leftBehind,
  ],
};
