// The server of the upload benchmark: upload-server hashStream|createHash. It prints its port.
// A PUT is answered with its body's digests, and a GET with the milliseconds used so far.
import { createHash } from 'node:crypto';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hashStream } from 'hashwright';

/** Listeners are the fastest way to take a Node stream's data. */
function withCreateHash(request: IncomingMessage): Promise<object> {
  const [md5, sha256] = [createHash('md5'), createHash('sha256')];
  request.on('data', (chunk: Buffer) => {
    md5.update(chunk);
    sha256.update(chunk);
  });
  return new Promise((resolve) => {
    request.on('end', () => resolve({ md5: md5.digest('hex'), sha256: sha256.digest('hex') }));
  });
}

const digestsOf =
  process.argv[2] === 'createHash'
    ? withCreateHash
    : (request: IncomingMessage) => hashStream(['md5', 'sha256'], request);

/** The CPU time is that of all threads. */
function usage(): [cpu: number, eventLoop: number] {
  const { user, system } = process.cpuUsage();
  return [(user + system) / 1000, performance.eventLoopUtilization().active];
}

const server = createServer(async (request, response) => {
  response.end(JSON.stringify(request.method === 'PUT' ? await digestsOf(request) : usage()));
}).listen(0, '127.0.0.1', () => console.log((server.address() as AddressInfo).port));
process.stdin.resume().on('end', () => process.exit());
