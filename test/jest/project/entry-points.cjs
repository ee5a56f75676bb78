// Jest tests that use each entry point. `load` is the test file's `require` or `import`.
const crypto = require('node:crypto');
const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:http');
const { tmpdir } = require('node:os');
const { basename, join } = require('node:path');
const { Readable } = require('node:stream');
const { pathToFileURL } = require('node:url');

const oracle = (name, data) => crypto.createHash(name).update(data).digest('hex');
const abc = oracle('sha256', 'abc');
const fixture = (name) => join(__dirname, 'fixtures', name);
const failureOf = (promise) =>
  promise.then(
    () => 'no failure',
    (error) => error,
  );

async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

module.exports = (backend, load) => {
  let h;
  let scratch;
  let file;
  const folder = (files = {}) => {
    const path = fs.mkdtempSync(join(scratch, 'folder-'));
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(path, name), text);
    return path;
  };

  beforeAll(async () => {
    process.env.HASHWRIGHT_BACKEND = backend;
    h = await load('hashwright');
    scratch = fs.mkdtempSync(join(tmpdir(), 'hashwright-'));
    file = join(folder({ a: 'abc' }), 'a');
  });
  afterAll(() => fs.rmSync(scratch, { recursive: true }));

  it('runs on the back end that was asked for', () => {
    expect(h.backend()).toMatchObject({ name: backend });
    expect(h.backend().cpuFeatures).toBeInstanceOf(Array);
  });

  it('hashes text, and bytes of either realm', async () => {
    const forms = ['abc', Buffer.from('abc'), Uint8Array.of(97, 98, 99)];
    for (const name of ['sha256', 'sha3-256', 'blake2b512']) {
      const expected = forms.map(() => oracle(name, 'abc'));
      expect(forms.map((data) => h.hash(name, data))).toStrictEqual(expected);
      expect(h.hashMany(name, new Set(forms))).toStrictEqual(expected);
      expect(await h.hashManyAsync(name, forms)).toStrictEqual(expected);
      expect(h.hmac(name, forms[1], forms[2])).toBe(
        crypto.createHmac(name, 'abc').update('abc').digest('hex'),
      );
    }
    expect(h.sha256(forms[2].buffer, 'buffer')).toStrictEqual(Buffer.from(abc, 'hex'));
    expect(h.crc32c('123456789')).toBe(0xe3069283);
    expect(h.base64.decode(Buffer.from('YWJj'))).toStrictEqual(forms[1]);
  });

  it('hashes files', async () => {
    for (const path of [file, Buffer.from(file), pathToFileURL(file), new URL(`file://${file}`)]) {
      expect(await h.hashFile('sha256', path)).toBe(abc);
    }
    const { mode, mtimeMs } = fs.statSync(file);
    expect(await collect(h.hashTree(['sha256'], join(file, '..')))).toStrictEqual([
      { path: file, relativePath: basename(file), size: 3, mode, mtimeMs, digest: { sha256: abc } },
    ]);
    const options = { cache: `${file}.cache`, include: basename(file), gitignore: true };
    const directory = await h.hashDirectory('sha256', join(file, '..'));
    expect(await h.hashDirectory('sha256', join(file, '..'), options)).toBe(directory);
    fs.rmSync(options.cache);
    await expect(h.hashFile('sha256', `${file}-missing`)).rejects.toThrow(/ENOENT/);
  });

  it('hashes streams and Blobs', async () => {
    const long = Buffer.alloc(600_000, 'hashwright');
    for (const source of [Readable.from([long]), new Blob([long]), new File([long], 'name')]) {
      expect(await h.hashStream('md5', source)).toBe(oracle('md5', long));
    }
    const digest = new h.DigestStream('sha256', { expect: abc });
    const text = Readable.toWeb(Readable.from([Buffer.from('abc')]))
      .pipeThrough(digest)
      .pipeThrough(new h.hex.EncodeStream());
    expect(String(Buffer.concat(await collect(text)))).toBe('616263');
  });

  it('stops at a signal', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    expect(await h.hashFile('sha256', file, { signal })).toBe(abc);
    const failure = failureOf(h.hashStream('sha256', new Readable({ read() {} }), { signal }));
    controller.abort();
    expect(await failure).toBe(signal.reason);
    expect(await failureOf(h.hashFile('sha256', file, { signal }))).toBe(signal.reason);
  });

  it.each([
    ['ed25519', null, {}],
    ['ec', 'sha256', { namedCurve: 'secp256k1' }],
  ])('verifies with a key of type %s', async (type, algorithm, options) => {
    const { publicKey, privateKey } = crypto.generateKeyPairSync(type, options);
    const signature = crypto.sign(algorithm, Buffer.from('abc'), privateKey);
    const pem = publicKey.export({ type: 'spki', format: 'pem' });
    for (const key of [publicKey, pem, Buffer.from(pem)]) {
      expect(h.verify(algorithm, 'abc', key, signature)).toBe(true);
      expect(h.verify(algorithm, 'abd', key, signature)).toBe(false);
    }
    const items = ['abc', 'abd'].map((data) => ({ algorithm, data, key: pem, signature }));
    expect((await failureOf(h.verifyMany(items))).results).toStrictEqual([true, false]);
  });

  it('throws errors that Jest knows for errors', () => {
    for (const type of [Error, h.HashwrightError]) {
      expect(() => h.hash('sha257', '')).toThrow(type);
    }
    expect(() => h.hex.decode('?')).toThrow(h.DecodeError);
  });

  it('stands in for node:crypto', async () => {
    const dropIn = await load('hashwright/crypto');
    expect(dropIn.createHash('sha256').update(Uint8Array.of(97)).update('bc').digest('hex')).toBe(
      abc,
    );
    expect(dropIn.randomBytes(4)).toHaveLength(4);
    await load('hashwright/register');
    expect(crypto.createHash('sha256').update('abc').digest('hex')).toBe(abc);
    if (backend === 'native')
      expect(Symbol.for('hashwright.original') in crypto.createHash).toBe(true);
  });

  it('checks a list, in which a file is missing', async () => {
    const { ChecksumsError, checkChecksums } = await load('hashwright/checksums');
    const list = ['a', 'b', 'gone/c'].map((name) => `${abc}  ${name}\n`).join('');
    const root = folder({ a: 'abc', extra: '' });
    const error = await failureOf(checkChecksums(list, { root, exact: true }));
    expect(error).toBeInstanceOf(ChecksumsError);
    expect(error).toBeInstanceOf(h.HashwrightError);
    expect(error.results.map(({ status }) => status)).toStrictEqual([
      'ok',
      'missing',
      'missing',
      'unlisted',
    ]);
  });

  it("verifies bytes through the browsers' entry point", async () => {
    const { verifyStream } = await load('hashwright/update/browser');
    const [bytes, key, signature] = ['app.bin', 'minisign.pub', 'minisign.sig'].map((name) =>
      fs.readFileSync(fixture(name)),
    );
    expect(await verifyStream(bytes, { key, signature })).toMatchObject({ size: 26 });
  });

  it.each(['minisign', 'ssh-ecdsa', 'openpgp-ed25519'])(
    'verifies a file signed by %s',
    async (name) => {
      const { verifyFile, verifyStream } = await load('hashwright/update');
      const options = {
        key: fixture(`${name}.pub`),
        signature: fixture(`${name}.sig`),
        now: new Date('2040-01-01'),
      };
      expect(await verifyFile(fixture('app.bin'), options)).toMatchObject({ size: 26 });
      const stream = require('node:fs').createReadStream(fixture('app.bin'));
      expect(await verifyStream(stream, options)).toMatchObject({ size: 26 });
      await expect(verifyFile(file, options)).rejects.toThrow(/has changed/);
    },
  );

  // The js back end cannot sign, so Node does.
  it('downloads a release', async () => {
    const { createRelease, downloadRelease } = await load('hashwright/update');
    const { publicKey, privateKey } = crypto.generateKeyPairSync('ed25519');
    const site = folder({ a: 'abc' });
    const sign = (message) => crypto.sign(null, message, privateKey);
    await createRelease(site, { publicKey, sign, product: 'app', version: '1.0.0' });
    const server = createServer((request, response) => {
      response.end(fs.readFileSync(join(site, basename(request.url))));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const directory = folder();
    try {
      await downloadRelease(new URL(`http://127.0.0.1:${server.address().port}`), directory, {
        key: publicKey,
        product: 'app',
        signal: new AbortController().signal,
      });
    } finally {
      server.close().closeAllConnections();
    }
    expect(fs.readFileSync(join(directory, 'current/a'), 'utf8')).toBe('abc');
  });

  it('talks over sockets', async () => {
    const { bindDatagram, connect, serve } = await load('hashwright/net');
    const server = await serve('tcp://127.0.0.1:0', async (peer) =>
      peer.write(`${await peer.readLine()}\n`),
    );
    const client = await connect(new URL(server.address), { signal: new AbortController().signal });
    await client.write(Uint8Array.of(97, 10));
    expect(await client.readLine()).toBe('a');
    await client.close();
    await server.stop();
    const socket = await bindDatagram('udp://127.0.0.1:0');
    await socket.sendTo('a', socket.address);
    expect(String((await socket.receive()).data)).toBe('a');
    await socket.close();
  });

  it.each([
    ['json', { list: [1, 'é', { big: 2n ** 70n }] }],
    ['msgpack', { list: [1, 'é'], bytes: Buffer.of(1), date: new Date(0), map: new Map([[1, 2]]) }],
    ['yaml', { list: [1, 'é', { a: null }], map: new Map([[1, 2]]) }],
    ['bson', { list: [1, 'é', { a: null }], bytes: Buffer.of(1), date: new Date(0) }],
  ])('writes and reads %s', async (name, value) => {
    const { decode, decodeFile, encode, encodeFile } = await load('hashwright/serial');
    const format = (await load(`hashwright/serial/${name}`))[name];
    expect(decode(format, encode(format, value))).toStrictEqual(value);
    const path = join(folder(), name);
    await encodeFile(format, path, value, { signal: new AbortController().signal });
    expect(await decodeFile(format, path)).toStrictEqual(value);
  });

  it('reads info', async () => {
    const { decode } = await load('hashwright/serial');
    const { info } = await load('hashwright/serial/info');
    expect(decode(info, Buffer.from('a { b é }')).get('a.b')).toBe('é');
  });

  it('applies a schema', async () => {
    const { decode, SerialError } = await load('hashwright/serial');
    const { json } = await load('hashwright/serial/json');
    const { withMode } = await load('hashwright/serial/zod');
    const { z } = require('zod');
    const schema = withMode(z.object({ a: z.number() }), 'strict');
    expect(decode(json, '{"a":1}', { schema })).toStrictEqual({ a: 1 });
    expect(() => decode(json, '{"a":1,"b":2}', { schema })).toThrow(SerialError);
  });

  it('hashes through a queue', async () => {
    const { hashFiles, startWorker } = await load('hashwright/queue');
    const queue = new URL(`${process.env.REDIS_URL}?queue=${crypto.randomUUID()}`);
    const worker = await startWorker({ queue, root: scratch });
    try {
      const paths = [file, join(scratch, 'gone/a')];
      const results = await collect(hashFiles('sha256', paths, { queue, onError: 'yield' }));
      expect(results.map(({ digest, error }) => digest ?? error.code)).toStrictEqual([
        abc,
        'ENOENT',
      ]);
    } finally {
      await worker.close();
    }
  });
};
