import { Pacer, SLICE_SIZE } from '../../core/pacer.js';
import type { Backend, Context } from '../backend.js';
import type {
  FileBackend,
  FileDigests,
  FileJob,
  FileJobSpec,
  FileOutcome,
  FileRequest,
} from '../file-backend.js';
import { list } from './listings.js';
import { readFile, readFileSync } from './read-file.js';

// libuv has four threads, and the program needs some too. This also bounds the open files.
const FILES_PER_JOB = 3;
const FILES_IN_ALL = 16;

let openFiles = 0;
const waiting = new Set<() => void>();

/** Resolves once another file may be opened. A waiter is handed the place of the file that closes. */
function takePlace(signal: AbortSignal): Promise<void> | undefined {
  if (openFiles < FILES_IN_ALL) {
    openFiles++;
    return undefined;
  }
  return new Promise((resolve, reject) => {
    const leave = (): void => {
      waiting.delete(enter);
      reject(signal.reason);
    };
    const enter = (): void => {
      waiting.delete(enter);
      signal.removeEventListener('abort', leave);
      resolve();
    };
    waiting.add(enter);
    signal.addEventListener('abort', leave, { once: true });
  });
}

function leavePlace(): void {
  const [next] = waiting;
  if (next === undefined) openFiles--;
  else next();
}

class FileHasher {
  size = 0;
  readonly #contexts: Context[];

  constructor(backend: Backend, { algorithms, lengths }: FileJobSpec) {
    this.#contexts = algorithms.map((algorithm, i) =>
      backend.createContext(algorithm, lengths[i] ?? 0),
    );
  }

  update(chunk: Uint8Array): void {
    for (const context of this.#contexts) context.update(chunk);
    this.size += chunk.length;
  }

  finish(): FileDigests {
    const digests = Buffer.concat(
      this.#contexts.map((context) => context.digest('buffer') as Buffer),
    );
    return { size: this.size, digests, offset: 0 };
  }
}

function openJob(
  backend: Backend,
  spec: FileJobSpec,
  onOutcome: (index: number, outcome: FileOutcome) => void,
): FileJob {
  const queue = new Map<number, FileRequest>();
  const readers = new Set<Promise<void>>();
  const closing = new AbortController();
  const { signal } = closing;
  const pacer = new Pacer();
  let [added, taken, reading, bytes] = [0, 0, 0, 0];

  async function hashOne(request: FileRequest): Promise<FileDigests> {
    await takePlace(signal);
    try {
      const hasher = new FileHasher(backend, spec);
      for await (const chunk of readFile(request, spec, signal)) {
        for (let at = 0; at < chunk.length; at += SLICE_SIZE) {
          hasher.update(chunk.subarray(at, at + SLICE_SIZE));
          if (at > 0 && pacer.isDue(SLICE_SIZE)) await pacer.pause(signal);
        }
        bytes += chunk.length;
      }
      return hasher.finish();
    } finally {
      leavePlace();
    }
  }

  async function drain(): Promise<void> {
    reading++;
    while (taken < added && !signal.aborted) {
      const index = taken++;
      const request = queue.get(index) as FileRequest;
      queue.delete(index);
      const outcome = await hashOne(request).catch((error: Error) => error);
      if (!signal.aborted) onOutcome(index, outcome);
    }
    reading--;
  }

  return {
    add(requests) {
      for (const request of requests) queue.set(added++, request);
      while (reading < FILES_PER_JOB && taken < added && !signal.aborted) {
        const reader: Promise<void> = drain().then(() => void readers.delete(reader));
        readers.add(reader);
      }
    },
    bytesHashed: () => bytes,
    async close() {
      closing.abort();
      await Promise.all(readers);
    },
  };
}

/** Reads with node:fs, and hashes on the JavaScript thread with any back end. */
export function createFileBackend(backend: Backend): FileBackend {
  return {
    openJob: (spec, onOutcome) => openJob(backend, spec, onOutcome),
    list,
    hashFileSync(spec, request, onBytes) {
      const hasher = new FileHasher(backend, spec);
      for (const chunk of readFileSync(request, spec)) {
        hasher.update(chunk);
        onBytes?.(hasher.size);
      }
      return hasher.finish();
    },
  };
}
