// Answers that servers really give, and that `fetch` makes hard to read.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { downloadRelease } from 'hashwright/update';
import { describe, expect, it, onTestFinished } from 'vitest';
import { retryAfterOf } from '../../../dist/update/release/transfer/retry.js';
import { coded, pattern, scratch } from '../../support/data.js';
import { current, MANIFEST, newDirectory, publish, snapshot, trusted } from './helpers.js';
import { fetchCommand, serveProxy } from './proxy-server.js';
import { redirect, sendPart, serve } from './server.js';

const release = await publish('1.0.0', { a: 'abc' });
const download = (url, options, directory = newDirectory()) =>
  downloadRelease(url, directory, { ...trusted, retryDelay: 1, ...options });
const permanent = (code, text) => coded(code, new RegExp(`^(?!.*later).*${text}`));

async function installs(site, options) {
  const directory = newDirectory();
  await download(site.url, options, directory);
  expect(current(directory)).toEqual(snapshot(site.directory));
}

describe('Retry-After', () => {
  const busy = (wait) => (exchange) =>
    exchange.count > 1
      ? exchange.normal()
      : exchange.response.writeHead(429, { 'retry-after': wait }).end();

  it('is waited for in full', async () => {
    const site = await serve(release);
    site.on = { [MANIFEST]: busy('60'), a: busy('300') };
    const hurry = `const timers = require('node:timers'), { setTimeout } = timers;
      timers.setTimeout = (callback, delay) =>
        setTimeout(callback, delay < 60_000 ? delay : (console.error(delay), 0));`;
    const nodeArgs = ['--require', join(scratch({ 'hurry.cjs': hurry }), 'hurry.cjs')];
    expect(await fetchCommand(site.url, { nodeArgs })).toMatchObject({
      status: 0,
      stderr: '60000\n300000\n',
    });
  });

  it('past the limit fails at once, and is named', async () => {
    const site = Object.assign(await serve(release), { on: { a: busy('301') } });
    await expect(download(site.url)).rejects.toThrow(permanent('DOWNLOAD_FAILED', '301 seconds'));
  });

  it.each([
    ['90, 90', 90],
    ['Sun, 06 Nov 1994 08:01:30 GMT', 90],
    ['Sunday, 06-Nov-94 08:01:30 GMT', 90],
    ['Sun Nov  6 08:01:30 1994', 90],
    ['Sun, 06 Nov 1994 07:00:00 GMT', 0],
    ['soon', 0],
    ['-1', 0],
  ])("%s is %d seconds by the server's clock", (value, seconds) => {
    const headers = new Headers({ 'retry-after': value, date: 'Sun, 06 Nov 1994 08:00:00 GMT' });
    expect(retryAfterOf(headers)).toBe(seconds * 1000);
  });
});

it.each([
  ['raw UTF-8', Buffer.from('/é/日?é').toString('latin1'), 'é/日'],
  ['Latin-1', '/é?é', 'é'],
  ['encoded text', '/%C3%A9%2525?%C3%A9', 'é%25'],
])('follows a Location in %s', async (_, location, path) => {
  const site = await serve(release);
  site.on.a = (exchange) => redirect(exchange, location);
  site.on[path] = ({ response }) => response.end('abc');
  await installs(site);
  expect(site.asked(path)).toMatchObject([{ search: '?%C3%A9' }]);
});

describe('a failure that will not pass is named, and not retried', () => {
  /** Answers in another protocol, on the first of `ports` that is free. */
  async function serveOther(ports) {
    const other = { connections: 0 };
    const server = createServer((socket) => {
      other.connections++;
      socket.on('error', () => {}).once('data', () => socket.end('220 mail.test ready\r\n'));
    });
    for (const port of ports) {
      if (await once(server.listen(port, '127.0.0.1'), 'listening').catch(() => false)) break;
    }
    onTestFinished(() => void server.close());
    return Object.assign(other, { host: `127.0.0.1:${server.address().port}` });
  }

  it('a blocked port, also behind a redirect or a proxy', async () => {
    const { host } = await serveOther([10_080, 6665, 6666, 6667, 6668, 6669]);
    const site = await serve(release);
    site.on.a = (exchange) => redirect(exchange, `http://${host}/a`);
    const blocked = permanent('DOWNLOAD_FAILED', `${host}.*blocks this port`);
    await expect(download(`http://${host}`)).rejects.toThrow(blocked);
    await expect(download(site.url)).rejects.toThrow(blocked);
    await expect(download(site.url, { proxy: (await serveProxy()).url })).rejects.toThrow(blocked);
    expect(site.asked('a')).toHaveLength(2);
  });

  it.each([
    ['http', 'not valid HTTP'],
    ['https', 'takes TLS'],
  ])('a server that does not speak %s', async (scheme, fix) => {
    const other = await serveOther([0]);
    await expect(download(`${scheme}://${other.host}`)).rejects.toThrow(
      permanent('DOWNLOAD_FAILED', fix),
    );
    expect(other.connections).toBe(1);
  });
});

describe('a file that is labelled with a Content-Encoding', async () => {
  const files = {
    'larger.tgz': gzipSync(Buffer.alloc(1_000_000)),
    'smaller.gz': gzipSync('abc'),
    'stored.js': gzipSync(pattern(100_000), { level: 0 }),
    'text.br': brotliCompressSync('abc'.repeat(999)),
    plain: 'not compressed at all',
  };
  const stored = await publish('1.0.0', files);
  const label = ({ response, path }) =>
    path in files && response.setHeader('content-encoding', path.endsWith('.br') ? 'br' : 'gzip');
  const labelled = (exchange) => [label(exchange), exchange.normal()];

  it('installs as it is stored, also through a proxy', async () => {
    const site = Object.assign(await serve(stored), { on: { '*': labelled } });
    await installs(site, { retries: 0 });
    await installs(site, { retries: 0, proxy: (await serveProxy()).url });
  });

  it('is resumed', async () => {
    const site = await serve(await publish('1.0.0', { 'stored.js': files['stored.js'] }));
    let cut = () => {};
    site.on['stored.js'] = (exchange) => {
      if (exchange.count !== 2) return labelled(exchange);
      label(exchange);
      cut = () => exchange.response.destroy();
      return sendPart(exchange, 30_000);
    };
    await installs(site, { onProgress: ({ bytes }) => bytes === 30_000 && cut() });
    const offsets = site.asked('stored.js').map(({ offset }) => offset);
    expect(offsets).toEqual([undefined, undefined, 30_000, 30_000]);
  });

  it.each(Object.keys(files))(
    "%s fails at once with the caller's fetch, which decodes",
    async (name) => {
      const site = Object.assign(await serve(stored), { on: { [name]: labelled } });
      await expect(download(site.url, { fetch })).rejects.toThrow(
        permanent('DIGEST_MISMATCH', 'Content-Encoding.*without that header'),
      );
      expect(site.asked(name)).toHaveLength(1);
    },
  );

  it('may have been compressed on the way, and cut short for a while', async () => {
    const site = await serve(stored);
    site.on['*'] = ({ response, body, path, count }) => {
      const sent = path === 'plain' && count < 3 ? body.subarray(0, 5) : body;
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(sent));
    };
    await installs(site);
    expect(site.asked('larger.tgz')).toHaveLength(1);
  });
});

describe("the caller's fetch", () => {
  it('makes every request, by our rules for redirects', async () => {
    const [site, mirror] = [await serve(release), await serve(release)];
    site.on.a = (exchange) => redirect(exchange, `${mirror.url}/a`);
    await installs(site, {
      headers: { authorization: 't' },
      fetch: (url, init) => fetch(url, { ...init, headers: { ...init.headers, 'x-own': '1' } }),
    });
    const seen = (s) => s.requests.map(({ headers: h }) => [h.authorization, h['x-own']].join());
    expect([seen(site), seen(mirror)]).toEqual([['t,1', 't,1', 't,1'], [',1']]);
    await expect(download(site.url, { fetch: (url) => fetch(url) })).rejects.toThrow(
      coded('UNSAFE_REDIRECT', /redirect: 'manual'/),
    );
  });

  const text = new ReadableStream({ start: (controller) => controller.enqueue('text') });
  const used = async () => {
    const response = new Response('');
    await response.text();
    return response;
  };
  it.each([
    [() => undefined, 'INVALID_TYPE', /must be a Response/, 1],
    [() => ({ status: 200, headers: {}, body: '' }), 'INVALID_TYPE', /must be a Response/, 1],
    [used, 'INVALID_TYPE', /unread/, 1],
    [() => new Response(text), 'INVALID_TYPE', /must be bytes/, 1],
    [(url) => JSON.parse('').x(url), 'DOWNLOAD_FAILED', /your fetch failed.*JSON/, 1],
    [(url) => Promise.reject(new Error(`no ${url}`)), 'DOWNLOAD_FAILED', /: no \S+json$/, 1],
    [() => Promise.reject(null), 'DOWNLOAD_FAILED', /your fetch failed/, 1],
    [() => Promise.reject(new TypeError('fetch failed')), 'DOWNLOAD_FAILED', /later/, 2],
    [() => new Promise(() => {}), 'TIMEOUT', /nothing/, 2],
  ])('gets a clear error when it misbehaves (%#)', async (answer, code, message, tries) => {
    const site = await serve(release);
    let calls = 0;
    const counted = (url) => [calls++, answer(url)][1];
    const options = { fetch: counted, retries: 1, stallTimeout: 100 };
    await expect(download(`${site.url}?secret`, options)).rejects.toThrow(coded(code, message));
    expect(calls).toBe(tries);
  });
});
