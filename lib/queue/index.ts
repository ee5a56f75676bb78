// Spreads the hashing of files over machines that see the same paths, through BullMQ and Redis. It
// is called through this entry point, and by `sum --queue` and `worker`. Paths and digests cross
// the queue; the files' contents do not.
//
// On the client, a `QueueRun` cuts the paths into batches and yields the results in order, and its
// `Jobs` owns those batches in Redis until each is answered or withdrawn. On a worker, `Serving`
// takes batches and gives each to a file job of the back end, which hashes on its own threads. The
// rest runs on the event loop. Each run and each worker owns one `Link`, which owns its connections
// to Redis.

export { hashFiles, hashTree } from './hash-files.js';
export type { QueueOptions, QueueTreeOptions } from './options.js';
export { type QueueWorker, startWorker, type WorkerOptions } from './worker.js';
