import { type Data, isBinary } from '../core/bytes.js';
import { HashwrightError, invalidType, invalidValue, messageOf } from '../core/errors.js';
import { escapeText, quote } from '../core/escape.js';
import { checkFlag, checkInteger, knownOptions, optionsObject } from '../core/options.js';
import type { ParameterOptions } from '../core/parameters.js';
import { type Path, toFilePath } from '../core/paths.js';
import { CHOICE_OPTIONS, type FileChoice } from '../files/choice.js';
import { type IoOptions, readOptions, type WorkControl } from '../hash/work-options.js';
import { copyParameters, impliedAlgorithm } from './check/parameters.js';
import { CheckRun } from './check/run.js';
import type { CheckResult } from './check/verdict.js';
import { copyChoice } from './choice.js';
import { type ChecksumList, lastComponent, type ParseOptions } from './entry.js';
import { emptyList } from './errors.js';
import { type GivenEntries, toEntries } from './given-entries.js';
import { parseChecksums } from './read/reader.js';

/** The options that choose files need `exact`, and only decide what counts as unlisted. */
export interface CheckOptions
  extends ParseOptions,
    WorkControl,
    IoOptions,
    ParameterOptions,
    FileChoice {
  /** Names start here, and none may lead outside. Without it they start at the current directory. */
  root?: Path | undefined;
  /** Skips missing files, so long as one file is verified. */
  ignoreMissing?: boolean | undefined;
  /** Checks just these names, each of which must be listed and present. */
  only?: string | readonly string[] | undefined;
  /** Also fails on files in the tree that are not listed, other than the list's own `name`. */
  exact?: boolean | undefined;
  /** For multipart checksums. Without it, the list's own or the common sizes are tried. */
  partSize?: number | undefined;
}

export interface CheckReport {
  /** One per entry, in the list's order. Each is `ok` or `skipped`. */
  results: CheckResult[];
  /** Set if the list carried a signature, which was not verified. */
  signed: ChecksumList['signed'];
}

/** Some file failed its check. */
export class ChecksumsError extends HashwrightError {
  /** @internal */
  static override readonly hashwrightClass = 'ChecksumsError';
  /** Every result, the good ones too. */
  readonly results: CheckResult[];

  /** @internal */
  constructor(results: CheckResult[], failures: CheckResult[]) {
    const [{ path, status, error, detail }] = failures as [CheckResult];
    const cause = error ? messageOf(error) : detail;
    super(
      'ERR_HASHWRIGHT_CHECK_FAILED',
      `${failures.length} of ${results.length} checks failed; the first is ${quote(path)}: ${status}${cause ? ` (${escapeText(cause)})` : ''}`,
    );
    this.results = results;
  }

  override get name(): string {
    return 'ChecksumsError';
  }
}

const optionNames: readonly string[] = [
  'algorithm',
  'name',
  'root',
  'ignoreMissing',
  'only',
  'exact',
  'include',
  'exclude',
  'gitignore',
  'followLinks',
  'partSize',
  'seed',
  'key',
  'context',
  'signal',
  'onProgress',
  'threads',
  'ioDepth',
] satisfies (keyof CheckOptions)[];

/** Ignoring a misspelt option would quietly lift the confinement, or skip a check. */
function checkOptions(options: CheckOptions | undefined): CheckOptions {
  const misnamed = ['directory', 'cwd'].find((key) => key in optionsObject(options));
  if (misnamed) throw invalidValue(`there is no option '${misnamed}'; use 'root'`);
  return readOptions<CheckOptions>(knownOptions(options, optionNames), optionNames);
}

function checkOnly(only: CheckOptions['only']): readonly string[] | undefined {
  const names = typeof only === 'string' ? [only] : only;
  if (names === undefined) return undefined;
  if (!Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
    throw invalidType('only', 'a name or an array of names', only);
  }
  if (names.length === 0) throw invalidValue('only is empty, so nothing would be checked');
  return names;
}

function checkChoice(given: CheckOptions): FileChoice {
  const choice = copyChoice(given);
  const name = CHOICE_OPTIONS.find((option) => choice[option as keyof FileChoice]);
  if (name === undefined || given.exact) return choice;
  throw invalidValue(`${name} only decides what counts as unlisted, so it needs exact: true`);
}

/**
 * Checks files against a list's content, or against entries. Resolves only if every check passed
 * and there was at least one; a failed file rejects with a `ChecksumsError`.
 */
export async function checkChecksums(
  list: Data | GivenEntries,
  options?: CheckOptions,
): Promise<CheckReport> {
  const given = checkOptions(options);
  const {
    algorithm = impliedAlgorithm(given),
    name,
    root,
    partSize,
    signal,
    threads,
    ioDepth,
    onProgress,
  } = given;
  const run = new CheckRun({
    root: root === undefined ? undefined : toFilePath(root, 'root'),
    ignoreMissing: checkFlag('ignoreMissing', given.ignoreMissing),
    exact: checkFlag('exact', given.exact),
    choice: checkChoice(given),
    only: checkOnly(given.only),
    partSize: partSize === undefined ? undefined : checkInteger('partSize', partSize, 1),
    parameters: copyParameters(given),
    signal,
    threads,
    ioDepth,
    onProgress,
  });
  if (name !== undefined && typeof name !== 'string') throw invalidType('name', 'a string', name);
  const { entries, signed } =
    typeof list === 'string' || isBinary(list)
      ? parseChecksums(list, {
          algorithm,
          name: name && root !== undefined ? lastComponent(name) : name,
        })
      : { entries: toEntries(list, algorithm), signed: (list as Partial<ChecksumList>).signed };
  if (entries.length === 0) throw emptyList(false);
  if (name) run.allow(name);
  const results: CheckResult[] = [];
  const collect = (result: CheckResult): undefined => void results.push(result);
  const [fault] = [
    ...(await run.checkEntries(entries, name ?? '', collect)),
    ...(await run.finish(collect)),
  ];
  const failures = results.filter(({ status }) => status !== 'ok' && status !== 'skipped');
  if (fault) throw fault;
  if (failures.length > 0) throw new ChecksumsError(results, failures);
  return { results, signed };
}
