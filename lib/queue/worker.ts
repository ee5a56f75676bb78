import { invalidValue } from '../core/errors.js';
import { checkCallback, checkThreads, lenientOptions } from '../core/options.js';
import { type Path, toFilePath } from '../core/paths.js';
import { Base } from '../files/base-directory.js';
import { toAddress } from './address.js';
import { absolutePaths } from './format.js';
import { Link } from './link.js';
import { Serving } from './serving.js';

export interface WorkerOptions {
  /** A `redis://` or `rediss://` URL. Defaults to the variable HASHWRIGHT_QUEUE. */
  queue?: string | URL | undefined;
  /** Files that resolve outside this directory are refused. */
  root: Path;
  /** The most threads to use. Defaults to as many as the process may run at once. */
  threads?: number | undefined;
  /** Told, in a line for a log, of lost connections and failed jobs. */
  onNotice?: ((message: string) => void) | undefined;
}

const WORKER_OPTIONS = ['queue', 'root', 'threads', 'onNotice'];

export interface QueueWorker {
  /** Takes no more batches, finishes those it holds, and disconnects. */
  close(): Promise<void>;
}

/** Hashes files for a queue's clients. Resolves once connected, and then outlasts any outage. */
export async function startWorker(options: WorkerOptions): Promise<QueueWorker> {
  const given = lenientOptions(options, WORKER_OPTIONS);
  const address = toAddress(given.queue);
  const threads = checkThreads(given.threads);
  const onNotice = checkCallback('onNotice', given.onNotice) ?? ((): void => {});
  const rootPath = toFilePath(given.root, 'root');
  if (rootPath.length === 0) throw invalidValue('root is empty; name the directory to serve');
  // Fails now, not with the first batch, if there is no such directory.
  new Base(rootPath);
  const root = absolutePaths()(rootPath);

  const link = new Link(address);
  let serving: Serving | undefined;
  try {
    await link.open();
    const started = new Serving(link, { root, threads, onNotice });
    serving = started;
    await started.start();
    return { close: () => started.close() };
  } catch (error) {
    link.drop();
    await serving?.close();
    throw error;
  }
}
