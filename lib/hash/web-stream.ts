import { type Data, toBytes } from '../core/bytes.js';
import { knownOptions } from '../core/options.js';
import type { Output, OutputChoice } from '../core/output.js';
import type { Algorithms, Digests } from './selection.js';
import { type DigestResults, type DigestStreamOptions, streamOptionNames, Tap } from './tap.js';

/**
 * A web stream for `pipeThrough` that passes data on and hashes it. With `expect`, the last chunk
 * is held back until the digest matches; what came before it is unverified until the stream ends.
 */
export class DigestStream<const A extends Algorithms = Algorithms, O extends Output = 'hex'>
  implements DigestResults<A, O>
{
  readonly readable: ReadableStream<Uint8Array>;
  readonly writable: WritableStream<Data>;
  readonly #tap: Tap;

  constructor(algorithms: A, options?: DigestStreamOptions<O>) {
    const tap = new Tap(algorithms, knownOptions(options, streamOptionNames));
    // Not a subclass, which would make Node load its web streams on import.
    const { readable, writable } = new TransformStream<Data, Uint8Array>({
      transform(chunk, controller): void {
        const ready = tap.write(toBytes(chunk, 'chunk'));
        if (ready !== undefined) controller.enqueue(ready);
      },
      flush(controller): void {
        const last = tap.end();
        if (last !== undefined) controller.enqueue(last);
      },
    });
    this.readable = readable;
    this.writable = writable;
    this.#tap = tap;
  }

  get size(): number {
    return this.#tap.size;
  }

  digest<P extends Output = O>(output?: OutputChoice<P>): Digests<A, P> {
    return this.#tap.digest(output);
  }
}
