import { createHash, generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import { join } from 'node:path';
import { Connection, connect } from 'hashwright/net';
import { describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import { pattern, scratch } from '../support/data.js';
import { describeWith, root } from '../support/needs.js';
import { run } from '../support/processes.js';
import { basicCertificates } from './certificates.js';
import { owned, readAll, started, until } from './helpers.js';

const script = (name) => join(root, '.out/examples/net', `${name}.js`);
const start = (name, args) => started(process.execPath, [script(name), ...args]);
const finish = (name, args) => run(process.execPath, [script(name), ...args]);
const data = pattern(3_000_000);
const member = (bits, bytes) =>
  `sha-${bits}=:${createHash(`sha${bits}`).update(bytes).digest('base64')}:`;

async function uploadServer() {
  const directory = scratch();
  const output = Connection.from(start('upload-server', [directory]));
  return { directory, urls: [await output.readLine(), await output.readLine()] };
}

describe('the upload server', () => {
  const clients = {
    'HTTP/1.1': (urls, path, headers) => http.request(urls[0], { method: 'PUT', path, headers }),
    'HTTP/2': async (urls, path, headers) =>
      (await owned(http2.connect(urls[1]))).request({
        ':method': 'PUT',
        ':path': path,
        ...headers,
      }),
  };

  it.each(Object.entries(clients))('keeps only what matches, over %s', async (_name, open) => {
    const { directory, urls } = await uploadServer();
    async function put(path, digest, body = data) {
      const request = await open(urls, path, digest ? { 'content-digest': digest } : {});
      const [response] = await once(request.end(body), 'response');
      await readAll(response.statusCode ? response : request);
      return response.statusCode ?? response[':status'];
    }
    expect(await put('/good', member(256, data))).toBe(201);
    expect(await put('/also', `unixsum=:AA==:, ${member(512, data)}`)).toBe(201);
    expect(await put('/good', member(256, data), data.subarray(1))).toBe(400);
    expect(await put('/half', `${member(256, data)}, ${member(512, 'other')}`)).toBe(400);
    expect(await put('/malformed', 'sha-256=:AA==:', 'x')).toBe(400);
    expect(await put('/none', undefined, 'x')).toBe(400);
    expect(await put('/../escape', member(256, 'x'), 'x')).toBe(400);

    const abandoned = await open(urls, '/abandoned', { 'content-digest': member(256, data) });
    abandoned.on('error', () => {}).write(data.subarray(0, 1000));
    await until(() => readdirSync(directory).length === 3);
    abandoned.destroy();
    await until(() => readdirSync(directory).length === 2);
    expect(readdirSync(directory).sort()).toEqual(['also', 'good']);
    expect(readFileSync(join(directory, 'good')).equals(data)).toBe(true);
  });

  it('takes files from the pooled client', async () => {
    const { directory, urls } = await uploadServer();
    const names = Array.from({ length: 12 }, (_, i) => `file ${i}`);
    const source = scratch(Object.fromEntries(names.map((name, i) => [name, pattern(i * 9999)])));
    const paths = names.map((name) => join(source, name));
    const { status, stdout, stderr } = finish('pooled-client', [urls[0], ...paths]);
    expect([status, stderr, stdout.match(/^201 /gm).length]).toEqual([0, '', 12]);
    for (const [i, name] of names.entries()) {
      expect(readFileSync(join(directory, name)).equals(pattern(i * 9999))).toBe(true);
    }
  });
});

it('progress arrives over WebSocket and as server-sent events', async () => {
  const path = join(scratch({ file: data }), 'file');
  const url = await Connection.from(start('progress-server', [path])).readLine();
  const messages = [];
  const socket = new WebSocket(url).on('message', (text) => messages.push(JSON.parse(text)));
  await once(socket, 'close');
  const stream = await (await fetch(url)).text();
  const events = [...stream.matchAll(/event: (\w+)\ndata: (.*)\n\n/g)].map(([, event, json]) => ({
    event,
    ...JSON.parse(json),
  }));
  for (const received of [messages, events]) {
    expect(received.slice(-2)).toEqual([
      { event: 'progress', bytes: data.length },
      { event: 'done', digest: createHash('sha256').update(data).digest('hex') },
    ]);
  }
});

describeWith({ programs: ['openssl'] }, 'the signed transfer', () => {
  it('needs both a trusted certificate and the right signature', async () => {
    const pki = basicCertificates();
    const [signer, forger] = [generateKeyPairSync('ed25519'), generateKeyPairSync('ed25519')];
    const files = scratch({
      public: signer.publicKey.export({ type: 'spki', format: 'pem' }),
      signer: signer.privateKey.export({ type: 'pkcs8', format: 'pem' }),
      forger: forger.privateKey.export({ type: 'pkcs8', format: 'pem' }),
      'update.bin': data,
    });
    const flags = ({ certFile, keyFile }, key) => [
      ...['--ca', pki.root.certFile, '--cert', certFile, '--key', keyFile],
      ...['--signer', join(files, key)],
    ];
    const inbox = scratch();
    const args = ['receive', 'tls://127.0.0.1:0', inbox, ...flags(pki.server, 'public')];
    const receiver = start('signed-transfer', args);
    const address = await Connection.from(receiver).readLine();
    const send = (...who) =>
      finish('signed-transfer', ['send', address, join(files, 'update.bin'), ...flags(...who)]);

    expect(send(pki.client, 'forger')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('not stored: "refused"'),
    });
    expect(send(pki.issue('stranger'), 'signer').status).toBe(1);
    expect(readdirSync(inbox)).toEqual([]);
    expect(send(pki.client, 'signer')).toMatchObject({ status: 0, stderr: '' });
    expect(readFileSync(join(inbox, 'update.bin')).equals(data)).toBe(true);
    receiver.kill('SIGTERM');
    expect(await once(receiver, 'exit')).toEqual([0, null]);
  });
});

describeWith({ system: ['Linux'] }, 'the server of worker threads', () => {
  it('answers on one port from each thread, and stops', async () => {
    const child = start('worker-threads', ['3']);
    const exit = once(child, 'exit');
    const address = await Connection.from(child).readLine();
    const threads = new Set();
    await until(async () => {
      const connection = await connect(address);
      await connection.write(data.subarray(0, 1000));
      await connection.end();
      const [digest, thread] = (await connection.readLine()).split(' ');
      await connection.close();
      expect(digest).toBe(createHash('sha256').update(data.subarray(0, 1000)).digest('hex'));
      return threads.add(thread).size === 3;
    });
    child.kill();
    expect(await exit).toEqual([0, null]);
  });
});
