// Runs a cross-section of the package against the host's node:crypto, on any runtime.
import { rejects, deepStrictEqual as same } from 'node:assert';
import { Buffer } from 'node:buffer';
import { createHash, generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import {
  backend,
  crc32,
  crc32c,
  crc64nvme,
  Digest,
  hash,
  hashChunks,
  hashChunksAsync,
  hashFile,
  hashMany,
  hashParts,
  hashTree,
  hmac,
  hmacMany,
  sign,
  verify,
  verifyMany,
} from 'hashwright';
import { checkChecksums } from 'hashwright/checksums';
import dropIn from 'hashwright/crypto';
import { bindDatagram } from 'hashwright/net';
import { hashValue } from 'hashwright/serial';
import { verifyFile } from 'hashwright/update';

const data = Buffer.alloc(
  300_000,
  Uint8Array.from({ length: 251 }, (_, i) => i),
);
const messages = Array.from({ length: 150 }, (_, i) => data.subarray(i, 3 * i));
const chunks = Array.from({ length: 60 }, (_, i) => data.subarray(5000 * i, 5000 * (i + 1)));
writeFileSync('data.bin', data);

if (process.platform === 'linux' && !process.versions.bun && !process.versions.deno) {
  const socket = await bindDatagram('unixgram:');
  await socket.sendTo(chunks[1], socket.address);
  same((await socket.receive()).data, chunks[1]);
  await socket.close();
} else {
  await rejects(bindDatagram('unixgram:'), { code: 'ERR_HASHWRIGHT_UNSUPPORTED' });
}

// As b3sum and xxhsum print them.
for (const [name, digest] of [
  ['blake3', '6cc9dce05d4cff8c5bef5c5a24681e42b13f03e34a0bc5e66f65a91d48c944fa'],
  ['xxh128', 'b65af738c61b5fc15d12941f4cf541c5'],
]) {
  same([hash(name, data), await hashFile(name, 'data.bin')], [digest, digest]);
}

for (const name of ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'sha3-256']) {
  const expected = (message) => createHash(name).update(message).digest('hex');
  same(hash(name, data), expected(data));
  same(dropIn.createHash(name).update('abc').digest('hex'), expected('abc'));
  same(hashMany(name, messages), messages.map(expected));
  same(hashChunks(name, data, 5000).toString('hex'), chunks.map(expected).join(''));
  same(await hashChunksAsync(name, data, 5000), hashChunks(name, data, 5000));
  same(await hashFile(name, 'data.bin'), expected(data));
  same(
    (await hashParts(name, 'data.bin', { partSize: 5000 })).parts.map(({ digest }) => digest),
    chunks.map(expected),
  );
  same(
    hmacMany(name, 'key', messages),
    messages.map((message) => hmac(name, 'key', message)),
  );
}

const saved = new Digest('sha512', { resumable: true }).update(data.subarray(0, 999)).save();
same(Digest.restore(saved).update(data.subarray(999)).digest(), hash('sha512', data));

let files = 0;
for await (const { path, digest } of hashTree('sha256', '.', {
  exclude: (name) => name !== 'data.bin',
})) {
  same([path, digest], ['./data.bin', hash('sha256', data)]);
  files++;
}
same(files, 1);

await rejects(hashFile('sha256', 'absent'), { code: 'ENOENT' });
await rejects(hashFile('sha256', '.'), { code: 'EISDIR' });
await checkChecksums(`${hash('sha256', data)}  data.bin`);
await rejects(checkChecksums(`${hash('sha256', '')}  data.bin`), {
  code: 'ERR_HASHWRIGHT_CHECK_FAILED',
});
same(hashValue('sha256', { b: 1, a: [] }), hash('sha256', '{"a":[],"b":1}'));

for (const [type, algorithm, options] of [
  ['ed25519', null],
  ['ec', 'sha256', { namedCurve: 'P-256' }],
]) {
  const { publicKey: key, privateKey } = generateKeyPairSync(type, options);
  const signature = sign(algorithm, data, privateKey);
  same(
    [verify(algorithm, data, key, signature), verify(algorithm, 'other', key, signature)],
    [true, false],
  );
  await verifyMany([{ algorithm, data, key, signature }]);
  await verifyFile('data.bin', { key, signature });
  await rejects(verifyFile('data.bin', { key, signature: sign(algorithm, 'other', privateKey) }), {
    code: 'ERR_HASHWRIGHT_BAD_SIGNATURE',
  });
}

// Not every host has these, so the caller compares them with its own.
const others = ['sm3', 'ripemd160', 'blake2b512', 'blake2s256', 'sha512-224', 'shake128'].map(
  (name) => hash(name, data),
);
others.push(
  hash('shake256', data, { outputLength: 70 }),
  crc32(data),
  crc32c(data),
  String(crc64nvme(data)),
);
const tags = Object.fromEntries(
  [
    ...['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'sha512-224', 'sha512-256'],
    ...['sha3-224', 'sha3-256', 'sha3-384', 'sha3-512', 'sm3', 'ripemd160'],
    ...['blake2b512', 'blake2s256'],
  ].map((name) => [name, hmac(name, 'key', data)]),
);
console.log(JSON.stringify({ ...backend(), others, tags }));
