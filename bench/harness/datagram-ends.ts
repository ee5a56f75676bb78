// The far ends of the `datagrams` suite. Run as a program, it starts those that its argument describes.
import type { EventEmitter } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bindDatagram } from 'hashwright/net';
import { root } from './processes.js';

export const PEER_FOLDER: string = join(root, 'build/peers');

interface TheirSocket extends EventEmitter {
  bind(path: string): void;
  connect(path: string): void;
  send(data: Buffer): void;
  send(data: Buffer, offset: number, length: number, path: string): void;
  close(): void;
}

export function createTheirSocket(): TheirSocket {
  return createRequire(join(PEER_FOLDER, 'index.js'))('unix-dgram').createSocket('unix_dgram');
}

export interface FarEnd {
  /** The paths to bind. */
  ours: string;
  theirs: string;
  /** Every so many datagrams, one is sent back. */
  batch: number;
}

/** Gives a function that closes both. */
export async function startFarEnds({ ours, theirs, batch }: FarEnd): Promise<() => void> {
  const socket = await bindDatagram(`unixgram:${ours}`);
  async function answer(): Promise<void> {
    let count = 0;
    for await (const { data, address } of socket) {
      if (++count % batch === 0) await socket.sendTo(data, address);
    }
  }
  void answer();

  const peer = createTheirSocket();
  let count = 0;
  peer.on('message', (data: Buffer, from: { path: string }) => {
    if (++count % batch === 0) peer.send(data, 0, data.length, from.path);
  });
  peer.bind(theirs);
  return () => {
    void socket.close();
    peer.close();
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  await startFarEnds(JSON.parse(process.argv[2] as string));
  process.on('disconnect', () => process.exit()).send?.('ready');
}
