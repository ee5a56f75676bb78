import { allocate } from '#platform';
import { encodeDigest } from '../../core/output.js';
import type { Backend } from '../backend.js';
import { defaultThreads } from '../threads.js';
import { NativeContext } from './context.js';
import { runJob } from './job.js';
import type { Addon } from './load.js';
import { formOf, Scratch } from './scratch.js';
import { NativeStream } from './stream.js';

/** `js` stands in where the addon may not run a bare block function. */
export function createNativeBackend(addon: Addon, js: () => Backend): Backend {
  const { binding } = addon;
  const scratch = new Scratch(addon);
  return {
    name: 'native',
    hash({ id, isExtendable }, data, output, length) {
      if (!isExtendable) {
        return scratch.result(binding.hash(id, scratch.message(data), formOf(output)), length);
      }
      const digest = allocate(length);
      binding.hashMany(id, length, [data], digest);
      return encodeDigest(digest, output);
    },
    createContext: (algorithm, length) => new NativeContext(scratch, algorithm, length),
    createStream: (types) => new NativeStream(scratch, types),
    hashMany: ({ id }, inputs, length, into) => binding.hashMany(id, length, inputs, into),
    hashChunks: ({ id }, data, chunks, length, into) =>
      binding.hashChunks(id, length, data, chunks, into),
    hashManyAsync: ({ id }, inputs, length, options) =>
      runJob<Buffer>(binding, options, (callback) =>
        binding.startMany(id, length, inputs, options.threads ?? defaultThreads(), callback),
      ),
    hashChunksAsync: ({ id }, data, chunks, length, options) =>
      runJob<Buffer>(binding, options, (callback) =>
        binding.startChunks(
          id,
          length,
          data,
          chunks,
          options.threads ?? defaultThreads(),
          callback,
        ),
      ),
    hmac({ id, digestSize }, key, data, output) {
      const text = binding.hmac(id, scratch.key(key), scratch.message(data), formOf(output));
      return scratch.result(text, digestSize);
    },
    hmacMany: ({ id }, key, inputs, into) => binding.hmacMany(id, key, inputs, into),
    createHmacContext: (algorithm, key) =>
      new NativeContext(scratch, algorithm, algorithm.digestSize, key),
    crc32: ({ id }, data, previous) => binding.crc32(id, scratch.message(data), previous),
    crc64: ({ id }, data, previous) => binding.crc64(id, scratch.message(data), previous),
    compress(algorithm, state, blocks) {
      if (!binding.compress(algorithm.id, state, blocks)) js().compress(algorithm, state, blocks);
    },
  };
}
