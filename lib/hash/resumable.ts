// Digests whose state can be taken out and put back, which EVP does not allow.
import { active, isFips } from '#backend';
import { allocate, type Bytes } from '#platform';
import type { Context } from '../backend/backend.js';
import { type Algorithm, isCrc } from '../core/algorithms.js';
import { BlockHasher, type BlockState, initialWords } from '../core/block-hasher.js';
import { type Input, toBytes } from '../core/bytes.js';
import { unsupported } from '../core/errors.js';
import { encodeDigest, type Output } from '../core/output.js';

/** As `BlockHasher`. A CRC's `words` are its value so far, high half first. */
interface Hasher {
  update(data: Uint8Array): void;
  digest(): Bytes;
  state(): BlockState;
}

class CrcHasher implements Hasher {
  readonly #algorithm: Algorithm;
  readonly #value: Bytes;
  readonly #view: DataView;
  #length: number;

  constructor(algorithm: Algorithm, state?: BlockState) {
    this.#algorithm = algorithm;
    this.#value = allocate(algorithm.digestSize);
    this.#view = new DataView(this.#value.buffer);
    this.#length = state?.length ?? 0;
    for (const [i, word] of state?.words.entries() ?? []) this.#view.setInt32(4 * i, word);
  }

  update(data: Uint8Array): void {
    const view = this.#view;
    if (view.byteLength === 8)
      view.setBigUint64(0, active.crc64(this.#algorithm, data, view.getBigUint64(0)));
    else view.setUint32(0, active.crc32(this.#algorithm, data, view.getUint32(0)));
    this.#length += data.length;
  }

  digest(): Bytes {
    return this.#value;
  }

  state(): BlockState {
    const words = new Int32Array(this.#value.length / 4).map((_, i) => this.#view.getInt32(4 * i));
    return { words, length: this.#length, pending: new Uint8Array() };
  }
}

function createHasher(algorithm: Algorithm, state: BlockState | undefined): Hasher {
  return isCrc(algorithm)
    ? new CrcHasher(algorithm, state)
    : new BlockHasher(algorithm, active.compress, state);
}

/** The number of 32-bit words in the algorithm's state, or undefined if it cannot be resumed. */
export function stateWordsOf(algorithm: Algorithm): number | undefined {
  if (!algorithm.forSaving) return undefined;
  return isCrc(algorithm) ? algorithm.digestSize / 4 : initialWords(algorithm).length;
}

export class ResumableContext implements Context {
  readonly #algorithm: Algorithm;
  #hasher: Hasher;

  constructor(algorithm: Algorithm, state?: BlockState) {
    if (!algorithm.forSaving) {
      throw unsupported(`${algorithm.name} is not resumable; MD5, SHA-1, SHA-2 and the CRCs are`);
    }
    if (isFips()) {
      throw unsupported('no digest is resumable in FIPS mode, where OpenSSL keeps the state');
    }
    this.#algorithm = algorithm;
    this.#hasher = createHasher(algorithm, state);
  }

  /** Goes on from elsewhere. */
  setState(state: BlockState): void {
    this.#hasher = createHasher(this.#algorithm, state);
  }

  update(data: Input): void {
    this.#hasher.update(toBytes(data));
  }

  digest(output: Output): string | Bytes {
    return encodeDigest(this.#hasher.digest(), output);
  }

  state(): BlockState {
    return this.#hasher.state();
  }

  copy(): ResumableContext {
    return new ResumableContext(this.#algorithm, this.state());
  }

  /** All of the state is JavaScript's own memory, so there is nothing to free. */
  dispose(): void {}
}
