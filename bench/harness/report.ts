// Results as Markdown: for the terminal, with their targets, and for docs/benchmarks.md, without.
import { availableParallelism, cpus } from 'node:os';
import { backend } from 'hashwright';
import type { Row } from './case.js';

/** The features that decide which kernels run. A model's name alone often does not tell them. */
const FEATURE_NAMES: Record<string, string> = {
  'sha-ni': 'SHA-NI',
  avx2: 'AVX2',
  avx512: 'AVX-512',
};

export function describeMachine(): string {
  const features = backend().cpuFeatures.flatMap((feature) => FEATURE_NAMES[feature] ?? []);
  const forced = ['HASHWRIGHT_BACKEND', 'HASHWRIGHT_KERNEL']
    .filter((name) => process.env[name])
    .map((name) => `${name}=${process.env[name]}`);
  return [
    features.length > 0 ? `${cpus()[0]?.model} (${features.join(', ')})` : cpus()[0]?.model,
    `${availableParallelism()} cores`,
    `Node ${process.versions.node}`,
    `OpenSSL ${process.versions.openssl}`,
    ...forced,
  ].join(', ');
}

const PAGE_HEAD = '| Work | Against | Ours | Theirs | Ratio |\n| --- | --- | --: | --: | --: |';

export const TERMINAL_HEAD =
  '| Work | Against | Ours | Theirs | Ratio | Target |\n| --- | --- | --: | --: | --: | --- |';

function pageRow({ work, against, ours, theirs, ratio }: Row): string {
  const times = ratio === undefined ? '' : `${ratio.toFixed(ratio < 10 ? 2 : 1)}x`;
  return `| ${[work, against, ours, theirs, times].join(' | ')} |`;
}

export function terminalRow(row: Row): string {
  return `${pageRow(row)} ${row.target ?? ''}${row.met === false ? ', **missed**' : ''} |`;
}

export interface Results {
  suite: string;
  title: string;
  machine: string;
  rows: Row[];
}

/**
 * Gives the page with one suite's section replaced, or added in the order of the suites' names.
 * With `keep`, that section's tables from other machines stay.
 */
export function updatePage(page: string, results: Results, keep: boolean): string {
  const { suite, title, machine, rows } = results;
  const [introduction = '', ...sections] = page.split(/^(?=<!-- suite: )/m);
  const marker = `<!-- suite: ${suite} -->\n`;
  const caption = `Measured on ${machine}.\n`;

  const old = sections.find((section) => section.startsWith(marker)) ?? '';
  const oldTables = old.split(/^(?=Measured on )/m).slice(1);
  const kept = keep ? oldTables.filter((table) => !table.startsWith(caption)) : [];
  const table = [caption, PAGE_HEAD, ...rows.map(pageRow)].join('\n');
  const section = paragraphs([`${marker}## ${title}`, ...kept, table]);

  const others = sections.filter((other) => other !== old);
  return paragraphs([introduction, ...[...others, section].sort()]);
}

function paragraphs(parts: string[]): string {
  return `${parts.map((part) => part.trim()).join('\n\n')}\n`;
}
