import type { Bytes } from '#platform';
import type { Data } from '../core/bytes.js';
import { finish, type Transcoder, transcode } from './transcoder.js';

/**
 * A pair of web streams for `pipeThrough`. It does not extend TransformStream, since naming that
 * class at import would make Node load its web streams for everyone.
 */
export class TranscodeStream {
  readonly readable: ReadableStream<Bytes>;
  readonly writable: WritableStream<Data>;

  constructor(transcoder: Transcoder) {
    const { readable, writable } = new TransformStream<Data, Bytes>({
      transform: (chunk, output) => transcode(transcoder, chunk, (bytes) => output.enqueue(bytes)),
      flush: (output) => finish(transcoder, (bytes) => output.enqueue(bytes)),
    });
    this.readable = readable;
    this.writable = writable;
  }
}
