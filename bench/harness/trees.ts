// A directory tree as people have them, and the programs that they hash one with.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Case } from './case.js';
import { compare, type Peer } from './compare.js';
import { type FileSet, randomData, scratchDirectory } from './inputs.js';
import { bin, hasProgram, output } from './processes.js';

const FILES = 40_000;
const FILES_PER_FOLDER = 10;
const BRANCHING = 4;

export const MIXED_TREE = 'a tree of 40,000 files in 4,000 folders';

/** Log-logistic, like installed packages: half are under 2 KiB, and the largest has 25 MiB. */
function sizeAt(index: number): number {
  const rank = (((index * 7919) % FILES) + 0.5) / FILES;
  return Math.round(2048 * (rank / (1 - rank)) ** (1 / 1.2));
}

let tree: FileSet | undefined;

export function mixedTree(): FileSet {
  if (tree !== undefined) return tree;
  const directory = scratchDirectory();
  const folders = [directory];
  while (folders.length < FILES / FILES_PER_FOLDER) {
    const parent = folders[Math.floor((folders.length - 1) / BRANCHING)] as string;
    const folder = join(parent, `folder-${folders.length}`);
    mkdirSync(folder);
    folders.push(folder);
  }
  let bytes = 0;
  const paths = Array.from({ length: FILES }, (_, i) => {
    const path = join(folders[i % folders.length] as string, `file-${i}.bin`);
    writeFileSync(path, randomData(sizeAt(i)));
    bytes += sizeAt(i);
    return path;
  });
  // Writing back later would compete with the measurement.
  if (hasProgram('sync')) execFileSync('sync');
  tree = { directory, paths, bytes };
  return tree;
}

/** Each lists the tree itself. `xargs` gets enough batches to keep every core busy to the end. */
export function treePrograms({ directory, paths }: FileSet, opensslAtLeast?: number): Peer[] {
  const cores = availableParallelism();
  const batch = Math.ceil(paths.length / cores / 8);
  // Processes that share a pipe would cut into each other's lines.
  const script = `find "$0" -type f -print0 | xargs -0 -P${cores} -n${batch} \
    sh -c 'exec openssl dgst -sha256 -r -out "$0/$$" "$@"' "$1" && cat "$1"/*`;
  const peers = {
    openssl: {
      name: '`find` and `openssl dgst` on every core',
      atLeast: opensslAtLeast,
      run: () => output('sh', ['-c', script, directory, scratchDirectory()]),
    },
    rhash: { name: '`rhash -r`', run: () => output('rhash', ['--sha256', '-r', directory]) },
  };
  return Object.entries(peers).flatMap(([program, peer]) => (hasProgram(program) ? peer : []));
}

export function sortedDigests(result: unknown): string[] | undefined {
  return (Array.isArray(result) ? result : String(result).match(/^[0-9a-f]{64}/gm))?.toSorted();
}

export function sumOfTree(label: string, files: () => FileSet, opensslAtLeast?: number): Case {
  return compare(`\`sum -r\`, ${label}`, () => {
    const set = files();
    return {
      ours: () => output(process.execPath, [bin, 'sum', '-r', set.directory]),
      peers: treePrograms(set, opensslAtLeast),
      normalize: sortedDigests,
    };
  });
}
