// What the Node and browser entry points have in common.
export type { AlgorithmName } from './core/algorithms.js';
export type { Data } from './core/bytes.js';
export { type ErrorCode, HashwrightError } from './core/errors.js';
export type { Encoded, Output, OutputChoice, OutputOptions } from './core/output.js';
export * from './digest/index.js';
export * from './encoding/index.js';
export * from './signature/index.js';
