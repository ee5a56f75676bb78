import { codeOf, missingDependency } from '../core/errors.js';

export interface Library {
  bullmq: typeof import('bullmq');
  Redis: typeof import('ioredis').Redis;
}

function load<Module>(name: string): Module {
  // Both are CommonJS, which `import` would first scan for the names of its exports.
  const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
  try {
    return require(name);
  } catch (cause) {
    if (codeOf(cause) !== 'MODULE_NOT_FOUND') throw cause;
    throw missingDependency(name, 'hashing through a queue', cause);
  }
}

export function loadLibrary(): Library {
  return {
    bullmq: load<Library['bullmq']>('bullmq'),
    Redis: load<typeof import('ioredis')>('ioredis').Redis,
  };
}
