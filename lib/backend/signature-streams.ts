import type { Algorithm } from '../core/algorithms.js';
import type { Backend } from './backend.js';
import type { SignatureBackend, SignatureStream } from './signatures.js';

/** Streaming for a back end that can work on a finished digest. */
export function createDigestStream(
  hashes: Backend,
  signatures: Pick<SignatureBackend, 'signDigest' | 'verifyDigest'>,
  digest: Algorithm,
): SignatureStream {
  const context = hashes.createContext(digest, digest.digestSize);
  const finish = (): Uint8Array => context.digest('buffer') as Uint8Array;
  return {
    update: (data) => context.update(data),
    sign: (scheme, key) => signatures.signDigest(scheme, key, finish()),
    verify: (scheme, key, signature) => signatures.verifyDigest(scheme, key, finish(), signature),
  };
}
