// npm run bench -- [SUITE...] [--only REGEX] [--write]
import { readdirSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { Row, Suite } from './harness/case.js';
import { describeMachine, formatRow, TABLE_HEAD, writeResults } from './harness/report.js';

const { values, positionals } = parseArgs({
  options: { only: { type: 'string' }, write: { type: 'boolean' } },
  allowPositionals: true,
});
if (values.write && values.only) throw new Error('--write replaces whole tables; leave out --only');

const known = readdirSync(new URL('suites', import.meta.url))
  .filter((file) => file.endsWith('.js'))
  .map((file) => file.slice(0, -3));
const only = new RegExp(values.only ?? '');

console.log(describeMachine());
for (const name of positionals.length > 0 ? positionals : known) {
  if (!known.includes(name)) throw new Error(`no suite '${name}'; there are: ${known.join(', ')}`);
  const { suite }: { suite: Suite } = await import(`./suites/${name}.js`);
  console.log(`\n${suite.title}\n\n${TABLE_HEAD}`);
  const rows: Row[] = [];
  for (const benchmark of suite.cases.filter(({ work }) => only.test(work))) {
    for (const row of await benchmark.run()) {
      console.log(formatRow(row));
      rows.push(row);
    }
  }
  if (values.write) writeResults(name, suite.title, rows);
}
