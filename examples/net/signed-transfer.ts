// Moves a file over mutual TLS. The certificates say who is talking; the signature says who
// vouches for the file, and covers its name too.
//   node signed-transfer.js receive tls://HOST:PORT DIRECTORY --ca F --cert F --key F --signer PUBLIC_KEY
//   node signed-transfer.js send    tls://HOST:PORT FILE      --ca F --cert F --key F --signer PRIVATE_KEY
// Frames: the name, the content in pieces, an empty one, the signature. A line answers.
import { createReadStream, createWriteStream } from 'node:fs';
import { basename } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { parseArgs } from 'node:util';
import {
  createDigestStream,
  Digest,
  readPrivateKey,
  readPublicKey,
  sign,
  verify,
} from 'hashwright';
import { type Connection, connect, serve } from 'hashwright/net';
import { isPlainName, MAX_FILE_BYTES, storeVerified } from './storage.js';

const text = { type: 'string' } as const;
const { values, positionals } = parseArgs({
  options: { ca: text, cert: text, key: text, signer: text },
  allowPositionals: true,
});
const [mode, address = '', path = ''] = positionals;
const { ca: caFile, cert: certFile, key: keyFile, signer } = values;
if (!caFile || !signer) throw new Error('--ca and --signer are required');
// With a CA, the receiver demands a client certificate.
const tls = { caFile, certFile, keyFile };

/** What is signed, with an Ed25519 key. */
function statement(name: string, sha256: string): string {
  return JSON.stringify(['signed-transfer 1', name, sha256]);
}

async function send(keyPath: string): Promise<void> {
  const key = await readPrivateKey(keyPath);
  const [name, digest] = [basename(path), new Digest('sha256')];
  const connection = await connect(address, { tls });
  try {
    await connection.writeFrame(name);
    for await (const chunk of createReadStream(path)) {
      digest.update(chunk);
      await connection.writeFrame(chunk);
    }
    await connection.writeFrame('');
    await connection.writeFrame(sign(null, statement(name, digest.digest()), key));
    // Only the answer proves anything: a connection can end cleanly at any point.
    const answer = await connection.readLine({ maxBytes: 100 });
    if (answer !== 'stored') throw new Error(`not stored: ${JSON.stringify(answer)}`);
    await connection.close();
  } finally {
    connection.destroy();
  }
}

async function nextFrame(connection: Connection, maxBytes: number): Promise<Buffer> {
  const frame = await connection.readFrame({ maxBytes });
  if (frame === null) throw new Error('the sender left early');
  return frame;
}

async function* content(connection: Connection): AsyncGenerator<Buffer> {
  for (let room = MAX_FILE_BYTES; ; ) {
    const piece = await nextFrame(connection, Math.min(room, 2 ** 20));
    if (piece.length === 0) return;
    room -= piece.length;
    yield piece;
  }
}

async function receive(keyPath: string): Promise<void> {
  const key = await readPublicKey(keyPath);
  async function storeOne(connection: Connection): Promise<void> {
    const name = String(await nextFrame(connection, 128));
    if (!isPlainName(name)) throw new Error('not a plain file name');
    await storeVerified(path, name, async (temporaryPath) => {
      const hashing = createDigestStream('sha256');
      await pipeline(content(connection), hashing, createWriteStream(temporaryPath));
      const signature = await nextFrame(connection, 64);
      if (!verify(null, statement(name, hashing.digest()), key, signature)) {
        throw new Error('wrong signature');
      }
    });
  }
  const server = await serve(address, { tls, onError: console.error }, async (connection) => {
    const answer = await storeOne(connection).then(
      () => 'stored',
      (error) => {
        console.error(error);
        return 'refused';
      },
    );
    await connection.write(`${answer}\n`);
  });
  process.once('SIGTERM', () => server.stop());
  console.log(server.address);
}

if (mode === 'send') await send(signer);
else if (mode === 'receive') await receive(signer);
else throw new Error('the first argument must be send or receive');
