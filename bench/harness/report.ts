import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { join } from 'node:path';
import type { Row } from './case.js';
import { root } from './processes.js';

export const TABLE_HEAD =
  '| Work | Against | Ours | Theirs | Ratio | Target |\n| --- | --- | --: | --: | --: | --- |';

export function describeMachine(): string {
  const { node, openssl } = process.versions;
  return `${cpus()[0]?.model}, ${availableParallelism()} cores, Node ${node}, OpenSSL ${openssl}`;
}

export function formatRow({ work, against, ours, theirs, ratio, target, met }: Row): string {
  const times = ratio === undefined ? '' : `${ratio.toFixed(ratio < 10 ? 2 : 1)}x`;
  const verdict = met === false ? `${target}, **missed**` : target;
  return `| ${[work, against, ours, theirs, times, verdict].join(' | ')} |`;
}

/** Replaces a suite's table in docs/performance.md, or adds it at the end. */
export function writeResults(name: string, title: string, rows: Row[]): void {
  const path = join(root, 'docs/performance.md');
  const [open, close] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`];
  const table = [open, `### ${title}`, '', TABLE_HEAD, ...rows.map(formatRow), '', close].join(
    '\n',
  );
  const page = readFileSync(path, 'utf8');
  const [start, end] = [page.indexOf(open), page.indexOf(close) + close.length];
  writeFileSync(
    path,
    start < 0 ? `${page}\n${table}\n` : page.slice(0, start) + table + page.slice(end),
  );
}
