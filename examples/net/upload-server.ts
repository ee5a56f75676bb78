// Stores `PUT /name` only if the body matches its Content-Digest (RFC 9530), hashing as it streams.
//   node upload-server.js DIRECTORY      prints an HTTP/1.1 URL, then an HTTP/2 one
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { createDigestStream, HashwrightError } from 'hashwright';
import { isPlainName, MAX_FILE_BYTES, storeVerified } from './storage.js';

type Request = http.IncomingMessage | http2.Http2ServerRequest;
type Response = http.ServerResponse | http2.Http2ServerResponse;

const [directory = '.'] = process.argv.slice(2);

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** The members of the header that we check. RFC 9530 lets a recipient ignore the others. */
function strongDigests(request: Request): string {
  const members = String(request.headers['content-digest'] ?? '').split(',');
  const strong = members.map((m) => m.trim()).filter((m) => /^sha-(256|512)=/.test(m));
  if (strong.length === 0) throw new Refusal(400, 'send a Content-Digest with sha-256 or sha-512');
  return strong.join(', ');
}

async function* body(request: Request): AsyncGenerator<Buffer> {
  let size = 0;
  // The request must outlive a failure, or there would be no way to answer it.
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > MAX_FILE_BYTES) throw new Refusal(413, 'the file is too large');
    yield chunk;
  }
}

async function store(request: Request): Promise<void> {
  if (request.method !== 'PUT') throw new Refusal(405, 'use PUT');
  const name = request.url?.slice(1).replaceAll('%20', ' ').replaceAll('%2B', '+');
  if (!isPlainName(name)) throw new Refusal(400, 'the path must be a plain file name');
  const expect = strongDigests(request);
  const check = createDigestStream(expect.includes('sha-256=') ? 'sha256' : 'sha512', { expect });
  await storeVerified(directory, name, (path) =>
    pipeline(body(request), check, createWriteStream(path)),
  );
}

function answer(response: Response, status: number, text: string): void {
  response.statusCode = status;
  response.setHeader('content-type', 'text/plain; charset=utf-8');
  response.setHeader('want-content-digest', 'sha-256=10, sha-512=5');
  response.setHeader('allow', 'PUT');
  response.end(`${text}\n`);
}

async function handle(request: Request, response: Response): Promise<void> {
  try {
    await store(request);
    answer(response, 201, 'stored');
  } catch (error) {
    request.resume();
    if (error instanceof Refusal) answer(response, error.status, error.message);
    else if (error instanceof HashwrightError) answer(response, 400, error.message);
    else {
      console.error(error);
      answer(response, 500, 'the upload failed');
    }
  }
}

// With certificates, http2.createSecureServer({ allowHTTP1: true }) serves both on one port.
for (const server of [http.createServer(handle), http2.createServer(handle)]) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`);
}
