export type { UpdateFileOptions } from './node-digest.js';
export {
  createDigestStream,
  type DigestTransform,
  type DigestTransformOptions,
} from './node-stream.js';
