export { hashFiles, hashTree } from './files.js';
export type { QueueOptions, QueueTreeOptions } from './options.js';
export { type QueueWorker, startWorker, type WorkerOptions } from './worker.js';
