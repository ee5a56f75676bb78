// A way to call each function and method that takes options, under the name its declaration has.
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import * as main from 'hashwright';
import * as checksums from 'hashwright/checksums';
import * as net from 'hashwright/net';
import * as queue from 'hashwright/queue';
import * as serial from 'hashwright/serial';
import {
  json,
  readEvents as readJsonEvents,
  readEventsSync as readJsonEventsSync,
} from 'hashwright/serial/json';
import { readEvents, readEventsSync } from 'hashwright/serial/msgpack';
import * as update from 'hashwright/update';
import * as updateInBrowsers from 'hashwright/update/browser';
import { expect } from 'vitest';
import { scratch } from '../support/data.js';

const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const directory = scratch({
  'one.json': '1',
  'key.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
});
const [file, keyFile, absent] = ['one.json', 'key.pem', 'absent'].map((name) =>
  join(directory, name),
);
const digest = main.sha256('a');
const signature = main.sign('sha256', 'a', privateKey);
const loopback = 'tcp://127.0.0.1:0';

/** Adds what a call needs. Anything but a plain object is passed as it is. */
const adding = (needed, options) =>
  options.constructor === Object ? { ...needed, ...options } : options;

/** The queue's results are not asked for, so nothing connects. */
const queued = (options) => adding({ queue: 'redis://127.0.0.1' }, options);

/** Functions of an entry point that take the same arguments before their options. */
const functions = (entry, names, args) =>
  Object.fromEntries(names.map((name) => [name, (options) => entry[name](...args, options)]));

/** The methods of an object that `open` makes for each call, with the arguments before options. */
function methods(owner, open, argumentsOf) {
  return Object.fromEntries(
    Object.entries(argumentsOf).map(([name, args]) => [
      `${owner}.${name}`,
      async (options) => {
        const object = await open();
        try {
          return await object[name](...args, options);
        } finally {
          await (object.destroy ?? object.close)?.call(object);
        }
      },
    ]),
  );
}

async function endedNodeStream() {
  const stream = main.createDigestStream('md5');
  await once(stream.end('a').resume(), 'end');
  return stream;
}

async function endedWebStream() {
  const stream = new main.DigestStream('md5');
  await new Response(new Blob(['a']).stream().pipeThrough(stream)).text();
  return stream;
}

async function withSocket(use) {
  const socket = await net.bindDatagram('udp://127.0.0.1:0');
  return use(socket).finally(() => socket.close());
}

/** These warn of an unknown option, unless it looks like a check. */
export const lenient = {
  '.': {
    ...functions(main, ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'sm3'], ['a']),
    hash: (o) => main.hash('md5', 'a', o),
    ...functions(main, ['hashMany', 'hashManyAsync', 'hashStream'], ['md5', ['a']]),
    ...functions(main, ['hashChunks', 'hashChunksAsync'], ['md5', 'a', 1]),
    ...functions(main, ['hashFile', 'hashFileSync'], ['md5', file]),
    hashFiles: (o) => main.hashFiles('md5', [file], o),
    hashTree: (o) => main.hashTree('md5', directory, o),
    hashParts: (o) => main.hashParts('md5', file, adding({ partSize: 1 }, o)),
    hashContentChunks: (o) => main.hashContentChunks('md5', file, o),
    hmac: (o) => main.hmac('md5', 'key', 'a', o),
    hmacMany: (o) => main.hmacMany('md5', 'key', ['a'], o),
    ...methods('Hmac', () => new main.Hmac('md5', 'key'), { digest: [] }),
    'Digest.constructor': (o) => new main.Digest('md5', o),
    ...methods('Digest', () => new main.Digest('md5'), { digest: [], updateFile: [file] }),
    ...methods('DigestResults', endedNodeStream, { digest: [] }),
    ...methods('DigestStream', endedWebStream, { digest: [] }),
    ...methods('base64', () => main.base64, {
      encode: ['a'],
      decode: ['YQ=='],
      createEncodeStream: [],
      createDecodeStream: [],
    }),
    ...methods('hex', () => main.hex, { encode: ['a'], createEncodeStream: [] }),
    'base64.EncodeStream': (o) => new main.base64.EncodeStream(o),
    'base64.DecodeStream': (o) => new main.base64.DecodeStream(o),
    'hex.EncodeStream': (o) => new main.hex.EncodeStream(o),
    ...functions(main, ['loadPublicKey', 'loadPrivateKey'], [privateKey]),
    ...functions(main, ['readPublicKey', 'readPrivateKey'], [keyFile]),
    sign: (o) => main.sign('sha256', 'a', privateKey, o),
    signDigest: (o) => main.signDigest('sha256', digest, privateKey, o),
    verify: (o) => main.verify('sha256', 'a', publicKey, signature, o),
    verifyDigest: (o) => main.verifyDigest('sha256', digest, publicKey, signature, o),
    verifyMany: (o) =>
      main.verifyMany([{ algorithm: 'sha256', data: 'a', key: publicKey, signature }], o),
    'Signature.constructor': (o) => new main.Signature('sha256', o),
    ...methods('Signature', () => new main.Signature('sha256'), {
      updateStream: [['a']],
      updateFile: [file],
      sign: [privateKey],
      verify: [publicKey, signature],
    }),
  },
  './checksums': {
    parseChecksums: (o) => checksums.parseChecksums(`${digest}  a\n`, o),
    formatChecksums: (o) => checksums.formatChecksums([{ path: 'a', digest }], o),
  },
  './serial': {
    ...functions(serial, ['encode', 'decode', 'decodeStream'], [json, '1']),
    encodeStream: (o) => serial.encodeStream(json, [1], o),
    decodeFile: (o) => serial.decodeFile(json, file, o),
    ...functions(
      serial,
      ['encodeFile', 'encodeStreamToFile'],
      [json, join(directory, 'written'), [1]],
    ),
    canonicalize: (o) => serial.canonicalize(1, o),
    hashValue: (o) => serial.hashValue('md5', 1, o),
    'PropertyTree.constructor': (o) => new serial.PropertyTree(undefined, o),
  },
  './serial/json': {
    readEvents: (o) => readJsonEvents('1', o),
    readEventsSync: (o) => readJsonEventsSync('1', o),
  },
  './serial/msgpack': {
    readEvents: (o) => readEvents(Buffer.of(1), o),
    readEventsSync: (o) => readEventsSync(Buffer.of(1), o),
  },
  './queue': {
    hashFiles: (o) => queue.hashFiles('md5', [file], queued(o)),
    hashTree: (o) => queue.hashTree('md5', directory, queued(o)),
    // The absent root stops it after its options are read, and before it connects.
    startWorker: (o) =>
      queue.startWorker(queued(adding({ root: absent }, o))).catch((error) => {
        if (error.code !== 'ENOENT') throw error;
      }),
  },
};

/** These refuse every unknown option. */
export const strict = {
  '.': {
    pbkdf2: (o) => main.pbkdf2('md5', 'password', 'salt', adding({ iterations: 1 }, o)),
    pbkdf2Sync: (o) => main.pbkdf2Sync('md5', 'password', 'salt', adding({ iterations: 1 }, o)),
    hashDirectory: (o) => main.hashDirectory('md5', directory, o),
    hkdf: (o) => main.hkdf('md5', 'key', o),
    createDigestStream: (o) => main.createDigestStream('md5', o),
    'DigestStream.constructor': (o) => new main.DigestStream('md5', o),
    formatDigest: (o) => main.formatDigest('sha256', digest, o),
  },
  './checksums': {
    checkChecksums: (o) => checksums.checkChecksums(`${digest}  a\n`, o),
    compareChecksums: (o) => checksums.compareChecksums(directory, directory, o),
  },
  './update': {
    ...functions(update, ['verifyFile', 'createRelease', 'signRelease', 'verifyRelease'], [absent]),
    ...functions(update, ['activateRelease', 'rollbackRelease'], [absent]),
    verifyStream: (o) => update.verifyStream(Buffer.of(), o),
    downloadRelease: (o) => update.downloadRelease('not a URL', absent, o),
  },
  './update/browser': { verifyStream: (o) => updateInBrowsers.verifyStream(Buffer.of(), o) },
  './net': {
    connect: async (o) => {
      const listener = await net.listen(loopback);
      return net.connect(listener.address, o).finally(() => listener.close());
    },
    listen: (o) => net.listen(loopback, o),
    serve: (o) => net.serve(loopback, () => expect.unreachable(), o),
    bindDatagram: (o) => net.bindDatagram('udp://127.0.0.1:0', o),
    ping: (o) => net.ping('127.0.0.1', o),
    createTlsContext: (o) => net.createTlsContext(o),
    'Connection.from': (o) => net.Connection.from(new PassThrough(), o),
    ...methods('Connection', () => net.Connection.from(new PassThrough()), {
      read: [],
      readExactly: [1],
      readLine: [],
      readUntil: [';'],
      readFrame: [],
      write: ['a'],
      writeFrame: ['a'],
      end: [],
      close: [],
      startTls: [],
    }),
    ...methods('Listener', () => net.listen(loopback), { accept: [], close: [] }),
    ...methods('Server', () => net.serve(loopback, () => expect.unreachable()), { stop: [] }),
    ...methods('DatagramSocket', () => net.bindDatagram('udp://127.0.0.1:0'), {
      receive: [],
      send: ['a'],
      close: [],
    }),
    'DatagramSocket.sendTo': (o) => withSocket((socket) => socket.sendTo('a', socket.address, o)),
    'DatagramSocket.setOptions': (o) => withSocket(async (socket) => socket.setOptions(o)),
    'Connection.setOptions': async (o) => {
      const listener = await net.listen(loopback);
      const connection = await net.connect(listener.address);
      await listener.close();
      try {
        connection.setOptions(o);
      } finally {
        connection.destroy();
      }
    },
    'DatagramSocket.connect': (o) => withSocket((socket) => socket.connect(socket.address, o)),
  },
};
