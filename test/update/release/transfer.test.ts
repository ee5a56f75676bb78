import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { downloadRelease } from 'hashwright/update';
import { describe, expect, it } from 'vitest';
import { certificateFactory } from '../../net/certificates.js';
import { coded, pattern, scratch } from '../../support/data.js';
import { describeWith } from '../../support/needs.js';
import { bin } from '../../support/processes.js';
import {
  current,
  MANIFEST,
  newDirectory,
  OWN,
  publish,
  publisher,
  runAsync,
  SIGNATURES,
  snapshot,
  trusted,
} from './helpers.js';
import { redirect, sendForEver, sendPart, serve } from './server.js';

const SIZE = 100_000;
const PART = 30_000;
const release = await publish('1.0.0', { big: pattern(SIZE) });

async function setUp(on = {}, served = release) {
  const site = Object.assign(await serve(served), { on });
  const directory = newDirectory();
  const waiting = new Map();
  const onProgress = ({ bytes }) => waiting.get(bytes)?.();
  const fetch = (options, url = site.url) =>
    downloadRelease(url, directory, { ...trusted, retryDelay: 1, onProgress, ...options });
  return {
    site,
    directory,
    fetch,
    offsets: () => site.asked('big').map(({ offset }) => offset),
    /** Waits until the client has the part, since a reset drops whatever is unread. */
    cutOff(exchange, size = PART) {
      waiting.set((exchange.offset ?? 0) + size, () => exchange.response.destroy());
      sendPart(exchange, size);
    },
    async installs(options, url) {
      await fetch(options, url);
      expect(current(directory)).toEqual(snapshot(served));
    },
    async refuses(code, message, options) {
      await expect(fetch(options)).rejects.toThrow(coded(code, message));
      expect(existsSync(join(directory, 'current'))).toBe(false);
    },
  };
}

describe('a server that cuts off', () => {
  it('is resumed by range, for as long as there is progress', async () => {
    const { site, cutOff, installs, offsets } = await setUp();
    site.on.big = (exchange) => (exchange.count < 4 ? cutOff(exchange) : exchange.normal());
    await installs({ retries: 1 });
    expect(offsets()).toEqual([undefined, PART, 2 * PART, 3 * PART]);
  });

  it.each([
    ['ignores the range', ({ response, body }) => response.end(body), 2],
    ['refuses the range', ({ response }) => response.writeHead(416).end(), 3],
    ['sends another range', (exchange) => sendPart({ ...exchange, offset: 7 }, SIZE), 3],
  ])('and then %s gives the whole file', async (_, answer, requests) => {
    const { site, cutOff, installs, offsets } = await setUp();
    site.on.big = (exchange) => [cutOff, answer, exchange.normal][exchange.count - 1](exchange);
    await installs({ retries: 1 });
    expect(offsets()).toHaveLength(requests);
  });

  it('while it had another file is asked again from the start', async () => {
    const { site, cutOff, installs, offsets } = await setUp();
    site.on.big = (exchange) =>
      exchange.count === 1 ? cutOff({ ...exchange, body: pattern(SIZE, 1) }) : exchange.normal();
    await installs();
    expect(offsets()).toEqual([undefined, PART, undefined]);
  });

  it('at the same place every time is given up on', async () => {
    const { site, refuses, offsets } = await setUp();
    site.on.big = ({ response, body }) =>
      response.write(body.subarray(0, PART), () => response.end());
    await refuses('DOWNLOAD_FAILED', /ended after 30000 of 100000/, { retries: 2 });
    expect(offsets()).toHaveLength(3);
  });

  it.each([
    ['as it was', undefined, [PART]],
    ['changed', pattern(PART, 1), [PART, undefined]],
    ['whole', pattern(SIZE), []],
    ['whole, but changed', pattern(SIZE, 1), [undefined]],
    ['too long', pattern(SIZE + 1), [undefined]],
  ])('leaves a part that the next run hashes again: %s', async (_, content, expected) => {
    const { site, directory, cutOff, refuses, installs, offsets } = await setUp();
    site.on.big = (exchange) => (exchange.count === 1 ? cutOff(exchange) : exchange.normal());
    await refuses('DOWNLOAD_FAILED', /big/, { retries: 0 });
    const downloads = join(directory, OWN, 'downloads');
    if (content) writeFileSync(join(downloads, readdirSync(downloads)[0]), content);
    await installs();
    expect(offsets().slice(1)).toEqual(expected);
  });
});

describe('a server that stalls', () => {
  it.each([
    ['before the headers', () => {}],
    ['in the body', (exchange) => sendPart(exchange, 10)],
  ])('%s times out, and is tried again', async (_, stall) => {
    const { site, refuses, installs } = await setUp({ '*': stall });
    await refuses('TIMEOUT', /nothing for 50 ms/, { stallTimeout: 50, retries: 0 });
    site.on = { big: (exchange) => (exchange.count === 1 ? stall(exchange) : exchange.normal()) };
    await installs({ stallTimeout: 300, retries: 20 });
  });

  it("is left at the caller's signal, with the lock released", async () => {
    const controller = new AbortController();
    const reason = new Error('enough');
    const { site, fetch, installs } = await setUp({
      big: (exchange) => sendPart(exchange, PART, () => controller.abort(reason)),
    });
    await expect(fetch({ signal: controller.signal })).rejects.toBe(reason);
    site.on = {};
    await installs();
  });
});

describe('a server that sends the wrong thing', () => {
  const gzip = ({ response }, body) =>
    response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(body));

  it.each([
    ['no end', sendForEver, /past the signed size/],
    ['a byte too many', ({ response }) => response.end(pattern(SIZE + 1)), /100001 bytes/],
    [
      'too much, compressed, and then once more without decoding',
      (exchange) => gzip(exchange, Buffer.alloc(100 * SIZE)),
      /past the signed/,
      2,
    ],
    ['other content', ({ response }) => response.end(pattern(SIZE, 1)), /SHA-256/],
    [
      'a web page',
      ({ response }) => response.setHeader('content-type', 'text/html').end('<html>'),
      /web page/,
    ],
  ])('is refused at once: %s', async (_, big, message, requests = 1) => {
    const { refuses, fetch, offsets } = await setUp({ big });
    await refuses('DIGEST_MISMATCH', message);
    expect(offsets()).toHaveLength(requests);
    let most = 0;
    await fetch({ onProgress: ({ bytes }) => (most = Math.max(most, bytes)) }).catch(() => {});
    expect(most).toBeLessThanOrEqual(SIZE);
  });

  it('may compress the right content', async () => {
    await (await setUp({ '*': (exchange) => gzip(exchange, exchange.body) })).installs();
  });

  it.each([
    [MANIFEST, sendForEver, 'LIMIT'],
    [SIGNATURES, sendForEver, 'LIMIT'],
    ['*', ({ response }) => response.end('<html>Sign in</html>'), 'ERROR_PAGE'],
    [MANIFEST, ({ response, body }) => response.end(`${body} `), 'BAD_SIGNATURE'],
  ])('for %s leaves no trace (%#)', async (path, answer, code) => {
    const { refuses, directory } = await setUp({ [path]: answer });
    await refuses(code);
    expect(existsSync(directory)).toBe(false);
  });

  it('because it was updated between two requests is asked again', async () => {
    const { site, installs } = await setUp();
    site.directory = await publish('0.9.0', { a: '' });
    site.on[MANIFEST] = ({ normal }) => {
      normal();
      site.directory = release;
    };
    await installs();
  });
});

describe('statuses', () => {
  it.each([
    [503, 3],
    [429, 3],
    [501, 1],
    [511, 1],
    [404, 1],
    [401, 1],
    [204, 1],
    [206, 1],
  ])('%d is tried %d times', async (status, tries) => {
    const { refuses, offsets } = await setUp({
      big: ({ response }) => response.writeHead(status).end(),
    });
    await refuses('DOWNLOAD_FAILED', new RegExp(`status ${status}`), { retries: 2 });
    expect(offsets()).toHaveLength(tries);
  });

  it('are retried after longer and longer pauses, or as the server asks', async () => {
    const times = [];
    const big = ({ response, count, normal }) => {
      times.push(performance.now());
      if (count === 4) return normal();
      return response.writeHead(503, count === 3 ? { 'retry-after': '1' } : {}).end();
    };
    await (await setUp({ big })).installs({ retryDelay: 40 });
    for (const [i, least] of [35, 75, 990].entries())
      expect(times[i + 1] - times[i]).toBeGreaterThan(least);
  });
});

describe('addresses and redirects', () => {
  it('encodes names, and keeps the query out of messages', async () => {
    const served = await publish('1.0.0', { 'a b/#?%2e&é+.txt': 'x', '%2e%2e/a': 'y' });
    const { site, installs, fetch } = await setUp({}, served);
    await installs({}, `${site.url}/${MANIFEST}?token=secret`);
    expect(new Set(site.requests.map(({ search }) => search))).toEqual(new Set(['?token=secret']));
    const { message } = await fetch({}, `${site.url}/else?token=secret`).catch((error) => error);
    expect(message).toContain(`'${site.url}/else/${MANIFEST}' answered with HTTP status 404`);
  });

  it('refuses bad addresses and headers without quoting them', async () => {
    const { site, fetch } = await setUp();
    const unquoted = coded('INVALID_VALUE', /^(?!.*secret)/s);
    for (const url of ['secret', 'file:///a?secret', site.url.replace('//', '//me:secret@')]) {
      await expect(fetch({}, url)).rejects.toThrow(unquoted);
    }
    await expect(fetch({ headers: { a: 'secret\nb' } })).rejects.toThrow(unquoted);
  });

  it('sends headers to the first origin only, and not after coming back to it', async () => {
    const { site, installs } = await setUp();
    const mirror = await serve(release);
    const hops = [(e) => redirect(e, '/big', 301), (e) => redirect(e, `${mirror.url}/big`, 307)];
    site.on.big = (exchange) => (hops[exchange.count - 1] ?? exchange.normal)(exchange);
    mirror.on.big = (exchange) => redirect(exchange, `${site.url}/big`);
    await installs({ headers: { Authorization: 'Bearer t', 'X-Token': 't' } });
    const seen = (s) =>
      s.asked('big').map(({ headers: h }) => [h.authorization, h['x-token']].join());
    expect(seen(site)).toEqual(['Bearer t,t', 'Bearer t,t', ',']);
    expect(seen(mirror)).toEqual([',']);
  });

  it.each(['/big', 'file:///big', 'data:,x', 'http://['])(
    'refuses a redirect to %s',
    async (to) => {
      await (await setUp({ big: (exchange) => redirect(exchange, to) })).refuses('UNSAFE_REDIRECT');
    },
  );
});

describeWith({ programs: ['openssl'] }, 'https', () => {
  it('follows a redirect up from http, never one down, and checks certificates', async () => {
    const factory = certificateFactory();
    const ca = factory.issue('root', { isCa: true });
    const secure = await serve(release, factory.issue('server', { issuer: ca }).identity);
    const plain = await serve(release);
    const fetch = (url, env = { NODE_EXTRA_CA_CERTS: ca.certFile }) =>
      runAsync(
        process.execPath,
        [bin, 'fetch', url, `--key=${publisher.pem}`, '--product=app', '-o', scratch()],
        { env },
      );

    secure.on.big = (exchange) => redirect(exchange, `${plain.url}/big`);
    expect(await fetch(secure.url)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/from https to http/),
    });
    expect(plain.requests).toEqual([]);

    secure.on = {};
    plain.on['*'] = (exchange) => redirect(exchange, `${secure.url}/${exchange.path}`);
    expect((await fetch(plain.url)).status).toBe(0);
    const untrusted = await fetch(secure.url, {});
    expect(untrusted.status).toBe(1);
    expect(untrusted.stderr).toMatch(/certificate.*check the address/);
  });
});
