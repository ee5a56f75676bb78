// The functions of docs/feeds.md, as they are printed, against feeds on a loopback server.
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { coded, scratch } from '../support/data.js';
import { cli } from '../support/processes.js';
import { recipe } from '../support/recipes.js';
import { fixture, flipped, read, sample } from './support.js';

const app = read('app.bin');

/** `filesAt` gets the server's address, and gives its files. A number is a status. */
async function site(filesAt) {
  const server = createServer(({ url }, response) => {
    const file = files[decodeURIComponent(url.slice(1))] ?? 404;
    if (typeof file === 'number') response.writeHead(file).end();
    else response.end(file);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const base = `http://127.0.0.1:${server.address().port}/`;
  const files = filesAt(base);
  return { files, feed: `${base}feed`, copyTo: join(scratch(), 'update') };
}

/** `download` passes, and leaves nothing behind once the file `name` is changed or gone. */
async function expectOnlyGoodDownloads({ files, copyTo }, name, download, mismatch) {
  files[name] = flipped(app, 3);
  await expect(download()).rejects.toThrow(coded(mismatch));
  files[name] = 404;
  await expect(download()).rejects.toThrow(coded('ERROR_PAGE', /404/));
  expect(existsSync(copyTo)).toBe(false);
  files[name] = app;
  const result = await download();
  expect(readFileSync(copyTo)).toEqual(app);
  return result;
}

describe('Tauri', async () => {
  const download = await recipe('feeds.md', 'Tauri');
  const { key, signature } = sample('tauri');
  const entry = (base) => ({ url: `${base}app`, signature: String(signature) });

  it.each([
    ['a static feed', (base) => ({ platforms: { 'linux-x86_64': entry(base) } })],
    ["a server's answer", entry],
  ])('takes an update from %s', async (_, body) => {
    const place = await site((base) => ({
      feed: JSON.stringify({ version: '1.2.3', ...body(base) }),
    }));
    const run = () => download(place.feed, String(key), place.copyTo, 'linux-x86_64');
    expect(await expectOnlyGoodDownloads(place, 'app', run, 'BAD_SIGNATURE')).toEqual({
      version: '1.2.3',
      trustedComment: expect.stringContaining('version 1.2.3'),
    });
  });

  it('tells no update from no entry, and reads no local file for a signature', async () => {
    const { files, feed, copyTo } = await site((base) => ({
      app,
      feed: JSON.stringify({ platforms: { a: { ...entry(base), signature: fixture('app.bin') } } }),
    }));
    await expect(download(feed, String(key), copyTo, 'b')).rejects.toThrow(/no signed update/);
    await expect(download(feed, String(key), copyTo, 'a')).rejects.toThrow(/^the signature is dam/);
    files.feed = 204;
    expect(await download(feed, String(key), copyTo, 'a')).toBeUndefined();
  });
});

describe('Sparkle', async () => {
  const download = await recipe('feeds.md', 'Sparkle');
  const { publicKey, privateKey } = generateKeyPairSync('ed25519');
  const key = publicKey.export({ type: 'spki', format: 'der' }).subarray(-32).toString('base64');
  const signed = (url, content) =>
    `url="${url}" sparkle:edSignature="${sign(null, content, privateKey).toString('base64')}"`;
  const appcast = (items) => `<?xml version="1.0" standalone="yes"?>
    <rss xmlns:sparkle="http://www.andymatuschak.org/xml-namespaces/sparkle" version="2.0">
    <channel><title>App</title>${items}</channel></rss>`;

  it('takes the first whole update that is in no channel', async () => {
    const other = Buffer.from('another file');
    const place = await site(() => ({
      other,
      feed: appcast(`
        <item><sparkle:channel>beta</sparkle:channel><enclosure ${signed('other', other)}/></item>
        <item><sparkle:version>20</sparkle:version>
          <description><![CDATA[<enclosure ${signed('other', other)}/>]]></description>
          <sparkle:deltas><enclosure ${signed('other', other)}/></sparkle:deltas>
          <enclosure ${signed('app?a=1&amp;b', app)}/></item>
        <item><enclosure sparkle:version="19" ${signed('other', other)}/></item>`),
    }));
    const run = () => download(place.feed, key, place.copyTo);
    expect(await expectOnlyGoodDownloads(place, 'app?a=1&b', run, 'BAD_SIGNATURE')).toEqual({
      version: '20',
    });
  });

  it('refuses an update with no signature', async () => {
    const { feed, copyTo } = await site(() => ({
      app,
      feed: appcast('<item><enclosure url="app"/></item>'),
    }));
    await expect(download(feed, key, copyTo)).rejects.toThrow(/no update with an Ed25519/);
  });
});

describe('electron-builder', async () => {
  const download = await recipe('feeds.md', 'electron-builder');
  const sha512 = (content) => createHash('sha512').update(content).digest('base64');
  const latest = `version: 1.2.3
files:
  - url: App-1.2.3.zip
    sha512: ${sha512('zip')}
    size: 3
  - url: App Setup 1.2.3.exe
    sha512: ${sha512(app)}
    size: ${app.length}
path: App-1.2.3.zip
sha512: ${sha512('zip')}
releaseDate: '2026-01-01T00:00:00.000Z'
`;

  it('takes an update from a signed feed, and none from a changed one', async () => {
    const cwd = scratch({ 'latest.yml': latest });
    cli(['keygen', 'key', '--format', 'minisign', '--no-passphrase'], { cwd });
    expect(cli(['sign', 'latest.yml', '--key', 'key'], { cwd }).status).toBe(0);
    const saved = (name) => readFileSync(join(cwd, name), 'utf8');
    const place = await site(() => ({ feed: latest, 'feed.minisig': saved('latest.yml.minisig') }));
    const run = () => download(place.feed, saved('key.pub'), place.copyTo, '.exe');
    expect(
      await expectOnlyGoodDownloads(place, 'App Setup 1.2.3.exe', run, 'DIGEST_MISMATCH'),
    ).toEqual({ version: '1.2.3' });
    place.files.feed = latest.replace('1.2.3', '9.9.9');
    await expect(run()).rejects.toThrow(coded('BAD_SIGNATURE'));
  });
});
