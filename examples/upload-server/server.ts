// Answers every upload with its MD5 and SHA-256: server [PORT [DIRECTORY]]
import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createDigestStream, hashStream } from 'hashwright';

const [port = '8080', directory] = process.argv.slice(2);

/** Keeps the upload under its SHA-256, once all of it has come. */
async function store(request: IncomingMessage, folder: string): Promise<object> {
  const partial = join(folder, `${randomUUID()}.partial`);
  const [stream, file] = [createDigestStream(['md5', 'sha256']), createWriteStream(partial)];
  const closed = new Promise<void>((resolve) => file.on('close', resolve));
  try {
    await pipeline(request, stream, file);
    const digests = stream.digest();
    await rename(partial, join(folder, digests.sha256));
    return digests;
  } catch (error) {
    await closed;
    await rm(partial, { force: true });
    throw error;
  }
}

const server = createServer(async (request, response) => {
  if (request.method !== 'PUT' && request.method !== 'POST') {
    response.writeHead(405, { allow: 'PUT, POST' }).end();
    return;
  }
  try {
    const digests =
      directory === undefined
        ? await hashStream(['md5', 'sha256'], request)
        : await store(request, directory);
    response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(digests));
  } catch (error) {
    console.error(`an upload failed: ${error}`);
    response.writeHead(500, { connection: 'close' }).end();
  }
});

server.listen(Number(port), '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
});
