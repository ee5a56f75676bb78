// Work of every kind that waits for something, to be run while no timer fires and no clock moves.
const assert = require('node:assert');
const { createHash, generateKeyPairSync, sign } = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:http');
const { basename, join } = require('node:path');
const { pipeline } = require('node:stream/promises');

const data = Buffer.alloc(1_200_000, 'fake timers');
const md5 = (bytes) => createHash('md5').update(bytes).digest('hex');
const digest = md5(data);
const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const signature = sign(null, data, privateKey);
const trust = { key: publicKey, product: 'app' };

/** A new folder that holds `data`. */
function site() {
  const folder = fs.mkdtempSync(join(process.cwd(), 'site-'));
  fs.writeFileSync(join(folder, 'data'), data);
  return { folder, file: join(folder, 'data') };
}

async function release(update) {
  const { folder } = site();
  // A fake clock may stand in 1970, and `90d` would follow it.
  const options = { product: 'app', version: '1.0.0', expires: '9000-01-01', publicKey };
  await update.createRelease(folder, {
    ...options,
    sign: (bytes) => sign(null, bytes, privateKey),
  });
  return folder;
}

async function withServer(handler, use) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  try {
    await use(`http://127.0.0.1:${server.address().port}`);
  } finally {
    server.close();
    server.closeAllConnections();
  }
}

const steps = {
  async files({ main }) {
    const { folder, file } = site();
    assert.equal(await main.hashFile('md5', file), digest);
    const { parts } = await main.hashParts('md5', file, { partSize: 1_000_000 });
    assert.equal(parts[1].digest, md5(data.subarray(1_000_000)));
    const digests = [];
    for await (const result of main.hashTree('md5', folder)) digests.push(result.digest);
    assert.deepEqual(digests, [digest]);
    const cached = await main.hashDirectory('md5', folder, { cache: `${file}.cache` });
    fs.rmSync(`${file}.cache`);
    assert.equal(cached, await main.hashDirectory('md5', folder));
  },

  async 'paths that wait for a result'({ main }) {
    const { file } = site();
    let onResult;
    const first = new Promise((resolve) => {
      onResult = resolve;
    });
    async function* paths() {
      yield file;
      await first;
    }
    for await (const result of main.hashFiles('md5', paths())) onResult(result.digest);
    assert.equal(await first, digest);
  },

  async 'progress on an endless file'({ main }) {
    if (process.platform === 'win32') return;
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort('seen') };
    await assert.rejects(main.hashFiles('md5', ['/dev/zero'], options).next(), /seen/);
  },

  async 'an abort of an endless stream'({ main }) {
    const controller = new AbortController();
    fs.stat('.', () => controller.abort('turned'));
    function* endless() {
      for (;;) yield data;
    }
    await assert.rejects(
      main.hashStream('md5', endless(), { signal: controller.signal }),
      /turned/,
    );
  },

  async 'streams side by side'({ main }) {
    const streams = [1, 2, 3].map(() => main.hashStream('md5', [data]));
    assert.deepEqual(await Promise.all(streams), [digest, digest, digest]);
  },

  async batches({ main }) {
    assert.deepEqual(await main.hashManyAsync('md5', [data, '']), [digest, md5('')]);
    assert.equal((await main.hashChunksAsync('md5', data, data.length)).toString('hex'), digest);
    await main.verifyMany(Array(3).fill({ algorithm: null, data, key: publicKey, signature }));
  },

  async verification({ main, update }) {
    const { file } = site();
    fs.writeFileSync(`${file}.pub`, publicKey.export({ type: 'spki', format: 'pem' }));
    fs.writeFileSync(`${file}.sig`, signature);
    const key = await main.readPublicKey(`${file}.pub`);
    assert((await new main.Signature(null, { key, signature }).updateFile(file)).verify());
    const verified = await update.verifyFile(file, { key: `${file}.pub`, copyTo: `${file}.copy` });
    assert.equal(verified.size, data.length);
    assert.equal((await update.verifyStream(data, { key, signature })).size, data.length);
    assert.equal((await update.verifyRelease(await release(update), trust)).version, '1.0.0');
  },

  async 'checksum lists'({ checksums }) {
    const options = { root: site().folder, exact: true };
    const { results } = await checksums.checkChecksums(`${digest}  data\n`, options);
    assert.equal(results[0].status, 'ok');
  },

  async 'structured files'({ serial, json }) {
    const { file } = site();
    await serial.encodeFile(json.json, file, ['value']);
    assert.deepEqual(await serial.decodeFile(json.json, file), ['value']);
  },
};

/** These go through Node's streams, which stop if its own `process.nextTick` is faked. */
const stepsWithNodeStreams = {
  async 'digest streams side by side'({ main }) {
    const { file } = site();
    const copy = async (name) => {
      const stream = main.createDigestStream('md5', { expect: digest });
      await pipeline(fs.createReadStream(file), stream, fs.createWriteStream(file + name));
      return stream.digest();
    };
    assert.deepEqual(await Promise.all(['a', 'b'].map(copy)), [digest, digest]);
  },

  async 'an install after a failed attempt, and one that meets a lock'({ update }) {
    const source = await release(update);
    const target = join(site().folder, 'app');
    let requests = 0;
    const serve = (request, response) => {
      if (requests++ === 0) response.writeHead(503).end();
      else response.end(fs.readFileSync(join(source, basename(request.url))));
    };
    await withServer(serve, async (url) => {
      const install = () => update.downloadRelease(url, target, { ...trust, retryDelay: 5 });
      await install();
      assert.equal(md5(fs.readFileSync(join(target, 'current/data'))), digest);
      const outcomes = await Promise.allSettled([install(), install()]);
      assert(outcomes.some(({ status }) => status === 'fulfilled'));
    });
  },

  async timeouts({ update, net }) {
    const silent = () => {};
    await withServer(silent, async (url) => {
      const options = { ...trust, stallTimeout: 20, retries: 0 };
      const timedOut = { code: 'ERR_HASHWRIGHT_TIMEOUT' };
      await assert.rejects(
        update.downloadRelease(url, join(site().folder, 'app'), options),
        timedOut,
      );
      const connection = await net.connect(url.replace('http', 'tcp'));
      await assert.rejects(connection.readLine({ timeout: 20 }), timedOut);
      connection.destroy();
    });
  },
};

const entries = {
  main: 'hashwright',
  checksums: 'hashwright/checksums',
  update: 'hashwright/update',
  net: 'hashwright/net',
  serial: 'hashwright/serial',
  json: 'hashwright/serial/json',
};

/** Calls `fake` 'before' or 'after' it has `load`ed the package, and then runs the steps. */
module.exports = async function work({ when, fake, load, nodeStreams = true }) {
  if (when === 'before') fake();
  const loaded = {};
  for (const [name, entry] of Object.entries(entries)) loaded[name] = await load(entry);
  if (when === 'after') fake();
  assert.equal(loaded.main.backend().name, process.env.HASHWRIGHT_BACKEND);
  const all = { ...steps, ...(nodeStreams && stepsWithNodeStreams) };
  for (const [name, step] of Object.entries(all)) {
    // The last line names the step that hangs.
    fs.writeSync(2, `${name}\n`);
    await step(loaded);
  }
  fs.writeSync(1, 'all steps done\n');
};
