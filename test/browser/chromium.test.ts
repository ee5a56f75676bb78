import {
  createHash,
  createHmac,
  generateKeyPairSync,
  hkdfSync,
  pbkdf2Sync,
  sign,
} from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { Digest, hash } from 'hashwright';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { algorithms } from '../../dist/core/algorithms.js';
import { pattern, scratch } from '../support/data.js';
import { describeWith, findProgram } from '../support/needs.js';
import { beyondNode, oracle, wasmOracle } from '../support/oracle.js';
import { read, samples } from '../update/support.js';
import { bundle } from './bundle.js';

const content = pattern(3_000_001);
const digestOf = (name) => createHash(name).update(content).digest('hex');

const html = `<!doctype html><link rel="icon" href="data:,"><input type="file">
  <script type="module" src="/app.js"></script>`;
const app = `import * as library from 'hashwright';
  import { verifyStream } from 'hashwright/update';
  globalThis.library = library;
  globalThis.verifyStream = verifyStream;
  globalThis.chosenFile = () => document.querySelector('input').files[0];`;

// The functions given to page.evaluate run in the browser, where these are globals.
declare const library: typeof import('hashwright');
declare const verifyStream: typeof import('hashwright/update').verifyStream;
declare const chosenFile: () => File;

describeWith({ programs: ['chromium'] }, 'in Chromium', () => {
  const server = createServer();
  let browser: Browser | undefined;
  let page: Page;

  beforeAll(async () => {
    const { code } = await bundle(app);
    server.on('request', ({ url }, response) => {
      response.setHeader('content-type', url === '/app.js' ? 'text/javascript' : 'text/html');
      response.end(url === '/app.js' ? code : html);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    browser = await chromium.launch({
      executablePath: findProgram('chromium'),
      args: [
        '--disable-gpu',
        '--disable-quic',
        '--no-first-run',
        '--disable-background-networking',
        '--disable-component-update',
        '--disable-sync',
      ],
    });
    page = await browser.newPage();
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    expect(errors).toEqual([]);
    await page.setInputFiles('input', join(scratch({ upload: content }), 'upload'));
  });

  afterAll(async () => {
    await browser?.close();
    server.close();
  });

  it('uses the js back end, and gives Uint8Arrays', async () => {
    const seen = await page.evaluate(() => [
      library.backend().name,
      library.sha256('', 'buffer').constructor.name,
      library.base64.decode('Zg==').constructor.name,
      'hashFile' in library,
    ]);
    expect(seen).toEqual(['js', 'Uint8Array', 'Uint8Array', false]);
  });

  it('hashes a File by stream with every algorithm', async () => {
    const names = algorithms.map(({ name }) => name);
    const digests = await page.evaluate(
      (all) => library.hashStream(all, chosenFile().stream()),
      names,
    );
    expect(digests).toEqual(Object.fromEntries(names.map((name) => [name, hash(name, content)])));
    expect(digests.sha256).toBe(digestOf('sha256'));
  });

  it('computes what Node lacks, also with a seed and a key', async () => {
    const [text, parameters] = ['é'.repeat(3000), { seed: 7, key: 'k'.repeat(32) }];
    const digests = await page.evaluate(
      async ([names, text, parameters]) => [
        names.map((name) => library.hash(name, text)),
        Object.values(await library.hashStream(names, new Blob([text]), parameters)),
      ],
      [beyondNode, text, parameters],
    );
    const others = await Promise.all(beyondNode.map((name) => wasmOracle(name, parameters)));
    expect(digests).toEqual([
      beyondNode.map((name) => oracle(name, text)),
      others.map((digestOf) => digestOf(text)),
    ]);
  });

  it('feeds a Digest and an Hmac from a File', async () => {
    const results = await page.evaluate(async () => {
      const sinks = [new library.Digest('sha512'), new library.Hmac('sha256', 'key')];
      for await (const piece of chosenFile().stream()) for (const sink of sinks) sink.update(piece);
      const [digest, tag] = sinks.map((sink) => sink.digest());
      const body = await chosenFile().arrayBuffer();
      const verdicts = ['key', 'other'].map((key) => library.verifyHmac('sha256', key, body, tag));
      return [digest, tag, ...verdicts];
    });
    const tag = createHmac('sha256', 'key').update(content).digest('hex');
    expect(results).toEqual([digestOf('sha512'), tag, true, false]);
  });

  it('derives keys, and stops an endless derivation', async () => {
    const results = await page.evaluate(async () => {
      const options = { iterations: 2000, outputLength: 70 };
      const endless = { iterations: 2 ** 31 - 1, signal: AbortSignal.timeout(10) };
      return [
        library.pbkdf2Sync('sha512', 'pässword', 'salt', options),
        await library.pbkdf2('sha3-256', 'pässword', 'salt', options),
        library.hkdf('sha256', 'key', { salt: 'salt', info: 'info', outputLength: 70 }),
        await library.pbkdf2('sha256', 'a', 'b', endless).catch(({ name }) => name),
      ];
    });
    expect(results).toEqual([
      pbkdf2Sync('pässword', 'salt', 2000, 70, 'sha512').toString('hex'),
      pbkdf2Sync('pässword', 'salt', 2000, 70, 'sha3-256').toString('hex'),
      Buffer.from(hkdfSync('sha256', 'key', 'salt', 'info', 70)).toString('hex'),
      'TimeoutError',
    ]);
  });

  it('continues a digest that Node saved', async () => {
    const saved = new Digest('sha256', { resumable: true })
      .update(content.subarray(0, 1001))
      .save();
    const digest = await page.evaluate(async (text) => {
      const rest = await chosenFile().slice(1001).arrayBuffer();
      return library.Digest.restore(library.base64.decode(text)).update(rest).digest();
    }, saved.toString('base64'));
    expect(digest).toBe(digestOf('sha256'));
  });

  it('pipes a File through Base64, hex and a checking DigestStream', async () => {
    const roundTrip = (expected) =>
      page.evaluate(async (digest) => {
        const { base64, hex, DigestStream } = library;
        const check = new DigestStream('md5', { expect: digest });
        return chosenFile()
          .stream()
          .pipeThrough(new base64.EncodeStream({ wrap: 76 }))
          .pipeThrough(new hex.EncodeStream())
          .pipeThrough(new hex.DecodeStream())
          .pipeThrough(new base64.DecodeStream())
          .pipeThrough(check)
          .pipeTo(new WritableStream())
          .then(
            () => check.size,
            (error) => error.code,
          );
      }, expected);
    expect(await roundTrip(digestOf('md5'))).toBe(content.length);
    expect(await roundTrip('0'.repeat(32))).toMatch(/^ERR_HASHWRIGHT_.*MISMATCH$/);
  });

  it('encodes as Node does, and refuses damaged text', async () => {
    const [text, offset] = await page.evaluate(async () => {
      const encoded = library.base64.encode(await chosenFile().slice(0, 1000).arrayBuffer());
      try {
        return [encoded, library.base64.decode(`${encoded.slice(0, 500)}*${encoded.slice(501)}`)];
      } catch (error) {
        return [encoded, error.offset];
      }
    });
    expect([text, offset]).toEqual([content.toString('base64', 0, 1000), 500]);
  });

  it('hashes chunks in turns', async () => {
    const packed = await page.evaluate(async () => {
      const data = await chosenFile().arrayBuffer();
      return library.hex.encode(await library.hashChunksAsync('sha512', data, 2_000_000));
    });
    const parts = [content.subarray(0, 2_000_000), content.subarray(2_000_000)];
    expect(packed).toBe(
      parts.map((part) => createHash('sha512').update(part).digest('hex')).join(''),
    );
  });

  it("verifies Node's Ed25519 signature", async () => {
    const { publicKey, privateKey } = generateKeyPairSync('ed25519');
    const pem = publicKey.export({ type: 'spki', format: 'pem' });
    const signed = [pem, sign(null, Buffer.from('release'), privateKey).toString('hex')];
    const verdicts = await page.evaluate(
      ([key, signature]) =>
        ['release', 'forgery'].map((data) =>
          library.verify(null, data, key, library.hex.decode(signature)),
        ),
      signed,
    );
    expect(verdicts).toEqual([true, false]);
  });

  it('verifies a Response in each format that needs no Node, and names the rest', async () => {
    const cases = samples.map(({ options: { key, signature, format } }) => ({
      key: String(key),
      signature: [...signature],
      format,
    }));
    const outcomes = await page.evaluate(
      async ([cases, bytes]) => {
        const outcomeOf = (content, { signature, ...options }) =>
          verifyStream(new Response(Uint8Array.from(content)), {
            ...options,
            signature: Uint8Array.from(signature),
          }).then(
            ({ format }) => format,
            ({ code }) => code.slice(15),
          );
        const both = (options) => [bytes, bytes.slice(1)].map((sent) => outcomeOf(sent, options));
        return Promise.all(cases.map((options) => Promise.all(both(options))));
      },
      [cases, [...read('app.bin')]],
    );
    expect(outcomes).toEqual(
      samples.map(({ name, format }) =>
        /rsa|openpgp/.test(name) ? ['UNSUPPORTED', 'UNSUPPORTED'] : [format, 'BAD_SIGNATURE'],
      ),
    );
  });

  it('verifies a large File, and ignores no option that needs Node', async () => {
    const { publicKey, privateKey } = generateKeyPairSync('ed25519');
    const key = publicKey.export({ type: 'spki', format: 'pem' });
    const signature = sign(null, content, privateKey).toString('base64');
    const changes = [{}, { copyTo: 'a' }, { checksums: 'a' }, { identity: 'a' }, { key: 'a.pub' }];
    const outcomes = await page.evaluate(
      (calls) =>
        Promise.all(
          calls.map((options) =>
            verifyStream(chosenFile(), options).then(
              ({ size }) => size,
              ({ code }) => code,
            ),
          ),
        ),
      changes.map((change) => ({ key, signature, ...change })),
    );
    expect(outcomes).toEqual([content.length, ...Array(4).fill('ERR_HASHWRIGHT_UNSUPPORTED')]);
  });
});
