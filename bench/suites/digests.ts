import { createHash, createHmac } from 'node:crypto';
import { Readable, Transform, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import * as nodeRs from '@node-rs/crc32';
import { crc32, crc32c, createDigestStream, Digest, hmac, hmacMany, sha256 } from 'hashwright';
import { type Case, ceiling, type Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { KiB, MiB, randomData } from '../harness/inputs.js';
import { addedMemory } from '../harness/processes.js';

const LONG = 256 * MiB;

function split(data: Buffer, size: number): Buffer[] {
  return Array.from({ length: data.length / size }, (_, i) =>
    data.subarray(i * size, (i + 1) * size),
  );
}

interface Incremental {
  update(data: Buffer): unknown;
  digest(output: 'hex'): string;
}

function updateAll(digest: Incremental, pieces: Buffer[]): string {
  for (const piece of pieces) digest.update(piece);
  return digest.digest('hex');
}

function pump(chunks: Buffer[], stream: Transform): Promise<void> {
  const sink = new Writable({ write: (_chunk, _encoding, done) => done() });
  return pipeline(Readable.from(chunks), stream, sink);
}

function streamCase(work: string, checking: boolean): Case {
  return compare(work, () => {
    const data = randomData(LONG);
    const chunks = split(data, 64 * KiB);
    const options = checking ? { expect: sha256(data) } : {};
    async function ours(): Promise<string> {
      const stream = createDigestStream('sha256', options);
      await pump(chunks, stream);
      return stream.digest();
    }
    async function plain(): Promise<string> {
      const hash = createHash('sha256');
      const stream = new Transform({
        transform(chunk: Buffer, _encoding, done): void {
          hash.update(chunk);
          done(null, chunk);
        },
      });
      await pump(chunks, stream);
      return hash.digest('hex');
    }
    const atLeast = checking ? undefined : 0.95;
    return {
      bytes: LONG,
      ours,
      peers: [{ name: 'a Transform around `createHash`', run: plain, atLeast }],
    };
  });
}

type Crc = (data: Buffer) => number;

function crcCase(name: string, crc: Crc, peer: Crc): Case {
  return compare(`\`${name}\`, 1 MiB`, () => {
    const data = randomData(MiB);
    return {
      bytes: MiB,
      ours: () => crc(data),
      peers: [{ name: '@node-rs/crc32', run: () => peer(data), atLeast: 1 }],
    };
  });
}

function memoryCase(work: string, source: string): Case {
  const setUp = `
    import { Readable } from 'node:stream';
    import { pipeline } from 'node:stream/promises';
    import { createDigestStream, Digest, Hmac } from 'hashwright';
    const data = Buffer.alloc(64 * 1024);
    const short = data.subarray(0, 64);`;
  return ceiling(work, { of: 'added memory', atMost: 64, unit: 'MiB' }, () =>
    addedMemory(setUp, source),
  );
}

// From `head -c 4G /dev/zero | openssl dgst -sha256`.
const SHA256_OF_4_GIB = '8479e43911dc45e89f934fe48d01297e16f51d17aa561d4d1c216b1ae0fcddca';

const streamOf4GiB = `
  const stream = createDigestStream('sha256', { expect: '${SHA256_OF_4_GIB}' });
  await pipeline(Readable.from(Array(65536).fill(data)), stream.resume());`;

export const suite: Suite = {
  title: 'Digests, streams, HMAC and CRCs',
  cases: [
    compare('`hmac`, SHA-256, 64 B', () => {
      const [key, data] = [randomData(32), randomData(64)];
      const run = (): string => createHmac('sha256', key).update(data).digest('hex');
      return {
        ours: () => hmac('sha256', key, data),
        peers: [{ name: '`createHmac`', run, atLeast: 3.5 }],
      };
    }),
    compare('`hmacMany`, SHA-256, 1,000 of 64 B', () => {
      const [key, inputs] = [randomData(32), split(randomData(64_000), 64)];
      const run = (): string[] =>
        inputs.map((data) => createHmac('sha256', key).update(data).digest('hex'));
      return {
        ours: () => hmacMany('sha256', key, inputs),
        peers: [{ name: 'a `createHmac` loop', run }],
      };
    }),
    compare('`Digest`, 1,000 updates of 16 B', () => {
      const pieces = split(randomData(16_000), 16);
      // A loop each: one that saw both classes would be compiled worse than a user's.
      function ours(): string {
        const digest = new Digest('sha256');
        for (const piece of pieces) digest.update(piece);
        return digest.digest();
      }
      function run(): string {
        const hash = createHash('sha256');
        for (const piece of pieces) hash.update(piece);
        return hash.digest('hex');
      }
      return { ours, peers: [{ name: '`createHash`', run, atLeast: 2 }] };
    }),
    streamCase('`createDigestStream`, 256 MiB', false),
    streamCase('`createDigestStream` with `expect`, 256 MiB', true),
    compare('A resumable `Digest`, 256 MiB', () => {
      const pieces = split(randomData(LONG), 64 * KiB);
      return {
        bytes: LONG,
        ours: () => updateAll(new Digest('sha256', { resumable: true }), pieces),
        peers: [
          {
            name: '`createHash`',
            run: () => updateAll(createHash('sha256'), pieces),
            atLeast: 0.95,
          },
        ],
      };
    }),
    crcCase('crc32', crc32, nodeRs.crc32),
    crcCase('crc32c', crc32c, nodeRs.crc32c),
    memoryCase(
      'A million short `Digest`s in one loop',
      "for (let i = 0; i < 1e6; i++) new Digest('sha256').update(short).digest();",
    ),
    memoryCase(
      'A million short `Hmac`s in one loop',
      "for (let i = 0; i < 1e6; i++) new Hmac('sha256', short).update(short).digest();",
    ),
    memoryCase('`createDigestStream` with `expect`, 4 GiB', streamOf4GiB),
  ],
};
