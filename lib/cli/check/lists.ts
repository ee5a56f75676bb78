import { dirname, join, resolve } from 'node:path';
import { CheckRun, type OnResult, type RunOptions } from '../../checksums/check/run.js';
import type { ListReading } from '../../checksums/read/reader.js';
import { quote } from '../../core/escape.js';
import { isError } from '../../core/type-checks.js';
import type { TreeEntry } from '../../files/walk.js';
import { badGlob } from '../choice-flags.js';
import type { CheckFlags } from '../sum/flags.js';
import { describeError } from '../terminal.js';
import { labelOf, readList, remarksOn } from './read-list.js';
import { plural, type Reporter } from './reporter.js';

const fs = process.getBuiltinModule('node:fs');
const MAX_LOOKS_BESIDE = 1000;

export interface ListSettings extends RunOptions {
  flags: CheckFlags;
  algorithm: string | undefined;
}

async function reportReading(
  label: string,
  reading: ListReading,
  flags: CheckFlags,
  reporter: Reporter,
): Promise<void> {
  const { list, problems, problemCount } = reading;
  for (const { message } of problems) await reporter.fail(`${label}: ${message}`);
  if (problemCount > problems.length) {
    await reporter.fail(
      `${label}: ${plural(problemCount - problems.length, 'more line is', 'more lines are')} damaged`,
    );
  }
  for (const message of remarksOn(list)) await reporter.remark(`${label}: ${message}`);
  for (const line of flags.warn || flags.strict ? list.ignoredLines : []) {
    const message = `${label}: line ${line}: improperly formatted checksum line`;
    await (flags.strict ? reporter.fail(message) : reporter.remark(message));
  }
  // A title before the entries is usual. Text among them may be what is left of one.
  const firstLine = list.entries[0]?.line ?? Infinity;
  const odd = list.ignoredLines.filter((line) => flags.warn || flags.strict || line > firstLine);
  if (odd.length > 0)
    await reporter.remark(
      `WARNING: ${plural(odd.length, 'line is', 'lines are')} improperly formatted`,
    );
}

function* asEntries(paths: Iterable<string | Buffer>): Generator<TreeEntry> {
  for (const path of paths) yield { path };
}

async function checkList(
  list: string,
  reading: ListReading | Error,
  run: CheckRun,
  settings: ListSettings,
  reporter: Reporter,
): Promise<void> {
  const label = labelOf(list);
  if (isError(reading)) return reporter.fail(`${label}: ${describeError(reading, false)}`);
  await reportReading(label, reading, settings.flags, reporter);
  let beside: string | undefined;
  let looks = list === '-' ? MAX_LOOKS_BESIDE : 0;
  const onResult: OnResult = (result) => {
    const isMissing = result.status === 'missing' || result.status === 'skipped';
    if (isMissing && beside === undefined && looks++ < MAX_LOOKS_BESIDE) {
      if (fs.existsSync(join(dirname(list), result.path))) beside = result.path;
    }
    return reporter.result(result);
  };
  const faults = await run.checkEntries(reading.list.entries, list, onResult, (paths) =>
    reporter.writer.track([{ kind: 'named', entries: asEntries(paths) }]),
  );
  await reporter.summarize();
  for (const { message } of faults) await reporter.fail(`${label}: ${message}`);
  if (beside !== undefined) {
    await reporter.remark(
      `${quote(beside)} is missing here, but found beside the list; try --directory ${quote(dirname(list))}`,
    );
  }
}

export async function checkLists(
  lists: string[],
  settings: ListSettings,
  reporter: Reporter,
): Promise<void> {
  const run = new CheckRun(settings);
  const read = (list: string): Promise<ListReading | Error> =>
    readList(list, settings.algorithm, settings.root !== undefined).catch((error: Error) => error);
  const readings: (ListReading | Error)[] = [];
  for (const list of settings.exact ? lists : []) {
    if (list !== '-') run.allow(resolve(list));
    const reading = await read(list);
    if (!isError(reading)) await run.plan(reading.list.entries, list);
    readings.push(reading);
  }
  await run.chooseFiles().catch((error) => {
    throw badGlob(error);
  });
  for (const [i, list] of lists.entries())
    await checkList(list, readings[i] ?? (await read(list)), run, settings, reporter);
  const faults = await run.finish((result) => reporter.result(result));
  await reporter.summarize();
  for (const { message } of faults) await reporter.fail(message);
}
