import { createHash, hash as nodeHash } from 'node:crypto';
import { sha256 as nobleSha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { createSHA256 } from 'hash-wasm';
import { hashSync as hashaSync } from 'hasha';
import { hash, hashChunks, hashMany } from 'hashwright';
import type { Case, Suite } from '../harness/case.js';
import { compare, type Peer } from '../harness/compare.js';
import { KiB, MiB, randomData } from '../harness/inputs.js';

type HexOf = (message: Buffer) => string;

/** Each peer at its best: one call per message, to hex. */
async function peers(
  atLeast: number | undefined,
  work: (hexOf: HexOf) => unknown,
  all = true,
): Promise<Peer[]> {
  const wasm = await createSHA256();
  const references: Record<string, HexOf> = {
    createHash: (message) => createHash('sha256').update(message).digest('hex'),
    hasha: (message) => hashaSync(message, { algorithm: 'sha256' }),
    'hash-wasm': (message) => wasm.init().update(message).digest('hex'),
    '@noble/hashes': (message) => bytesToHex(nobleSha256(message)),
  };
  const fastest: HexOf = (message) => nodeHash('sha256', message);
  return [
    { name: '`crypto.hash`', run: () => work(fastest), atLeast },
    ...Object.entries(all ? references : {}).map(([name, hexOf]) => ({
      name,
      run: () => work(hexOf),
    })),
  ];
}

function single(label: string, size: number, atLeast: number): Case {
  return compare(`\`hash\`, ${label}`, async () => {
    const data = randomData(size);
    return {
      ours: () => hash('sha256', data),
      peers: await peers(atLeast, (hexOf) => hexOf(data)),
      ...(size >= MiB && { bytes: size }),
    };
  });
}

function chunks(label: string, size: number, count: number, atLeast: number): Case {
  return compare(`\`hashChunks\`, ${label} each`, async () => {
    const data = randomData(size * count);
    // The peers' views are cut beforehand, and not timed.
    const messages = Array.from({ length: count }, (_, i) =>
      data.subarray(i * size, (i + 1) * size),
    );
    return {
      ours: () => hashChunks('sha256', data, size),
      peers: await peers(atLeast, (hexOf) => messages.map(hexOf), false),
      normalize: (result) =>
        Array.isArray(result) ? result.join('') : (result as Buffer).toString('hex'),
      bytes: data.length,
    };
  });
}

const mixed = compare('`hashMany`, 100 B to 4 KiB mixed', async () => {
  const span = 4 * KiB - 100 + 1;
  const messages = Array.from({ length: 4000 }, (_, i) =>
    randomData(100 + ((i * 2654435761) % span)),
  );
  return {
    ours: () => hashMany('sha256', messages),
    peers: await peers(1.5, (hexOf) => messages.map(hexOf)),
    bytes: messages.reduce((total, { length }) => total + length, 0),
  };
});

export const suite: Suite = {
  title: 'SHA-256 of buffers, on one thread',
  cases: [
    single('64 B', 64, 1.4),
    single('64 MiB', 64 * MiB, 0.97),
    chunks('64 B', 64, 16384, 6),
    chunks('64 KiB', 64 * KiB, 256, 1.6),
    mixed,
  ],
};
