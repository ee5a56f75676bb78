import { Readable } from 'node:stream';
import { type ContentChunk, hashContentChunks } from 'hashwright';
import { ceiling, type Suite } from '../harness/case.js';
import { compare } from '../harness/compare.js';
import { gearLoopOnFile, gearLoopOnStream } from '../harness/gear-loop.js';
import { KiB, MiB, oneFile, randomData, sizeName } from '../harness/inputs.js';
import { addedMemory } from '../harness/processes.js';

const SIZE = 512 * MiB;
const PIECE = 64 * KiB;
const PEER = 'a JavaScript gear loop with `crypto.hash`';

async function ours(source: string | Readable, averageSize: number): Promise<ContentChunk[]> {
  const chunks: ContentChunk[] = [];
  for await (const chunk of hashContentChunks('sha256', source, { averageSize }))
    chunks.push(chunk);
  return chunks;
}

const file = (average: number) =>
  compare(`A file of ${sizeName(SIZE)}, chunks of ${sizeName(average)}`, () => {
    const path = oneFile(SIZE);
    return {
      ours: () => ours(path, average),
      peers: [{ name: PEER, run: () => gearLoopOnFile(path, average), atLeast: 3 }],
      bytes: SIZE,
    };
  });

const stream = (average: number) =>
  compare(`A stream of ${sizeName(SIZE)}, chunks of ${sizeName(average)}`, () => {
    const data = randomData(SIZE);
    const pieces = Array.from({ length: SIZE / PIECE }, (_, i) =>
      data.subarray(i * PIECE, (i + 1) * PIECE),
    );
    return {
      ours: () => ours(Readable.from(pieces), average),
      peers: [
        { name: PEER, run: () => gearLoopOnStream(Readable.from(pieces), average), atLeast: 3 },
      ],
      bytes: SIZE,
    };
  });

const memory = ceiling(
  `A file of ${sizeName(SIZE)}`,
  { of: 'added memory', atMost: 64, unit: 'MiB' },
  () =>
    addedMemory(
      "import { hashContentChunks } from 'hashwright';",
      `for await (const _ of hashContentChunks('sha256', ${JSON.stringify(oneFile(SIZE))}));`,
    ),
);

export const suite: Suite = {
  title: 'Content-defined chunks, on all cores (SHA-256; streams come in pieces of 64 KiB)',
  cases: [file(64 * KiB), file(16 * KiB), stream(64 * KiB), stream(16 * KiB), memory],
};
