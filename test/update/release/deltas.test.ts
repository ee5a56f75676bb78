import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { createRelease, verifyRelease } from 'hashwright/update';
import { afterAll, describe, expect, it } from 'vitest';
import { coded, scratch, seeded } from '../../support/data.js';
import { skipSyncs } from './faults.js';
import {
  current,
  entry,
  INDEX,
  MANIFEST,
  noise,
  publish,
  signByHand,
  signing,
  snapshot,
  trusted,
} from './helpers.js';
import { setUp } from './installs.js';

afterAll(skipSyncs());

const KiB = 1024;
const original = noise(4096 * KiB);
const splice = (bytes, at, removed, added) =>
  Buffer.concat([bytes.subarray(0, at), noise(added, String(at)), bytes.subarray(at + removed)]);
/** Two changes, an insertion and a deletion, far apart. */
const changed = [
  [3500 * KiB, 50 * KiB, 0],
  [2500 * KiB, 0, 777],
  [1500 * KiB, 10, 10],
  [500 * KiB, 10, 10],
].reduce((bytes, edit) => splice(bytes, ...edit), original);
const deltas = { deltas: true };

/** An install of `before`, and a server with `after` that notes each range and counts its bytes. */
async function setUpUpdate(before = { app: original }, after = { app: changed }) {
  const context = await setUp();
  const { site, directory } = context;
  await context.offer('1.0.0', before).then(context.fetch);
  await context.offer('2.0.0', after, deltas);
  const traffic = { bytes: 0, ranges: [] };
  const send = ({ response, body }, { cut = (part) => part, hasRanges = true } = {}) => {
    if (body === undefined) return response.writeHead(404).end();
    const { range } = response.req.headers;
    const [, from = 0, to] = (hasRanges && /^bytes=(\d+)-(\d*)$/.exec(range ?? '')) || [];
    const part = cut(body.subarray(Number(from), to ? Number(to) + 1 : undefined));
    traffic.bytes += part.length;
    if (to === undefined) return response.end(part);
    traffic.ranges.push([Number(from), Number(from) + part.length]);
    const contentRange = `bytes ${from}-${Number(from) + part.length - 1}/${body.length}`;
    response.writeHead(206, { 'content-range': contentRange }).end(part);
  };
  site.on['*'] = send;
  const update = async (options) => {
    const { warnings } = await context.fetch({ retryDelay: 0, ...options });
    expect(current(directory)).toMatchObject(snapshot(site.directory));
    await verifyRelease(context.at('current'), trusted);
    return warnings.join('\n');
  };
  return { ...context, traffic, send, update };
}

const isRange = ({ response }) => /-\d/.test(response.req.headers.range ?? '');

describe('an update with an index', () => {
  it('fetches one range for each change, and reports all the bytes', async () => {
    const { traffic, update } = await setUpUpdate();
    const seen = [];
    expect(await update({ onProgress: (progress) => seen.push(progress) })).toBe('');
    expect(traffic.ranges).toHaveLength(4);
    expect(traffic.bytes).toBeLessThan(200 * KiB);
    const { bytes, files, totalBytes, totalFiles } = seen.at(-1);
    expect([bytes, files]).toEqual([totalBytes, totalFiles]);
  });

  it('merges ranges that are close', async () => {
    let app = original;
    for (let at = 1000; at < 1500; at += 30) app = splice(app, at * KiB, 1, 1);
    const { traffic, update } = await setUpUpdate(undefined, { app });
    await update();
    expect(traffic.ranges).toHaveLength(1);
  });

  it.each([
    ['was renamed', { 'app-1': original }, { 'app-2': changed }],
    ['is much like one that stays', { a: original }, { a: original, b: changed }],
    ['joins two', { a: original.subarray(0, 2e6), b: original.subarray(2e6) }, { c: original }],
    ['has only zeros', { a: Buffer.alloc(1e6) }, { a: Buffer.alloc(3e6) }],
  ])('finds the chunks of a file that %s', async (_, before, after) => {
    const { traffic, update } = await setUpUpdate(before, after);
    await update();
    expect(traffic.bytes).toBeLessThan(200 * KiB);
  });

  it('repairs a damaged file from its sound parts', async () => {
    const { traffic, update, at } = await setUpUpdate();
    await update();
    rmSync(at('releases/1.0.0/app'));
    writeFileSync(at('current/app'), splice(changed, 100, 5, 5));
    traffic.bytes = 0;
    expect(await update()).toMatch(/^installed files/);
    expect(traffic.bytes).toBeLessThan(100 * KiB);
  });

  it('goes on after an abort, and fetches no range twice that it had written', async () => {
    const { fetch, traffic, update } = await setUpUpdate();
    const controller = new AbortController();
    const onProgress = ({ bytes }) => bytes > 2000 * KiB && controller.abort(new Error('stop'));
    await expect(fetch({ signal: controller.signal, onProgress })).rejects.toThrow('stop');
    traffic.ranges.length = 0;
    await update();
    expect(traffic.ranges.map(([start]) => start > 2000 * KiB)).not.toContain(false);
  });

  it('gives the signed bytes after any edits', async () => {
    const size = fc.oneof(fc.nat(100), fc.nat(1500 * KiB));
    const edits = fc.array(fc.tuple(fc.nat(1000 * KiB), size, size), { maxLength: 4 });
    const check = async (list) => {
      const before = original.subarray(0, 1000 * KiB);
      const app = list.reduce((bytes, edit) => splice(bytes, ...edit), before);
      const { traffic, update } = await setUpUpdate({ app: before }, { app });
      expect(await update()).toBe('');
      // A wrong plan would show as a second, whole download.
      const added = list.reduce((sum, [, , count]) => sum + count + 256 * KiB, 0);
      expect(traffic.bytes).toBeLessThan(Math.min(app.length, added) + 8 * KiB);
    };
    await fc.assert(fc.asyncProperty(edits, check), seeded(12));
  });
});

describe('a server', () => {
  it('without ranges costs one whole download', async () => {
    const { site, send, update } = await setUpUpdate();
    site.on.app = (exchange) => send(exchange, { hasRanges: false });
    expect(await update()).toMatch(/'app' could not be had: the server ignores ranges/);
    expect(site.asked('app')).toHaveLength(1);
  });

  it.each([400, 403, 416, 500, 501])('may answer every range with %i', async (status) => {
    const { site, send, update } = await setUpUpdate();
    site.on.app = (exchange) =>
      exchange.response.req.headers.range
        ? exchange.response.writeHead(status).end()
        : send(exchange);
    expect(await update()).toMatch(/whole/);
  });

  it.each([
    ['wrong bytes', (part) => Buffer.alloc(part.length)],
    ['nothing', (part) => part.subarray(0, 0)],
  ])('may send %s for a range', async (_, cut) => {
    const { site, send, update } = await setUpUpdate();
    site.on.app = (exchange) => send(exchange, isRange(exchange) ? { cut } : {});
    expect(await update()).toMatch(/whole/);
  });

  it.each([400, 501])('may refuse ranges with %i after the first', async (status) => {
    const { site, send, update } = await setUpUpdate();
    site.on.app = ({ response, ...exchange }) =>
      exchange.count > 1 && response.req.headers.range
        ? response.writeHead(status).end()
        : send({ response, ...exchange });
    expect(await update()).toMatch(String(status));
  });

  it('may go down halfway, and the next run still fetches only ranges', async () => {
    const { site, fetch, send, traffic, update } = await setUpUpdate();
    site.on.app = (exchange) => (exchange.count > 1 ? exchange.response.destroy() : send(exchange));
    await expect(fetch({ retries: 0 })).rejects.toThrow(coded('DOWNLOAD_FAILED'));
    site.on.app = send;
    expect(await update()).toBe('');
    expect(traffic.bytes).toBeLessThan(200 * KiB);
  });

  it.each(['app', INDEX])('is left alone if it asks for a long wait for %s', async (path) => {
    const { site, fetch } = await setUpUpdate();
    site.on[path] = ({ response }) => response.writeHead(429, { 'retry-after': 3600 }).end();
    await expect(fetch()).rejects.toThrow(coded('DOWNLOAD_FAILED', /3600 seconds/));
    expect([site.requests.at(-1).path, site.asked(path).length]).toEqual([path, 1]);
  });

  it('may stop giving ranges halfway', async () => {
    const { site, send, update } = await setUpUpdate();
    site.on.app = (exchange) => send(exchange, { hasRanges: exchange.count < 3 });
    expect(await update()).toMatch(/whole/);
  });

  it.each([
    ['less than was asked', (part) => part.subarray(0, 5000)],
    ['more than was asked', (part) => Buffer.concat([part, Buffer.alloc(100)])],
  ])('may send %s, at no great cost', async (_, cut) => {
    const { site, send, traffic, update } = await setUpUpdate();
    site.on.app = (exchange) => send(exchange, { cut });
    expect(await update()).toBe('');
    expect(traffic.bytes).toBeLessThan(200 * KiB);
  });

  it('cannot pass a changed file through ranges', async () => {
    const { site, directory, fetch } = await setUpUpdate();
    const before = current(directory);
    writeFileSync(join(site.directory, 'app'), splice(changed, 500 * KiB + 1, 1, 1));
    await expect(fetch()).rejects.toThrow(coded('DIGEST_MISMATCH', /app/));
    expect(current(directory)).toEqual(before);
  });

  it.each([
    ['lack', ({ response }) => response.writeHead(404).end()],
    ['change', ({ response, body }) => response.end(Buffer.alloc(body.length))],
    ['fail on', ({ response }) => response.destroy()],
  ])('may %s the index, which the client then makes itself', async (_, answer) => {
    const { site, update } = await setUpUpdate();
    site.on[INDEX] = answer;
    const seen = [];
    expect(await update({ onProgress: (progress) => seen.push(progress) })).toMatch(/index/);
    expect(seen.at(-1).bytes).toBe(seen.at(-1).totalBytes);
  });
});

describe('a signed index that is bad', () => {
  const signWith = (directory, index) => {
    writeFileSync(join(directory, INDEX), index);
    signByHand(directory, {
      version: '2.0.0',
      files: [entry('app', changed), entry(INDEX, index)],
    });
  };
  const write = (at, value) => (index) => index.fill(value, at, at + 1);

  it.each([
    ['is empty', () => '', /no index/],
    ['is cut short', (index) => index.subarray(0, -1), /cut short/],
    ['is newer', write(11, 2), /format 2/],
    ['has tiny chunks', write(14, 0), /chunk size/],
    ['counts too many', write(48, 255), /cut short/],
    ['is for another file', write(16, 0), /does not fit/],
    ['has a huge chunk', write(52, 255), /impossible size/],
    ['is too large', (index) => Buffer.concat([index], 2 ** 25 + 1), /too large/],
  ])('costs a whole download if it %s', async (_, spoil, warning) => {
    const { site, traffic, update } = await setUpUpdate();
    signWith(site.directory, spoil(readFileSync(join(site.directory, INDEX))));
    expect(await update()).toMatch(warning);
    expect(traffic.ranges).toEqual([]);
  });

  it('cannot pass the old file for the new one', async () => {
    const app = splice(original, 1000, 5, 5);
    const { site, update } = await setUpUpdate(undefined, { app });
    const index = readFileSync(join(await publish('1.0.0', { app: original }, deltas), INDEX));
    createHash('sha256').update(app).digest().copy(index, 16);
    writeFileSync(join(site.directory, INDEX), index);
    signByHand(site.directory, {
      version: '2.0.0',
      files: [entry('app', app), entry(INDEX, index)],
    });
    expect(await update()).toMatch(/whole/);
  });

  it('fails the fetch if the server lacks it too, since nothing else gives its bytes', async () => {
    const { site, fetch } = await setUpUpdate();
    signWith(site.directory, 'other');
    rmSync(join(site.directory, INDEX));
    await expect(fetch()).rejects.toThrow(coded('DOWNLOAD_FAILED', /404/));
  });
});

describe('the index', () => {
  const indexIn = (directory) => readFileSync(join(directory, INDEX));

  it('is a listed file of format 1, with each large content once', async () => {
    const alone = await publish('1.0.0', { app: original }, deltas);
    const files = { app: original, twin: original, small: noise(256 * KiB - 1) };
    const directory = await publish('1.0.0', files, { ...deltas, exclude: '*.chunks' });
    expect(indexIn(directory)).toEqual(indexIn(alone));
    const manifest = JSON.parse(readFileSync(join(directory, MANIFEST), 'utf8'));
    expect(manifest.formatVersion).toBe(1);
    expect(manifest.files).toContainEqual(entry(INDEX, indexIn(directory)));
  });

  it('stays through a renewal, follows the files, and goes with deltas: false', async () => {
    const directory = scratch({ app: original });
    const release = (options) => createRelease(directory, { ...signing, ...options });
    const { files } = await release(deltas);
    for (const options of [deltas, {}])
      expect((await release({ ...options, expires: '1y' })).files).toEqual(files);
    writeFileSync(join(directory, 'app'), changed);
    await release();
    expect(indexIn(directory)).toEqual(indexIn(await publish('1.0.0', { app: changed }, deltas)));
    expect((await release({ deltas: false })).files).toHaveLength(1);
    expect(existsSync(join(directory, INDEX))).toBe(false);
  });

  it('is never indexed, however large it is', async () => {
    const directory = await publish('1.0.0', { app: original }, deltas);
    const index = indexIn(directory);
    writeFileSync(join(directory, INDEX), Buffer.concat([index, original]));
    await createRelease(directory, signing);
    expect(indexIn(directory)).toEqual(index);
  });

  it("leaves a publisher's own file of that name alone", async () => {
    const directory = await publish('1.0.0', { [INDEX]: 'mine' });
    expect((await verifyRelease(directory, trusted)).files).toEqual([entry(INDEX, 'mine')]);
    await expect(createRelease(directory, { ...signing, ...deltas })).rejects.toThrow(
      coded('INVALID_VALUE', /is no index/),
    );
  });

  it('is not written if the signing fails', async () => {
    const directory = await publish('1.0.0', { a: '' });
    const before = snapshot(directory);
    const key = () => Promise.reject(new Error('no token'));
    await expect(createRelease(directory, { ...signing, ...deltas, key })).rejects.toThrow('token');
    expect(snapshot(directory)).toEqual(before);
  });
});
