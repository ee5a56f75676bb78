import { Transform, type TransformCallback } from 'node:stream';
import { toBytes } from '../core/bytes.js';
import { checkInteger, checkSignal } from '../core/options.js';
import type { Output, OutputChoice } from '../core/output.js';
import type { Algorithms, Digests } from '../hash/selection.js';
import { knownOptions } from './options.js';
import { type DigestResults, type DigestStreamOptions, streamOptionNames, Tap } from './tap.js';

export interface DigestTransformOptions<O extends Output = Output> extends DigestStreamOptions<O> {
  highWaterMark?: number | undefined;
  signal?: AbortSignal | undefined;
}

export type DigestTransform<
  A extends Algorithms = Algorithms,
  O extends Output = 'hex',
> = Transform & DigestResults<A, O>;

function answer(callback: TransformCallback, step: () => Uint8Array | undefined): void {
  let ready: Uint8Array | undefined;
  try {
    ready = step();
  } catch (error) {
    callback(error as Error);
    return;
  }
  callback(null, ready);
}

class TapTransform<A extends Algorithms, O extends Output>
  extends Transform
  implements DigestResults<A, O>
{
  readonly #tap: Tap;

  constructor(tap: Tap, { highWaterMark, signal }: DigestTransformOptions) {
    if (highWaterMark !== undefined) checkInteger('highWaterMark', highWaterMark, 0);
    // Checked here, since Node would destroy the stream before `#tap` exists.
    super({ highWaterMark, signal: checkSignal(signal) });
    this.#tap = tap;
  }

  get size(): number {
    return this.#tap.size;
  }

  digest<P extends Output = O>(output?: OutputChoice<P>): Digests<A, P> {
    return this.#tap.digest(output);
  }

  override _transform(chunk: Buffer, _encoding: string, callback: TransformCallback): void {
    answer(callback, () => this.#tap.write(toBytes(chunk, 'chunk')));
  }

  override _flush(callback: TransformCallback): void {
    answer(callback, () => this.#tap.end());
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#tap.abandon();
    callback(error);
  }
}

/**
 * A Transform that passes data on and hashes it. With `expect`, the last chunk is held back until
 * the digest matches; what came before it is unverified until the stream ends.
 */
export function createDigestStream<const A extends Algorithms, O extends Output = 'hex'>(
  algorithms: A,
  options?: DigestTransformOptions<O>,
): DigestTransform<A, O> {
  const checked = knownOptions(options, [...streamOptionNames, 'highWaterMark', 'signal']);
  return new TapTransform<A, O>(new Tap(algorithms, checked), checked);
}
