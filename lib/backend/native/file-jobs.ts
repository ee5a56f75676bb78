import type {
  Binding,
  FileOutcomes,
  FileRanges,
  FileSettings,
  JobCallback,
  JobId,
} from '../../../binding.js';
import type {
  FileBackend,
  FileDigests,
  FileJob,
  FileJobSpec,
  FileOutcome,
  FileRequest,
} from '../file-backend.js';
import { fileChanged, notAFile, startPastEnd, systemError } from '../file-errors.js';
import { defaultThreads } from '../threads.js';
import { list } from './listings.js';

type OnOutcome = (index: number, outcome: FileOutcome) => void;

function toFileSettings({
  algorithms,
  lengths,
  threads,
  regularOnly,
  noFollow,
}: FileJobSpec): FileSettings {
  const choices = algorithms.flatMap(({ id }, i) => [id, lengths[i] ?? 0]);
  return [threads ?? defaultThreads(), regularOnly, noFollow, ...choices];
}

function toRanges(requests: readonly FileRequest[]): FileRanges {
  const whole = requests.every(({ start, end }) => start === 0 && end === Infinity);
  return whole ? [] : requests.flatMap(({ start, end }) => [start, end]);
}

function toError(status: number | undefined, errno: number, request: FileRequest): Error {
  if (status === 3) return fileChanged(request.source);
  if (status === 4) return notAFile(request.source);
  if (status === 5) return startPastEnd(request);
  return systemError(errno, status === 1 ? 'open' : 'read', request.source);
}

/** A job's errors have no caller on the stack, and capturing it costs more than the failed call. */
function toBareError(status: number | undefined, errno: number, request: FileRequest): Error {
  const limit = Error.stackTraceLimit;
  // Not an assignment, which would throw under --frozen-intrinsics.
  Reflect.set(Error, 'stackTraceLimit', 0);
  try {
    return toError(status, errno, request);
  } finally {
    Reflect.set(Error, 'stackTraceLimit', limit);
  }
}

function readOutcomes(
  digests: FileOutcomes,
  takeRequest: (index: number) => FileRequest,
  onOutcome: OnOutcome,
  makeError: typeof toError = toError,
): void {
  const count = new Float64Array(digests.buffer, digests.byteOffset, 1)[0] ?? 0;
  const numbers = new Float64Array(digests.buffer, digests.byteOffset + 8, 4 * count);
  const start = 8 + numbers.byteLength;
  const stride = (digests.length - start) / count;
  for (let i = 0; i < count; i++) {
    const index = numbers[4 * i] ?? 0;
    const status = numbers[4 * i + 2];
    const request = takeRequest(index);
    if (status !== 0) onOutcome(index, makeError(status, numbers[4 * i + 3] ?? 0, request));
    else onOutcome(index, { size: numbers[4 * i + 1] ?? 0, digests, offset: start + i * stride });
  }
}

/** The addon's job ends whenever it runs dry, so an idle one holds nothing and needs no closing. */
function openJob(binding: Binding, spec: FileJobSpec, onOutcome: OnOutcome): FileJob {
  const unfinished = new Map<number, FileRequest>();
  let running: JobId | undefined;
  let added = 0;
  let earlierBytes = 0;
  let onClosed: (() => void) | undefined;

  const takeRequest = (index: number): FileRequest => {
    const request = unfinished.get(index) as FileRequest;
    unfinished.delete(index);
    return request;
  };
  const failAll = (error: Error): void => {
    for (const index of [...unfinished.keys()]) {
      unfinished.delete(index);
      onOutcome(index, error);
    }
  };
  const onResults: JobCallback<FileOutcomes> = (error, outcomes, finished, bytes) => {
    if (finished) {
      running = undefined;
      earlierBytes += bytes;
    }
    if (onClosed !== undefined) {
      if (finished) onClosed();
    } else if (error !== undefined) failAll(error);
    else if (outcomes !== undefined) readOutcomes(outcomes, takeRequest, onOutcome, toBareError);
  };

  return {
    add(requests) {
      const first = added;
      for (const request of requests) unfinished.set(added++, request);
      const sources = requests.map(({ source }) => source);
      try {
        if (running !== undefined) binding.addFiles(running, sources, toRanges(requests), first);
        else
          running = binding.startFiles(
            toFileSettings(spec),
            sources,
            toRanges(requests),
            first,
            onResults,
          );
      } catch (error) {
        for (let index = first; index < added; index++) {
          unfinished.delete(index);
          onOutcome(index, error as Error);
        }
      }
    },
    bytesHashed: () => earlierBytes + (running === undefined ? 0 : binding.jobBytes(running)),
    close: () =>
      new Promise((resolve) => {
        onClosed = resolve;
        if (running === undefined) resolve();
        else binding.cancelJob(running);
      }),
  };
}

/** Opens, reads and hashes files on the addon's own threads. */
export function createNativeFileBackend(binding: Binding): FileBackend {
  return {
    openJob: (spec, onOutcome) => openJob(binding, spec, onOutcome),
    list: (requests) => list(binding, requests),
    hashFileSync(spec, request, onBytes) {
      const outcomes = binding.hashFile(
        toFileSettings(spec),
        [request.source],
        toRanges([request]),
        onBytes,
      );
      let hashed: FileDigests | undefined;
      readOutcomes(
        outcomes,
        () => request,
        (_, outcome) => {
          if (!('digests' in outcome)) throw outcome;
          hashed = outcome;
        },
      );
      return hashed as FileDigests;
    },
  };
}
