import { basename, join } from 'node:path';
import type { Case, Suite } from '../harness/case.js';
import { type FileSet, fileSet, KiB, MiB } from '../harness/inputs.js';
import { bin, compiled, hasProgram, output } from '../harness/processes.js';
import { canMount, mountSlowly } from '../harness/slow-mount.js';
import { MIXED_TREE, mixedTree, sortedDigests, sumOfTree, treePrograms } from '../harness/trees.js';
import { compareTrials, type Trial, timed } from '../harness/trials.js';

const DELAY_MS = 2;

const digestsFrom = (run: () => unknown, prepare?: () => unknown): Trial =>
  timed(async () => sortedDigests(await run()), prepare);

const sum = (args: string[], env: Record<string, string> = {}): Promise<string> =>
  output(process.execPath, [bin, 'sum', ...args], { env });

/** `xargs` with as many files for each process as suit it best here. */
async function bestXargs(
  directory: string,
  files: number,
  prepare?: () => unknown,
): Promise<{ name: string; run: Trial }> {
  const shares = [1, 2, 4, 8].map((turns) => Math.ceil(files / 64 / turns));
  const tried: { name: string; run: Trial; time: number }[] = [];
  for (const share of new Set(shares)) {
    const script = `find "$0" -type f -print0 | xargs -0 -P64 -n${share} sha256sum`;
    const run = digestsFrom(() => output('sh', ['-c', script, directory]), prepare);
    const time = Math.min(...(await run()).milliseconds, ...(await run()).milliseconds);
    tried.push({ name: `\`find\` and \`xargs -P64 -n${share} sha256sum\``, run, time });
  }
  return tried.reduce((best, next) => (next.time < best.time ? next : best));
}

function slowTree(backend: string, rounds: number, atLeast: number[]): Case {
  const work = `\`sum -r\`, 2,000 files of 4 KiB, slow mount, \`${backend}\` back end`;
  return compareTrials(work, async () => {
    const source = fileSet(2000, 4 * KiB).directory;
    const { directory, unmount } = await mountSlowly(source, { delayMs: DELAY_MS });
    return {
      ours: digestsFrom(() => sum(['-r', directory], { HASHWRIGHT_BACKEND: backend })),
      peers: [{ ...(await bestXargs(directory, 2000)), atLeast }],
      rounds,
      cleanUp: unmount,
    };
  });
}

const slowFile = compareTrials('`sum`, one file of 64 MiB, slow mount', async () => {
  const [source = ''] = fileSet(1, 64 * MiB).paths;
  const { directory, unmount } = await mountSlowly(join(source, '..'), { delayMs: DELAY_MS });
  const path = join(directory, basename(source));
  return {
    ours: digestsFrom(() => sum([path])),
    peers: [{ name: '`sha256sum`', run: digestsFrom(() => output('sha256sum', [path])) }],
    rounds: 5,
    cleanUp: unmount,
  };
});

function coldTree(label: string, files: () => FileSet): Case {
  return compareTrials(`\`sum -r\`, ${label}, cold cache`, async () => {
    const set = files();
    const evict = (): Promise<string> => output(compiled('evict'), [set.directory]);
    const programs = treePrograms(set).map(({ name, run }) => ({
      name,
      run: digestsFrom(run, evict),
    }));
    return {
      ours: digestsFrom(() => sum(['-r', set.directory]), evict),
      peers: [await bestXargs(set.directory, set.paths.length, evict), ...programs],
      rounds: 5,
    };
  });
}

const hasTools = process.platform === 'linux' && ['sha256sum', 'c++'].every(hasProgram);
const mounts = hasTools && canMount();
if (!mounts) console.warn('The rows of the slow mount need libfuse 3 and the right to mount.');

const slow = [slowTree('native', 5, [1]), slowTree('node', 3, []), slowFile];
const cold = [
  coldTree('8,000 files of 4 KiB', () => fileSet(8000, 4 * KiB)),
  coldTree('64 files of 8 MiB', () => fileSet(64, 8 * MiB)),
];

export const suite: Suite = {
  title: `Slow, cold and warm storage (on the slow mount, each request takes ${DELAY_MS} ms)`,
  cases: [
    ...(mounts ? slow : []),
    ...(hasTools ? cold : []),
    sumOfTree('8,000 files of 4 KiB, warm', () => fileSet(8000, 4 * KiB), 0.9),
    sumOfTree('40,000 files of 4 KiB, warm', () => fileSet(40_000, 4 * KiB), 1.4),
    sumOfTree(`${MIXED_TREE}, warm`, mixedTree, 1.4),
  ],
};
