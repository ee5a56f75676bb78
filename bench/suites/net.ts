// Both ends run in this process over loopback TCP, so a figure is the cost of the two together.
import { once } from 'node:events';
import { type AddressInfo, createServer, connect as netConnect, type Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { type Connection, connect, type Handler, serve } from 'hashwright/net';
import { type Case, ceiling, type Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { KiB, MiB, randomData } from '../harness/inputs.js';
import { addedMemory, output } from '../harness/processes.js';

const ANY_PORT = 'tcp://127.0.0.1:0';

async function nodeServer(onSocket: (socket: Socket) => void) {
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    onSocket(socket.on('error', () => socket.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const dial = (): Socket => netConnect({ host: '127.0.0.1', port, noDelay: true });
  return { address: `tcp://127.0.0.1:${port}`, dial, close: () => server.close() };
}

/** One open connection each, for us and for hand-written code. */
async function connectedPairs(handler: Handler, onSocket: (socket: Socket) => void) {
  const [ourServer, theirServer] = [await serve(ANY_PORT, handler), await nodeServer(onSocket)];
  const connection = await connect(ourServer.address);
  const socket = theirServer.dial();
  await once(socket, 'connect');
  async function cleanUp(): Promise<void> {
    socket.destroy();
    theirServer.close();
    await connection.close();
    await ourServer.stop();
  }
  return { connection, socket, cleanUp };
}

function bulk(pieceSize: number): Case {
  return compare(`bulk transfer in ${pieceSize / KiB} KiB writes`, async () => {
    const [piece, bytes] = [randomData(pieceSize), 32 * MiB];
    // Each server reports its count whenever it has received one run's bytes.
    const { connection, socket, cleanUp } = await connectedPairs(
      async (peer) => {
        let received = 0;
        for await (const chunk of peer) {
          received += chunk.length;
          if (received < bytes) continue;
          await peer.write(`${received}`);
          received = 0;
        }
      },
      (peer) => {
        let received = 0;
        peer.on('end', () => peer.end());
        peer.on('data', (chunk) => {
          received += chunk.length;
          if (received < bytes) return;
          peer.write(`${received}`);
          received = 0;
        });
      },
    );
    async function ours(): Promise<string> {
      for (let sent = 0; sent < bytes; sent += pieceSize) await connection.write(piece);
      return String(await connection.read());
    }
    async function run(): Promise<string> {
      const answer = once(socket, 'data');
      for (let sent = 0; sent < bytes; sent += pieceSize) {
        if (!socket.write(piece)) await once(socket, 'drain');
      }
      return String(await answer);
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
  const { connection, socket, cleanUp } = await connectedPairs(echo, (peer) => {
    peer.on('data', (chunk) => peer.write(chunk)).on('end', () => peer.end());
  });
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
    const server = await nodeServer((peer) => peer.resume().end(text));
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
    return { ours, peers, bytes: text.length, cleanUp: server.close };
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
    bulk(64 * KiB),
    bulk(4 * KiB),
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
