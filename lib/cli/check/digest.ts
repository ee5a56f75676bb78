// `hashwright check FILE --digest VALUE`

import { Guesses } from '../../checksums/check/guesses.js';
import { checkParameters, impliedAlgorithm } from '../../checksums/check/parameters.js';
import { type EntryOutcome, judge } from '../../checksums/check/verdict.js';
import type { ChecksumEntry } from '../../checksums/entry.js';
import { usualAlgorithm } from '../../checksums/read/algorithm-hints.js';
import { ungroupDigest } from '../../checksums/read/dialects/gpg.js';
import { readDigestText, resolveTag, reverseHex } from '../../checksums/read/digest-text.js';
import type { Algorithm } from '../../core/algorithms.js';
import { invalidState, messageOf } from '../../core/errors.js';
import { isError } from '../../core/type-checks.js';
import { Base } from '../../files/base-directory.js';
import { parseDigests, strongestOf } from '../../hash/notation.js';
import { usageError } from '../command.js';
import { type Input, singleInput } from '../sum/inputs.js';
import { localEngine, resultsOf } from '../sum/results.js';
import type { ListSettings } from './lists.js';
import type { Reporter } from './reporter.js';

interface Expected {
  algorithm: Algorithm;
  guessed: boolean;
  /** In hex. An integrity string may offer several, of which one must match. */
  digests: string[];
  parts: number | undefined;
}

function readExpected(value: string, forcedName: string | undefined): Expected {
  // An ETag comes in quotes, which JSON and XML escape once more.
  const text = value.trim().replace(/^(?:["'\\]|&quot;){1,3}|(?:["'\\]|&quot;){1,3}$/g, '');
  if (text.startsWith('W/"'))
    throw usageError('--digest is a weak ETag, which is no digest of the content');
  const tag = forcedName === undefined ? undefined : resolveTag(forcedName);
  const forced = tag?.algorithm;
  const multipart = readDigestText(text);
  const fits = (size: number): boolean =>
    forced ? size === forced.digestSize : usualAlgorithm(size * 2) !== undefined;
  const parts = multipart?.parts;
  let stated: ReturnType<typeof parseDigests>;
  try {
    stated = parseDigests(
      parts ? multipart?.hex : (ungroupDigest(text) ?? text.replace(/^XXH3_/, 'xxh3:')),
      '--digest',
      fits,
      forced && `${forced.name} gives ${forced.digestSize}`,
    );
  } catch (error) {
    throw usageError(messageOf(error));
  }
  // As in a browser, the strongest of several counts.
  const strongest = strongestOf(stated);
  const algorithm = (forced ??
    strongest.algorithm ??
    usualAlgorithm(strongest.bytes.length * 2)) as Algorithm;
  const digests = stated
    .filter(
      (entry) =>
        (entry.algorithm ?? algorithm) === algorithm && entry.bytes.length === algorithm.digestSize,
    )
    .map(({ bytes }) => Buffer.from(bytes).toString('hex'))
    .map((hex) => (tag?.isReversed ? reverseHex(hex) : hex));
  if (digests.length === 0)
    throw usageError(`--digest holds no ${algorithm.name} digest of ${algorithm.digestSize} bytes`);
  return { algorithm, guessed: !forced && !strongest.algorithm, digests, parts };
}

async function examine(
  entry: ChecksumEntry,
  settings: ListSettings,
  { writer }: Reporter,
): Promise<EntryOutcome> {
  const { root, threads, ioDepth, partSize, parameters } = settings;
  const { path: file, algorithm, parts } = entry;
  const isConfined = root !== undefined && file !== '-';
  const path = isConfined ? new Base(root).resolve(file) : file;
  if (isError(path)) return { error: path };
  const inputs: Input[] = isConfined
    ? [{ kind: 'tree', entries: [{ path }] }]
    : [singleInput(file)];
  const control = { signal: writer.signal, threads, ioDepth, onProgress: writer.track(inputs) };
  if (parts !== undefined) {
    if (file === '-') throw usageError('a multipart checksum needs a named file');
    const { readMultipart } = await import('../../checksums/check/multipart.js');
    return readMultipart(entry, path, {
      ...control,
      ...parameters,
      partSize,
      noFollow: isConfined,
    });
  }
  for await (const results of resultsOf(inputs, localEngine, {
    ...control,
    algorithms: algorithm,
    output: 'hex',
    parameters,
  })) {
    for await (const result of results) {
      if (result.error || result.digest === entry.digest || !entry.guessed || file === '-')
        return result as EntryOutcome;
      const options = { ...control, noFollow: isConfined };
      const size = result.size as number;
      const wrongGuess = await new Guesses().explain(entry, path, size, options);
      return { size, digest: result.digest as string, wrongGuess };
    }
  }
  throw invalidState('the file was not read');
}

export async function checkDigest(
  file: string,
  value: string,
  settings: ListSettings,
  reporter: Reporter,
): Promise<void> {
  const { algorithm, guessed, digests, parts } = readExpected(value, settings.algorithm);
  const entry: ChecksumEntry = {
    path: file,
    algorithm: algorithm.name,
    digest: digests[0] as string,
    line: 1,
    guessed,
    parts,
  };
  if (digests.length > 1 && impliedAlgorithm(settings.parameters)) {
    throw usageError('with a key or a context, --digest must hold one digest');
  }
  checkParameters([entry], settings.parameters);
  const outcome = await examine(entry, settings, reporter);
  if (!outcome.error)
    entry.digest = digests.find((digest) => digest === outcome.digest) ?? entry.digest;
  const { line: _, ...result } = judge(entry, outcome, settings.parameters);
  await reporter.result(result);
  if (result.status === 'mismatch' && result.actual && parts === undefined) {
    await reporter.remark(`${file}: its ${algorithm.name} is ${result.actual}`);
  }
  await reporter.summarize();
}
