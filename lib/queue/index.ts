export { hashFiles, hashTree } from './hash-files.js';
export type { QueueOptions, QueueTreeOptions } from './options.js';
export { type QueueWorker, startWorker, type WorkerOptions } from './worker.js';
