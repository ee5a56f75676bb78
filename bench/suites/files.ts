import { createHash, hash as nodeHash } from 'node:crypto';
import {
  createReadStream,
  readdirSync,
  readFileSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { stat } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { hashFile as hashaFile } from 'hasha';
import { hashFile, hashFiles, hashParts, hashTree } from 'hashwright';
import { type Case, ceiling, type Suite } from '../harness/case.js';
import { compare, type Peer } from '../harness/compare.js';
import { fileSet, GiB, KiB, MiB, oneFile, scratchDirectory } from '../harness/inputs.js';
import { addedMemory, hasProgram, output } from '../harness/processes.js';
import { MIXED_TREE, mixedTree, sortedDigests, treePrograms } from '../harness/trees.js';

async function ours(paths: string[]): Promise<string[]> {
  const digests: string[] = [];
  for await (const { digest } of hashFiles('sha256', paths)) digests.push(digest);
  return digests;
}

async function streamed(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return hash.digest('hex');
}

async function sixteenAtOnce(
  paths: string[],
  hashOne: (path: string) => Promise<string>,
): Promise<string[]> {
  const digests: string[] = [];
  const queue = paths.entries();
  const drain = async (): Promise<void> => {
    for (const [i, path] of queue) digests[i] = await hashOne(path);
  };
  await Promise.all(Array.from({ length: 16 }, drain));
  return digests;
}

/** A program on every core, each process with an equal number of files. */
function programs(paths: string[], opensslAtLeast?: number): Peer[] {
  const processes = Math.min(availableParallelism(), paths.length);
  const perProcess = Math.ceil(paths.length / processes);
  const commands = [['openssl', 'dgst', '-sha256', '-r'], ['sha256sum'], ['rhash', '--sha256']];
  return commands
    .filter(([program = '']) => hasProgram(program))
    .map(([program = '', ...flags]) => ({
      name: `\`${program === 'openssl' ? 'openssl dgst' : program}\`${processes > 1 ? ' on every core' : ''}`,
      atLeast: program === 'openssl' ? opensslAtLeast : undefined,
      async run() {
        const runs = Array.from({ length: processes }, (_, i) =>
          output(program, [...flags, ...paths.slice(i * perProcess, (i + 1) * perProcess)]),
        );
        return (await Promise.all(runs)).join('').match(/^[0-9a-f]{64}/gm);
      },
    }));
}

const small = compare('20,000 files of 4 KiB', () => {
  const { paths } = fileSet(20_000, 4 * KiB);
  const loop = (): string[] => paths.map((path) => nodeHash('sha256', readFileSync(path)));
  return {
    ours: () => ours(paths),
    peers: [
      { name: 'a `readFileSync` loop', run: loop, atLeast: 2 },
      { name: '16 streams at once', run: () => sixteenAtOnce(paths, streamed), atLeast: 15 },
      ...programs(paths),
    ],
  };
});

const medium = compare('64 files of 8 MiB', () => {
  const { paths, bytes } = fileSet(64, 8 * MiB);
  const hasha = (path: string): Promise<string> => hashaFile(path, { algorithm: 'sha256' });
  return {
    ours: () => ours(paths),
    peers: [
      { name: '16 streams at once', run: () => sixteenAtOnce(paths, streamed), atLeast: 2.5 },
      { name: 'hasha, 16 at once', run: () => sixteenAtOnce(paths, hasha) },
      ...programs(paths, 1.4),
    ],
    bytes,
  };
});

const tree = compare(`\`hashTree\`, ${MIXED_TREE}`, () => {
  const set = mixedTree();
  const { directory } = set;
  async function walk(): Promise<string[]> {
    const digests: string[] = [];
    for await (const { digest } of hashTree('sha256', directory)) digests.push(digest);
    return digests;
  }
  const loop = (folder: string): string[] =>
    readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = `${folder}/${entry.name}`;
      return entry.isDirectory() ? loop(path) : nodeHash('sha256', readFileSync(path));
    });
  return {
    ours: walk,
    peers: [
      { name: 'a `readdirSync` and `readFileSync` loop', run: () => loop(directory) },
      ...treePrograms(set),
    ],
    normalize: sortedDigests,
  };
});

const large = compare('One file of 512 MiB', () => {
  const { paths, bytes } = fileSet(1, 512 * MiB);
  return {
    ours: async () => [await hashFile('sha256', paths[0] as string)],
    peers: programs(paths, 1.15),
    bytes,
  };
});

const PART = 8 * MiB;

async function etagByStream(path: string): Promise<string> {
  const digests: Buffer[] = [];
  // Reads of a whole part are the stream's fastest setting, and save cutting chunks.
  for await (const part of createReadStream(path, { highWaterMark: PART })) {
    digests.push(createHash('md5').update(part).digest());
  }
  return `${nodeHash('md5', Buffer.concat(digests))}-${digests.length}`;
}

const etag = compare('ETag of 1 GiB in 8 MiB parts', () => {
  const path = oneFile(GiB);
  return {
    ours: async () => (await hashParts('md5', path, { partSize: PART })).combined,
    peers: [{ name: '`createHash` over a stream', run: () => etagByStream(path), atLeast: 5 }],
    bytes: GiB,
  };
});

function memory(work: string, atMost: number, source: () => string): Case {
  return ceiling(work, { of: 'added memory', atMost, unit: 'MiB' }, () =>
    addedMemory("import { hashFile, hashFiles, hashParts } from 'hashwright';", source()),
  );
}

function sparseFile(size: number): string {
  const path = join(scratchDirectory(), 'sparse');
  writeFileSync(path, '');
  truncateSync(path, size);
  return path;
}

/** The 99th percentile, in milliseconds, of what `watch` records during work on small and large files. */
function duringFileWork(of: string, watch: () => () => Promise<number>): Case {
  return ceiling('During file work', { of, atMost: 10, unit: 'ms' }, async () => {
    const paths = [...fileSet(20_000, 4 * KiB).paths, ...fileSet(64, 8 * MiB).paths];
    const stop = watch();
    await Promise.all(
      [1, 2, 3, 4].map(async () => {
        for await (const { path, size } of hashFiles('sha256', paths)) {
          if (size > MiB && size !== statSync(path).size) throw new Error(`${path} was cut short`);
        }
      }),
    );
    return stop();
  });
}

function watchEventLoop(): () => Promise<number> {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  return async () => {
    delays.disable();
    return delays.percentile(99) / 1e6;
  };
}

function watchStat(): () => Promise<number> {
  const times: number[] = [];
  let watching = true;
  const loop = (async () => {
    while (watching) {
      const start = performance.now();
      await stat('.');
      times.push(performance.now() - start);
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
  })();
  return async () => {
    watching = false;
    await loop;
    return times.sort((a, b) => a - b)[Math.floor(times.length * 0.99)] ?? Number.NaN;
  };
}

export const suite: Suite = {
  title: 'Files in a warm cache, on all cores (SHA-256, but for the ETag)',
  cases: [
    small,
    medium,
    tree,
    large,
    etag,
    memory(
      'ETag of 1 GiB',
      128,
      () => `await hashParts('md5', ${JSON.stringify(oneFile(GiB))}, { partSize: ${PART} });`,
    ),
    memory(
      'A file over 4 GiB',
      64,
      () => `await hashFile('sha256', ${JSON.stringify(sparseFile(4 * GiB + MiB))});`,
    ),
    memory(
      'A million paths from a generator',
      128,
      () => `
      function* paths() { for (let i = 0; i < 1e6; i++) yield ${JSON.stringify(oneFile(100))}; }
      for await (const { size } of hashFiles('sha256', paths())) if (size !== 100) throw new Error('size');`,
    ),
    duringFileWork("the event loop's delay, p99", watchEventLoop),
    duringFileWork('`fs.stat`, p99', watchStat),
  ],
};
