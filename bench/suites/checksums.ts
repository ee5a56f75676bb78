import { createHash } from 'node:crypto';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Case, ceiling, type Suite } from '../harness/case.js';
import { compare, timeRatio } from '../harness/compare.js';
import { fileSet, KiB, MiB, oneFile, scratchDirectory } from '../harness/inputs.js';
import { bin, hasProgram, output } from '../harness/processes.js';
import { sumOfTree } from '../harness/trees.js';

const hashwright = (args: string[], cwd?: string): Promise<string> =>
  output(process.execPath, [bin, ...args], { cwd });

async function smallFiles(): Promise<{ cwd: string; list: string }> {
  const cwd = fileSet(20_000, 4 * KiB).directory;
  const list = join(scratchDirectory(), 'SHA256SUMS');
  await hashwright(['sum', '-r', '.', '-o', list], cwd);
  return { cwd, list };
}

/** Writes a list of `count` names, of which one is there. Its check gives the peak MiB. */
function longListCheck(count: number): () => Promise<number> {
  const cwd = scratchDirectory();
  const line = (name: string): string =>
    `${createHash('sha256').update(name).digest('hex')}  ${name}\n`;
  writeFileSync(join(cwd, 'present'), 'present');
  writeFileSync(join(cwd, 'list'), line('present'));
  for (let start = 0; start < count; start += 10_000) {
    const names = Array.from({ length: 10_000 }, (_, i) => `pool/${start}/package-${i}.tar.gz`);
    appendFileSync(join(cwd, 'list'), names.map(line).join(''));
  }
  const reportPeak = `process.on('exit', () => console.log(process.resourceUsage().maxRSS))`;
  const args = [
    '--import',
    `data:text/javascript,${reportPeak}`,
    bin,
    'check',
    '--ignore-missing',
    'list',
  ];
  return async () => {
    const [verdict, peakKiB] = (await output(process.execPath, args, { cwd })).split('\n');
    if (verdict !== 'present: OK') throw new Error(`the long list gave ${verdict}`);
    return Number(peakKiB) / KiB;
  };
}

const cases: Case[] = [
  ceiling(
    '`sum`, one small file',
    { of: 'the time of an empty Node program', atMost: 2, unit: 'x' },
    () => {
      const [file, empty] = [oneFile(4 * KiB), join(scratchDirectory(), 'empty.js')];
      writeFileSync(empty, '');
      return timeRatio(
        () => hashwright(['sum', file]),
        () => output(process.execPath, [empty]),
      );
    },
  ),
  sumOfTree('20,000 files of 4 KiB', () => fileSet(20_000, 4 * KiB)),
  sumOfTree('64 files of 8 MiB', () => fileSet(64, 8 * MiB)),
  ceiling(
    '`check`, 20,000 files of 4 KiB',
    { of: 'the time of `sum -r`', atMost: 1.2, unit: 'x' },
    async () => {
      const { cwd, list } = await smallFiles();
      return timeRatio(
        () => hashwright(['check', list], cwd),
        () => hashwright(['sum', '-r', '.'], cwd),
      );
    },
  ),
  ceiling('`check`, a million lines', { of: 'peak memory', atMost: 512, unit: 'MiB' }, () =>
    longListCheck(1_000_000)(),
  ),
  ceiling(
    '`check`, a million lines',
    { of: 'the time of 250,000 lines', atMost: 5, unit: 'x' },
    () => timeRatio(longListCheck(1_000_000), longListCheck(250_000)),
  ),
];

if (hasProgram('sha256sum')) {
  const beside = compare('`check`, 20,000 files of 4 KiB', async () => {
    const { cwd, list } = await smallFiles();
    const peer = {
      name: '`sha256sum -c`',
      atLeast: 2,
      run: () => output('sha256sum', ['-c', list], { cwd }),
    };
    return { ours: () => hashwright(['check', list], cwd), peers: [peer] };
  });
  cases.splice(-2, 0, beside);
}

export const suite: Suite = { title: 'The sum and check commands', cases };
