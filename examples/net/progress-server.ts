// Hashes a file for each client, and reports progress over WebSocket or as server-sent events.
//   node progress-server.js FILE      prints a URL that takes both
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hashFile } from 'hashwright';
import { WebSocketServer } from 'ws';

const [path] = process.argv.slice(2);
if (path === undefined) throw new Error('usage: progress-server.js FILE');

interface Channel {
  send(event: string, data: object): void;
  /** A slow client misses progress, instead of making us buffer it. */
  isBehind(): boolean;
  end(): void;
  /** Fires when the client leaves, which stops the hashing. */
  signal: AbortSignal;
}

async function report(file: string, channel: Channel): Promise<void> {
  try {
    const digest = await hashFile('sha256', file, {
      signal: channel.signal,
      onProgress({ bytes }) {
        if (!channel.isBehind()) channel.send('progress', { bytes });
      },
    });
    channel.send('done', { digest });
  } catch (error) {
    if (channel.signal.aborted) return;
    console.error(error);
    channel.send('failed', {});
  }
  channel.end();
}

function abortOnClose(emitter: NodeJS.EventEmitter): AbortSignal {
  const controller = new AbortController();
  emitter.once('close', () => controller.abort());
  return controller.signal;
}

const server = createServer((_request, response) => {
  response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-store' });
  void report(path, {
    send: (event, data) => response.write(`event: ${event}\ndata: ${JSON.stringify(data)}\n\n`),
    isBehind: () => response.writableNeedDrain,
    end: () => response.end(),
    signal: abortOnClose(response),
  });
});

new WebSocketServer({ server, maxPayload: 1024 }).on('connection', (socket) => {
  socket.on('error', () => socket.terminate());
  void report(path, {
    send: (event, data) => socket.send(JSON.stringify({ event, ...data })),
    isBehind: () => socket.bufferedAmount > 16 * 1024,
    end: () => socket.close(1000),
    signal: abortOnClose(socket),
  });
});

await once(server.listen(0, '127.0.0.1'), 'listening');
console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
