import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

function answer({ response, body, offset }) {
  if (body === undefined) return response.writeHead(404).end('Not found');
  if (offset === undefined) return response.end(body);
  const range = `bytes ${offset}-${body.length - 1}/${body.length}`;
  return response.writeHead(206, { 'content-range': range }).end(body.subarray(offset));
}

/**
 * Serves `site.directory` on loopback, with ranges, until the test ends. `site.on[path]` answers in
 * its place; it gets the exchange, with `count` from 1 and `normal()` to answer as usual after all.
 */
export async function serve(directory, tls) {
  const site = { directory, on: {}, requests: [] };
  site.asked = (path) => site.requests.filter((request) => request.path === path);
  const handle = (request, response) => {
    const { pathname, search } = new URL(request.url, 'http://localhost');
    const path = decodeURIComponent(pathname.slice(1));
    const file = join(site.directory, path);
    const start = /^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1];
    const offset = start === undefined ? undefined : Number(start);
    site.requests.push({ path, search, offset, headers: request.headers });
    const body = existsSync(file) ? readFileSync(file) : undefined;
    const exchange = { response, path, body, offset, count: site.asked(path).length };
    (site.on[path] ?? site.on['*'] ?? answer)({ ...exchange, normal: () => answer(exchange) });
  };
  const server = tls ? createTlsServer(tls, handle) : createServer(handle);
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  site.url = `${tls ? 'https' : 'http'}://127.0.0.1:${server.address().port}`;
  site.close = () => {
    server.closeAllConnections();
    return new Promise((resolve) => server.close(resolve));
  };
  onTestFinished(site.close);
  return site;
}

/** Promises the rest of the file, and sends only `size` bytes of it. */
export function sendPart({ response, body, offset }, size, then = () => {}) {
  const start = offset ?? 0;
  const range = { 'content-range': `bytes ${start}-${body.length - 1}/${body.length}` };
  response.writeHead(offset ? 206 : 200, {
    'content-length': body.length - start,
    ...(offset ? range : {}),
  });
  response.write(body.subarray(start, start + size), then);
}

export const redirect = ({ response }, location, status = 302) =>
  response.writeHead(status, { location }).end();

export function sendForEver({ response }) {
  const more = (error) => error || response.write(Buffer.alloc(65_536, 32), more);
  more();
}
