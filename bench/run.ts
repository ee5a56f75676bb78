// npm run bench -- [SUITE...] [--only REGEX] [--write [--keep]]
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import type { Row, Suite } from './harness/case.js';
import { root } from './harness/processes.js';
import { describeMachine, TERMINAL_HEAD, terminalRow, updatePage } from './harness/report.js';

const PAGE = join(root, 'docs/benchmarks.md');

const { values, positionals } = parseArgs({
  options: { only: { type: 'string' }, write: { type: 'boolean' }, keep: { type: 'boolean' } },
  allowPositionals: true,
});
if (values.write && values.only) throw new Error('--write replaces whole tables; leave out --only');
if (values.keep && !values.write) throw new Error('--keep needs --write');

const known = readdirSync(new URL('suites', import.meta.url))
  .filter((file) => file.endsWith('.js'))
  .map((file) => file.slice(0, -3));
const only = new RegExp(values.only ?? '');

for (const name of positionals.length > 0 ? positionals : known) {
  if (!known.includes(name)) throw new Error(`no suite '${name}'; there are: ${known.join(', ')}`);
  const { suite }: { suite: Suite } = await import(`./suites/${name}.js`);
  const machine = [describeMachine(), ...(suite.versions ?? [])].join(', ');
  console.log(`\n${suite.title}\n${machine}\n\n${TERMINAL_HEAD}`);
  const rows: Row[] = [];
  for (const benchmark of suite.cases.filter(({ work }) => only.test(work))) {
    for (const row of await benchmark.run()) {
      console.log(terminalRow(row));
      rows.push(row);
    }
  }
  // A suite that could not run here leaves its published figures alone.
  if (values.write && rows.length > 0) {
    const results = { suite: name, title: suite.title, machine, rows };
    writeFileSync(PAGE, updatePage(readFileSync(PAGE, 'utf8'), results, values.keep === true));
  }
}
