// Where the results of `sum` come from. Nothing here prints.
import type { Progress } from '../../backend/backend.js';
import { throwIfAborted } from '../../core/abort.js';
import type { ParameterOptions } from '../../core/parameters.js';
import { type FileName, type NamedPath, namePath } from '../../core/paths.js';
import { type FailedFile, hashEntries } from '../../files/hash-entries.js';
import type { JobSource } from '../../files/pipeline.js';
import type { TreeEntry } from '../../files/walk.js';
import type { Input } from './inputs.js';

/** One algorithm gives a digest, and several a digest under each name. */
export type SumDigest = string | Record<string, string>;

export interface Summed extends NamedPath {
  /** A directory has none. */
  size?: number;
  digest: SumDigest;
  error?: undefined;
}

export type SumResult = Summed | FailedFile;

export interface SumJob {
  algorithms: string | string[];
  output: 'hex' | 'base64';
  parameters: ParameterOptions;
  threads: number | undefined;
  ioDepth: number | undefined;
  /** Set for the files of a tree, which must not turn out to be pipes. */
  regularOnly: boolean;
  signal: AbortSignal;
  onProgress: ((progress: Progress) => void) | undefined;
}

/** Gives one result per entry, in order. An entry that has an `error` gives that. */
export type Engine = (
  entries: Iterable<TreeEntry> | AsyncIterable<TreeEntry>,
  job: SumJob,
  jobs?: JobSource,
) => AsyncIterable<SumResult>;

export const localEngine: Engine = (entries, { algorithms, parameters, ...job }, jobs) =>
  hashEntries<TreeEntry, SumDigest>(
    algorithms,
    entries,
    (entry) => entry,
    { ...job, ...parameters },
    undefined,
    { jobs },
  );

/** An engine for entries of which each fills the cores by itself. */
export function oneAtATime(
  hash: (path: FileName, job: SumJob) => Promise<Pick<Summed, 'size' | 'digest'>>,
): Engine {
  return async function* (entries, job) {
    const nextProgress = adding(job.onProgress);
    for await (const { path, error } of entries) {
      let result: SumResult;
      try {
        if (error) throw error;
        result = {
          ...namePath(path),
          ...(await hash(path, { ...job, onProgress: nextProgress() })),
        };
      } catch (cause) {
        throwIfAborted(job.signal);
        result = { ...namePath(path), error: cause as Error };
      }
      yield result;
    }
  };
}

/** Gives an `onProgress` for each piece of work in turn, and reports the sum of all so far. */
function adding(onTotal: SumJob['onProgress']): () => SumJob['onProgress'] {
  let total: Progress = { bytes: 0, files: 0 };
  return () => {
    if (onTotal === undefined) return undefined;
    const before = total;
    return ({ bytes, files }) => {
      total = { bytes: before.bytes + bytes, files: before.files + files };
      onTotal(total);
    };
  };
}

async function* hashStdin({
  algorithms,
  output,
  parameters,
  signal,
  onProgress,
}: SumJob): AsyncGenerator<SumResult> {
  const [{ hashStream }, { readStdin }] = await Promise.all([
    import('../../hash/stream.js'),
    import('../stdin.js'),
  ]);
  let size = 0;
  const count = (progress: Progress): void => {
    size = progress.bytes;
    onProgress?.(progress);
  };
  yield await hashStream(algorithms, readStdin(), {
    ...parameters,
    output,
    signal,
    onProgress: count,
  }).then(
    (digest) => ({ path: '-', size, digest }),
    (error: Error) => ({ path: '-', error }),
  );
}

/** Each input's results. Finish one before asking for the next; progress adds up across them. */
export async function* resultsOf(
  inputs: Iterable<Input> | AsyncIterable<Input>,
  engine: Engine,
  job: Omit<SumJob, 'regularOnly'>,
): AsyncGenerator<AsyncIterable<SumResult>> {
  const nextProgress = adding(job.onProgress);
  for await (const input of inputs) {
    const part = { ...job, regularOnly: input.kind === 'tree', onProgress: nextProgress() };
    yield input.kind === 'stdin' ? hashStdin(part) : engine(input.entries, part, input.jobs);
  }
}
