// Each side talks to a far end that is written with the same package, in this process or in another.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bindDatagram } from 'hashwright/net';
import type { Case, Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import {
  createTheirSocket,
  type FarEnd,
  PEER_FOLDER,
  startFarEnds,
} from '../harness/datagram-ends.js';
import { randomData } from '../harness/inputs.js';
import { output } from '../harness/processes.js';

const PEER_VERSION = '2.0.7';

/** It compiles with node-gyp as it installs, which `npm ci` must not depend on. */
async function installPeer(): Promise<void> {
  if (existsSync(join(PEER_FOLDER, 'node_modules/unix-dgram/build/Release/unix_dgram.node')))
    return;
  const { NODE_EXTRA_CA_CERTS } = process.env;
  await output('npm', ['install', '--prefix', PEER_FOLDER, `unix-dgram@${PEER_VERSION}`], {
    env: NODE_EXTRA_CA_CERTS ? { NODE_EXTRA_CA_CERTS } : {},
  });
}

async function startInChild(ends: FarEnd): Promise<() => void> {
  const program = fileURLToPath(new URL('../harness/datagram-ends.js', import.meta.url));
  const child = fork(program, [JSON.stringify(ends)]);
  await once(child, 'message');
  return () => child.kill();
}

/** The far end answers each `batch` of datagrams with the last of them. */
function exchange(work: string, size: number, batch: number, count: number, isFar: boolean): Case {
  return compare(`${work}, ${isFar ? 'between two processes' : 'in one process'}`, async () => {
    await installPeer();
    const folder = mkdtempSync(join(tmpdir(), 'hashwright-'));
    const ends = { ours: join(folder, 'ours'), theirs: join(folder, 'theirs'), batch };
    const stop = await (isFar ? startInChild(ends) : startFarEnds(ends));
    const message = randomData(size);

    const socket = await bindDatagram(`unixgram:${ends.ours}-client`);
    await socket.connect(`unixgram:${ends.ours}`);
    async function ours(): Promise<Buffer | undefined> {
      let answer: Buffer | undefined;
      for (let sent = 1; sent <= count; sent++) {
        await socket.send(message);
        if (sent % batch === 0) answer = (await socket.receive()).data;
      }
      return answer;
    }

    const peer = createTheirSocket();
    peer.bind(`${ends.theirs}-client`);
    peer.connect(ends.theirs);
    const run = (): Promise<Buffer> =>
      new Promise((resolve) => {
        let [sent, isCongested] = [0, false];
        function sendBatch(): void {
          for (isCongested = false; ; ) {
            peer.send(message);
            if (isCongested || ++sent % batch === 0) return;
          }
        }
        peer.removeAllListeners();
        peer.on('congestion', () => {
          isCongested = true;
        });
        peer.on('writable', () => isCongested && sendBatch());
        peer.on('message', (answer: Buffer) => (sent < count ? sendBatch() : resolve(answer)));
        sendBatch();
      });

    async function cleanUp(): Promise<void> {
      await socket.close();
      peer.close();
      stop();
      rmSync(folder, { recursive: true, force: true });
    }
    return { ours, peers: [{ name: 'unix-dgram', run, atLeast: 0.9 }], cleanUp };
  });
}

export const suite: Suite = {
  title: 'Unix datagrams',
  versions: [`unix-dgram ${PEER_VERSION}`],
  cases: [false, true].flatMap((isFar) => [
    exchange('5,000 datagrams of 200 B', 200, 5000, 5000, isFar),
    exchange('5,000 datagrams of 16 KiB', 16_384, 5000, 5000, isFar),
    exchange('1,000 round trips of 64 B', 64, 1, 1000, isFar),
  ]),
};
