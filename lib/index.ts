export type { Path } from './core/paths.js';
export * from './digest/node.js';
export * from './portable.js';
export * from './signature/node.js';
