export {
  createDigestStream,
  type DigestTransform,
  type DigestTransformOptions,
} from './node-stream.js';
