import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { terminalRow, updatePage } from '../../.out/bench/harness/report.js';
import { root } from '../support/needs.js';

const row = (work) => ({
  work,
  against: 'a loop',
  ours: '2 ms',
  theirs: '3 ms',
  ratio: 1.5,
  target: '≥ 2x',
  met: false,
});

const write = (page, suite, machine, work, keep = false) =>
  updatePage(page, { suite, title: `About ${suite}`, machine, rows: [row(work)] }, keep);

const outline = (page) => page.match(/^## .*|^Measured on .*|(?<=^\| )[a-z]+(?= \|)/gm);

it('shows targets in the terminal, and not on the page', () => {
  expect(terminalRow(row('old'))).toBe('| old | a loop | 2 ms | 3 ms | 1.50x | ≥ 2x, **missed** |');
  expect(write('# Title\n', 'lanes', 'A', 'old')).toBe(`# Title

<!-- suite: lanes -->
## About lanes

Measured on A.

| Work | Against | Ours | Theirs | Ratio |
| --- | --- | --: | --: | --: |
| old | a loop | 2 ms | 3 ms | 1.50x |
`);
});

it('replaces one suite, and keeps its tables from other machines only if asked', () => {
  const before = write(write('# Title\n', 'net', 'A', 'other'), 'lanes', 'A', 'old');
  const net = ['## About net', 'Measured on A.', 'other'];
  expect(outline(write(before, 'lanes', 'B', 'new'))).toEqual([
    ...['## About lanes', 'Measured on B.', 'new'],
    ...net,
  ]);
  expect(
    outline(write(write(before, 'lanes', 'B', 'new', true), 'lanes', 'B', 'newer', true)),
  ).toEqual([...['## About lanes', 'Measured on A.', 'old', 'Measured on B.', 'newer'], ...net]);
});

it('leaves the rest of the published page as it is', () => {
  const page = readFileSync(join(root, 'docs/benchmarks.md'), 'utf8');
  expect(write(page, 'zzz', 'A', 'new').slice(0, page.length)).toBe(page);
});
