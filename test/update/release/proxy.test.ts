import { inspect } from 'node:util';
import { downloadRelease } from 'hashwright/update';
import { beforeAll, describe, expect, it } from 'vitest';
import { chooseProxy } from '../../../dist/cli/release/proxy-choice.js';
import { certificateFactory } from '../../net/certificates.js';
import { coded, pattern } from '../../support/data.js';
import { describeWith, root } from '../../support/needs.js';
import {
  current,
  newDirectory,
  publish,
  publisher,
  runAsync,
  snapshot,
  trusted,
} from './helpers.js';
import { fetchCommand, serveProxy } from './proxy-server.js';
import { redirect, serve } from './server.js';

const release = await publish('1.0.0', { big: pattern(100_000) });
const BASIC = `Basic ${Buffer.from('me:secret/é%').toString('base64')}`;
const withPassword = ({ url }) => url.replace('//', '//me:secret%2F%C3%A9%@');
const download = (url, options, directory = newDirectory()) =>
  downloadRelease(url, directory, { ...trusted, retryDelay: 1, ...options });
const failed = (message, status = 1) => ({ status, stderr: expect.stringMatching(message) });

describe('the proxy option', () => {
  it('sends plain http without a tunnel, over few connections, with its password', async () => {
    const files = Array.from({ length: 60 }, (_, i) => [`file${i}`, `${i}`]);
    const many = await publish('1.0.0', Object.fromEntries(files));
    const [site, proxy, directory] = [await serve(many), await serveProxy(), newDirectory()];
    await download(site.url, { proxy: withPassword(proxy) }, directory);
    expect(current(directory)).toEqual(snapshot(many));
    expect(proxy.requests.map((r) => `${r.method} ${r.headers['proxy-authorization']}`)).toEqual(
      site.requests.map(() => `GET ${BASIC}`),
    );
    expect(proxy.sockets.length).toBeLessThan(20);
    await expect.poll(() => proxy.sockets.every(({ destroyed }) => destroyed)).toBe(true);
  });

  it.each([
    ['http', 407, /check its user name/, 1],
    ['http', 403, /proxy's rules/, 1],
    ['http', 502, /try again later/, 3],
    ['https', 407, /check its user name/, 1],
    ['https', 403, /proxy's rules/, 1],
    ['https', 302, /proxy's rules/, 1],
    ['https', 502, /try again later/, 3],
  ])('names the proxy that answers %s with %d', async (scheme, status, fix, tries) => {
    const site = await serve(release);
    const proxy = Object.assign(await serveProxy(), { refuse: () => status });
    const options = { proxy: withPassword(proxy), retries: 2 };
    const error = await download(site.url.replace('http', scheme), options).catch((e) => e);
    expect(error).toEqual(coded('DOWNLOAD_FAILED', fix));
    expect(error.message).toMatch(new RegExp(`proxy '${proxy.url}'.* status ${status}`));
    expect(inspect(error, { depth: 9 })).not.toContain('secret');
    expect([proxy.requests.length, site.requests.length]).toEqual([tries, 0]);
  });

  it.each(['http', 'https'])(
    'names a proxy that is down, and never goes round it: %s',
    async (scheme) => {
      const [site, proxy] = [await serve(release), await serveProxy()];
      await proxy.close();
      await expect(
        download(site.url.replace('http', scheme), { proxy: proxy.host }),
      ).rejects.toThrow(
        coded('DOWNLOAD_FAILED', new RegExp(`^the connection to the proxy '${proxy.url}' failed`)),
      );
      expect(site.requests).toEqual([]);
    },
  );

  it('refuses what it cannot use, without quoting it', async () => {
    const [site, { host }] = [await serve(release), await serveProxy()];
    for (const [options, message] of [
      [{ proxy: `socks5://me:secret@${host}` }, /not socks5/],
      [{ proxy: `http://${host}/secret@${host}` }, /percent-encoded/],
      [{ proxy: () => 'http://me:secret@' }, /proxy's result must have the form/],
      [{ proxy: host, fetch }, /together/],
      [{ proxy: host, headers: { 'Proxy-Authorization': 'secret' } }, /in its URL/],
    ]) {
      const error = await download(site.url, options).catch((e) => e);
      expect(error).toEqual(coded('INVALID_VALUE', message));
      expect(inspect(error)).not.toContain('secret');
    }
    for (const proxy of [null, true, {}, async () => host]) {
      await expect(download(site.url, { proxy })).rejects.toThrow(coded('INVALID_TYPE'));
    }
    expect(site.requests).toEqual([]);
  });

  it("alone loads undici, and leaves the program's own fetch as it is", async () => {
    const [site, proxy] = [await serve(release), await serveProxy()];
    const script = `const { downloadRelease } = require('hashwright/update');
      const check = (proxy) => downloadRelease('${site.url}', {
        key: ${JSON.stringify(publisher.pem)}, product: 'app', check: true, proxy });
      const isLoaded = () => Object.keys(require.cache).some((path) => /undici/.test(path));
      (async () => {
        await check(process.argv[1]);
        const wasLoaded = isLoaded();
        const dispatcher = globalThis[Symbol.for('undici.globalDispatcher.1')];
        const { status } = await fetch('${site.url}/own');
        console.log(wasLoaded, dispatcher instanceof require('undici').Dispatcher, status);
      })();`;
    const run = (...args) => runAsync(process.execPath, ['-e', script, ...args], { cwd: root });
    const results = await Promise.all([run(), run(proxy.url)]);
    expect(results.map(({ stdout }) => stdout)).toEqual(['false false 404\n', 'true false 404\n']);
    expect(proxy.requests).toHaveLength(2);
  });
});

describe('the choice of a proxy', () => {
  it.each([
    ['*', 'https://a.test', true],
    ['a.test', 'https://a.test', true],
    ['x.test , A.Test.', 'https://b.a.test.', true],
    ['x.test .a.test', 'https://a.test', true],
    ['*.a.test', 'https://b.a.test', true],
    ['a.test', 'https://ba.test', false],
    ['a.test', 'https://a.test.x', false],
    [',.,', 'https://a.test', false],
    ['é.test', 'https://é.test', true],
    ['a.test:443', 'https://a.test', true],
    ['a.test:80', 'https://a.test', false],
    ['192.0.2.1', 'https://192.0.2.1:8', true],
    ['2.1', 'https://192.0.2.1', false],
    ['192.0.2.0/25', 'https://192.0.2.127', true],
    ['192.0.2.0/25,192.0.2.128/33', 'https://192.0.2.128', false],
    ['0:0::1', 'https://[::1]', true],
    ['[::1]:8', 'https://[::1]:8', true],
    ['2001:db8::/32', 'https://[2001:db8::5]', true],
    ['a.test', 'https://localhost', false],
  ])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, url, isExempt) => {
    for (const flag of [undefined, 'p:1']) {
      const chosen = chooseProxy(flag, { NO_PROXY, HTTPS_PROXY: 'p:1' })(new URL(url));
      expect(chosen).toBe(isExempt ? undefined : 'p:1');
    }
  });

  it.each([
    [undefined, { http_proxy: 'a', HTTP_PROXY: 'b', HTTPS_PROXY: 'c' }, ['a', 'c']],
    [undefined, { https_proxy: '', HTTPS_PROXY: 'c' }, [undefined, 'c']],
    [undefined, { HTTP_PROXY: 'b', no_proxy: 'x', NO_PROXY: '*' }, ['b', undefined]],
    [undefined, { HTTP_PROXY: 'b', NODE_USE_ENV_PROXY: '1' }, ['b', 'b']],
    ['f', { HTTP_PROXY: 'socks5://b' }, ['f', 'f']],
  ])('with the flag %s and %j', (flag, env, expected) => {
    const choose = chooseProxy(flag, env);
    expect(['http', 'https'].map((s) => choose(new URL(`${s}://a.test`)))).toEqual(expected);
  });
});

describe('the command', () => {
  it('judges NO_PROXY again at a redirect', async () => {
    const [site, mirror, proxy] = [await serve(release), await serve(release), await serveProxy()];
    site.on.big = (exchange) => redirect(exchange, `${mirror.url}/big`);
    const env = { HTTP_PROXY: proxy.host, no_proxy: new URL(site.url).host };
    expect(await fetchCommand(site.url, { env })).toMatchObject({ status: 0 });
    expect(proxy.requests.map(({ url }) => url)).toEqual([`${mirror.url}/big`]);
  });

  it("connects directly with --proxy '', even if Node would not", async () => {
    const [site, proxy] = [await serve(release), await serveProxy()];
    const env = { http_proxy: proxy.url, NODE_USE_ENV_PROXY: '1' };
    expect(await fetchCommand(site.url, { env, args: ['--proxy', ''] })).toMatchObject({
      status: 0,
    });
    expect(proxy.requests).toEqual([]);
  });

  it('names the variable that it cannot use', async () => {
    const [site, { host }] = [await serve(release), await serveProxy()];
    const result = await fetchCommand(site.url, { env: { HTTP_PROXY: `socks5://${host}` } });
    expect(result).toMatchObject(failed(/HTTP_PROXY must be an http/, 2));
  });

  it('ends although the proxy never answers', async () => {
    const site = await serve(release);
    const proxy = Object.assign(await serveProxy(), { refuse: () => 'stall' });
    const args = ['--proxy', proxy.url, '--retries=0', '--stall-timeout=0.2'];
    expect(await fetchCommand(site.url.replace('http', 'https'), { args })).toMatchObject(
      failed(/through the proxy .* nothing for 200 ms/),
    );
  });
});

describeWith({ programs: ['openssl'] }, 'with TLS', () => {
  let [good, misnamed, env] = [];
  beforeAll(() => {
    const { issue } = certificateFactory();
    const issuer = issue('root', { isCa: true });
    good = issue('server', { issuer, names: 'IP:127.0.0.1' }).identity;
    misnamed = issue('other', { issuer, names: 'DNS:localhost' }).identity;
    env = { NODE_EXTRA_CA_CERTS: issuer.certFile };
  });

  it.each(['http', 'https'])(
    'an %s proxy makes a tunnel, and no secret crosses',
    async (scheme) => {
      const [site, proxy] = [
        await serve(release, good),
        await serveProxy(scheme === 'https' && good),
      ];
      const result = await fetchCommand(site.url, {
        env: { ...env, HTTPS_PROXY: withPassword(proxy) },
        args: ['-H', 'Authorization: token'],
      });
      expect(result).toMatchObject({ status: 0, stderr: '' });
      const seen = ({ requests }) =>
        new Set(
          requests.map(({ headers: h }) => [h.authorization, h['proxy-authorization']].join()),
        );
      expect([seen(proxy), seen(site)]).toEqual([new Set([`,${BASIC}`]), new Set(['token,'])]);
    },
  );

  it("checks the origin's name through the tunnel, once", async () => {
    const [site, proxy] = [await serve(release, misnamed), await serveProxy()];
    expect(await fetchCommand(site.url, { env, args: ['--proxy', proxy.url] })).toMatchObject(
      failed(/certificate|altnames/i),
    );
    expect([proxy.requests.length, site.requests.length]).toEqual([1, 0]);
  });

  it("checks an https proxy's own name, not the origin's", async () => {
    const { url } = await serve(release);
    const through = async (identity) => {
      const args = ['--proxy', (await serveProxy(identity)).url];
      return fetchCommand(url.replace('127.0.0.1', 'localhost'), { env, args });
    };
    expect(await Promise.all([through(good), through(misnamed)])).toMatchObject([
      { status: 0 },
      failed(/connection to the proxy .*check the address/),
    ]);
  });
});
