import { spawn } from 'node:child_process';
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { getEventListeners, once } from 'node:events';
import { createReadStream, existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { verifyFile, verifyStream } from 'hashwright/update';
import { describe, expect, it, onTestFinished } from 'vitest';
import { RELEASE_CONTEXT } from '../../dist/update/policy.js';
import { coded, pattern, scratch, seeded } from '../support/data.js';
import { bin, cli, runScript } from '../support/processes.js';
import { slowStreams } from '../support/slow-streams.js';
import { app, fileWith, fixture, flipped, now, read, sample, samples } from './support.js';

const bytes = read('app.bin');
const minisign = sample('minisign');
const { publicKey, privateKey } = generateKeyPairSync('ed25519');
const signed = (content) => ({ key: publicKey, signature: sign(null, content, privateKey) });
const data = pattern(3 * 2 ** 20 + 13);

const sources = Object.entries({
  'a Buffer': (content) => content,
  'an ArrayBuffer': (content) => new Uint8Array(content).buffer,
  'a DataView': (content) => new DataView(new Uint8Array([0, ...content]).buffer, 1),
  'a file stream': (content) => createReadStream(fileWith(content), { highWaterMark: 7 }),
  'a web stream': (content) => new Blob([content]).stream(),
  'a Blob': (content) => new Blob([content]),
  'a Response': (content) => new Response(content),
  'an async generator': (content) =>
    (async function* () {
      for (const byte of content) yield* [Buffer.of(byte), Buffer.of()];
    })(),
});

describe.each(sources)('from %s', (_, sourceOf) => {
  it('gives what verifyFile does in every format, and copies only what passes', async () => {
    for (const { options } of samples) {
      const directory = scratch();
      const copyTo = join(directory, 'copy');
      for (const bad of [flipped(bytes, 200), bytes.subarray(0, -1), Buffer.alloc(0)]) {
        await expect(verifyStream(sourceOf(bad), { ...options, copyTo })).rejects.toThrow(
          coded('BAD_SIGNATURE'),
        );
      }
      expect(readdirSync(directory)).toEqual([]);
      expect(await verifyStream(sourceOf(bytes), { ...options, copyTo })).toEqual(
        await verifyFile(app, options),
      );
      expect(readFileSync(copyTo)).toEqual(bytes);
    }
  });
});

it('verifies the same bytes however they are cut, though their memory is used again', async () => {
  const options = signed(data);
  const copyTo = join(scratch(), 'copy');
  const cuts = fc.array(fc.oneof(fc.nat(40), fc.nat(data.length)), { maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(cuts, async (offsets) => {
      const ends = [...offsets.toSorted((a, b) => a - b), data.length];
      const memory = Buffer.alloc(data.length);
      async function* pieces() {
        for (const [i, end] of ends.entries()) {
          yield memory.subarray(0, data.copy(memory, 0, ends[i - 1] ?? 0, end));
        }
        memory.fill(0);
      }
      expect((await verifyStream(pieces(), { ...options, copyTo })).size).toBe(data.length);
      expect(readFileSync(copyTo).equals(data)).toBe(true);
    }),
    seeded(12),
  );
});

it('reads at most 3 MiB ahead of hashing that is slow', async () => {
  let [given, hashed, most] = [0, 0, 0];
  slowStreams(() => new Promise((resolve) => setTimeout(resolve, 2)));
  function* pieces() {
    for (; given < 2 ** 24; given += 2 ** 16) {
      most = Math.max(most, given - hashed);
      yield data.subarray(0, 2 ** 16);
    }
  }
  const onProgress = (progress) => (hashed = progress.bytes);
  await expect(verifyStream(pieces(), { ...minisign, onProgress })).rejects.toThrow(
    coded('BAD_SIGNATURE'),
  );
  expect(hashed).toBe(2 ** 24);
  expect(most).toBeLessThan(3 * 2 ** 20);
});

describe('a stream has no name', () => {
  const inline = [
    ['openpgp-list.asc', { key: read('openpgp-ed25519.pub'), now }],
    ['signify-list.sig', { key: read('signify.pub') }],
  ];

  it.each(inline)('so the message in %s needs copyTo', async (name, options) => {
    const open = () => createReadStream(fixture(name), { highWaterMark: 16 });
    await expect(verifyStream(open(), options)).rejects.toThrow(coded('UNSIGNED_TEXT', /copyTo/));
    const copyTo = join(scratch(), 'copy');
    const { content } = await verifyStream(open(), { ...options, copyTo });
    expect(content).toEqual((await verifyFile(fixture(name), options)).content);
    expect(readFileSync(copyTo)).toEqual(content);
  });

  it.each(inline)('so checksums such as %s need name', async (list, trust) => {
    const options = { ...trust, checksums: fixture(list) };
    await expect(verifyStream(createReadStream(app), options)).rejects.toThrow(/give it as name/);
    const { checksum } = await verifyStream(bytes, { ...options, name: 'app.bin' });
    expect(checksum.digest).toBe(createHash(checksum.algorithm).update(bytes).digest('hex'));
    await expect(verifyStream(flipped(bytes, 1), { ...options, name: 'app.bin' })).rejects.toThrow(
      coded('DIGEST_MISMATCH'),
    );
  });

  it('so no signature is looked for', async () => {
    const beside = scratch({ app: bytes, 'app.minisig': minisign.signature });
    await expect(
      verifyStream(createReadStream(join(beside, 'app')), { key: minisign.key }),
    ).rejects.toThrow(coded('NO_SIGNATURE', /^the stream came with no signature/));
  });

  it('and an endless message inside a signature is refused', async () => {
    function* endless() {
      yield read('signify-list.sig');
      for (;;) yield data;
    }
    const options = { key: read('signify.pub'), copyTo: join(scratch(), 'copy') };
    await expect(verifyStream(endless(), options)).rejects.toThrow(coded('LIMIT', /16 MiB/));
  });
});

it('applies the rules on content that verifyFile does', async () => {
  const inBytes = (text) => [...Buffer.from(text)].map((byte) => Buffer.of(byte));
  const reserved = `${RELEASE_CONTEXT}{}`;
  await expect(verifyStream(inBytes(reserved), signed(Buffer.from(reserved)))).rejects.toThrow(
    coded('RESERVED_CONTENT'),
  );
  const list = `Valid-Until: 2020-01-01\n${'0'.repeat(64)}  a\n`;
  await expect(verifyStream(inBytes(list), signed(Buffer.from(list)))).rejects.toThrow(
    coded('EXPIRED'),
  );
});

describe('a source that is no use', () => {
  it.each([app, undefined, 7, {}, Promise.resolve(bytes), new URL('file:///app'), [1]])(
    'is a type error: %s',
    (source) => expect(verifyStream(source, minisign)).rejects.toThrow(coded('INVALID_TYPE')),
  );

  it('fails the call with its own error, even after all the signed bytes', async () => {
    const error = new Error('the connection broke');
    async function* broken() {
      yield bytes;
      throw error;
    }
    const copyTo = join(scratch(), 'copy');
    for (const source of [broken(), Readable.from(broken()), ReadableStream.from(broken())]) {
      await expect(verifyStream(source, { ...minisign, copyTo })).rejects.toBe(error);
    }
    expect(existsSync(copyTo)).toBe(false);
  });

  it('cannot end the process, or lose its data, while the keys load', () => {
    const { stdout, stderr } = runScript(`
      import { spawn } from 'node:child_process';
      import { createReadStream } from 'node:fs';
      import { verifyStream } from 'hashwright/update';
      const key = ${JSON.stringify(fixture('openpgp-rsa.pub'))};
      const signature = ${JSON.stringify(fixture('openpgp-rsa.sig'))};
      const outcomes = [
        verifyStream(createReadStream('missing'), { key, signature }),
        verifyStream(createReadStream('missing'), { key, sygnature: signature }),
        verifyStream(createReadStream('missing', 'latin1'), { key, signature }),
        verifyStream(createReadStream('missing').iterator(), { key, signature }),
        verifyStream(spawn('cat', [${JSON.stringify(app)}]).stdout, { key, signature }),
      ].map((call) => call.then(({ size }) => size, ({ code }) => code));
      console.log(...(await Promise.all(outcomes)));`);
    expect(stdout, stderr).toBe(
      'ENOENT ERR_HASHWRIGHT_INVALID_VALUE ERR_HASHWRIGHT_INVALID_VALUE ENOENT 26\n',
    );
  });
});

describe('a stream that stays silent', () => {
  const refusals = [
    [{ signature: 'not\na signature' }, 'DAMAGED_SIGNATURE'],
    [{ key: read('signify.pub') }, 'WRONG_FORMAT'],
    [{ expect: 'a' }, 'INVALID_VALUE'],
  ];

  it.each(refusals)('is cancelled by a refusal that needs none of it: %o', async (change, code) => {
    const node = new PassThrough();
    const reasons = [];
    const web = new ReadableStream({ cancel: (reason) => reasons.push(reason) });
    for (const source of [node, web]) {
      await expect(verifyStream(source, { ...minisign, ...change })).rejects.toThrow(coded(code));
    }
    await expect.poll(() => [node.destroyed, web.locked]).toEqual([true, false]);
    expect(reasons).toEqual([coded(code)]);
  });

  it('gives way to an abort, and leaves no file or listener', async () => {
    const directory = scratch();
    const controller = new AbortController();
    const source = new PassThrough();
    source.write(bytes);
    const verified = verifyStream(source, {
      ...minisign,
      copyTo: join(directory, 'copy'),
      signal: controller.signal,
      onProgress: () => setImmediate(() => controller.abort('enough')),
    });
    await expect(verified).rejects.toBe('enough');
    expect([readdirSync(directory), source.destroyed]).toEqual([[], true]);
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  });
});

describe('a Response', () => {
  it('is refused if its status is an error, whatever its body', () =>
    expect(verifyStream(new Response(bytes, { status: 503 }), minisign)).rejects.toThrow(
      coded('ERROR_PAGE', /status 503/),
    ));

  it('of node:http is refused for its status too', () =>
    expect(
      verifyStream(Object.assign(Readable.from([bytes]), { statusCode: 302 }), minisign),
    ).rejects.toThrow(coded('ERROR_PAGE', /status 302/)));

  it('is refused if it was read, and is empty if it has no body', async () => {
    const response = new Response(bytes);
    await response.text();
    await expect(verifyStream(response, minisign)).rejects.toThrow(/already read/);
    expect((await verifyStream(new Response(null), signed(Buffer.of()))).size).toBe(0);
  });

  it('that fetch has unpacked is said to be so', async () => {
    const packed = gzipSync(bytes);
    const server = createServer((_, response) =>
      response.writeHead(200, { 'content-encoding': 'gzip', connection: 'close' }).end(packed),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close());
    const get = () => fetch(`http://127.0.0.1:${server.address().port}/app.gz`);
    expect((await verifyStream(await get(), minisign)).size).toBe(26);
    await expect(verifyStream(await get(), signed(packed))).rejects.toThrow(
      coded('BAD_SIGNATURE', /Content-Encoding 'gzip'/),
    );
  });
});

describe('verify -', () => {
  const flags = ['-k', fixture('minisign.pub'), '-s', fixture('minisign.sig')];

  it('reads standard input, and not a file of that name', () => {
    const cwd = scratch({ '-': bytes });
    const run = (input) => cli(['verify', '-', ...flags, '--copy-to', 'copy'], { cwd, input });
    expect(run('other')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('standard input does not match'),
    });
    expect(readdirSync(cwd)).toEqual(['-']);
    expect(run(bytes)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^-: OK\n/) });
    expect(readFileSync(join(cwd, 'copy'))).toEqual(bytes);
  });

  it('needs --name with --checksums', () => {
    const listed = ['-k', fixture('signify.pub'), '--checksums', fixture('signify-list.sig')];
    const run = (...more) => cli(['verify', '-', ...listed, ...more], { input: bytes });
    expect(run()).toMatchObject({ status: 2, stderr: expect.stringContaining('--name') });
    expect(run('--name', 'app.bin').status).toBe(0);
  });

  it('does not wait for input that it cannot accept', async () => {
    const wrong = ['-k', fixture('signify.pub'), '-s', fixture('minisign.sig')];
    const child = spawn(process.execPath, [bin, 'verify', '-', ...wrong]);
    onTestFinished(() => child.kill());
    expect(await once(child, 'exit')).toEqual([1, null]);
  });
});
