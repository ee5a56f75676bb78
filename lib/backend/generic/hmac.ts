import type { Algorithm } from '../../core/algorithms.js';
import { type Input, toBytes } from '../../core/bytes.js';
import type { Backend, HmacContext } from '../backend.js';

const INNER_PAD = 0x36;
const OUTER_PAD = 0x5c;

/** RFC 2104 over a back end's digests. */
export function createHmacContext(backend: Backend, algorithm: Algorithm, key: Input): HmacContext {
  const { blockSize, digestSize } = algorithm;
  const keyBytes = toBytes(key);
  const shortKey =
    keyBytes.length > blockSize
      ? (backend.hash(algorithm, keyBytes, 'buffer', digestSize) as Uint8Array)
      : keyBytes;
  const start = (pad: number): HmacContext => {
    const block = new Uint8Array(blockSize).map((_, i) => (shortKey[i] ?? 0) ^ pad);
    const context = backend.createContext(algorithm, digestSize);
    context.update(block);
    block.fill(0);
    return context;
  };
  const inner = start(INNER_PAD);
  const outer = start(OUTER_PAD);
  for (const copy of [keyBytes, shortKey]) if (copy !== key) copy.fill(0);

  return {
    update: (data) => inner.update(data),
    digest(output) {
      outer.update(inner.digest('buffer'));
      return outer.digest(output);
    },
    dispose() {
      inner.dispose();
      outer.dispose();
    },
  };
}
