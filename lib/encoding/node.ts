// `base64` and `hex` with Node's streams added.
import { Transform } from 'node:stream';
import {
  type Base64DecodeOptions,
  type Base64EncodeOptions,
  base64Style,
  base64Syntax,
  base64 as portableBase64,
} from './base64.js';
import { SavedTextDecoder } from './decode.js';
import { Encoder } from './encode.js';
import { type HexEncodeOptions, hexStyle, hexSyntax, hex as portableHex } from './hex.js';
import { finish, type Transcoder, transcode } from './transcoder.js';

function errorOf(step: () => void): Error | undefined {
  try {
    step();
    return undefined;
  } catch (error) {
    return error as Error;
  }
}

function toTransform(transcoder: Transcoder): Transform {
  const emit = (bytes: Uint8Array): void => void stream.push(bytes);
  const stream = new Transform({
    transform: (chunk, _encoding, done) => done(errorOf(() => transcode(transcoder, chunk, emit))),
    flush: (done) => done(errorOf(() => finish(transcoder, emit))),
  });
  return stream;
}

/** Base64 as in RFC 4648, with a decoder that refuses damaged text. */
export const base64 = {
  ...portableBase64,

  /** `encode` as a Node stream. */
  createEncodeStream(options?: Base64EncodeOptions): Transform {
    return toTransform(new Encoder(base64Style(options)));
  },

  /** `decode` as a Node stream. */
  createDecodeStream(options?: Base64DecodeOptions): Transform {
    return toTransform(new SavedTextDecoder(base64Syntax(options)));
  },
};

/** Hexadecimal, with a decoder that refuses damaged text. */
export const hex = {
  ...portableHex,

  /** `encode` as a Node stream. */
  createEncodeStream(options?: HexEncodeOptions): Transform {
    return toTransform(new Encoder(hexStyle(options)));
  },

  /** `decode` as a Node stream. */
  createDecodeStream(): Transform {
    return toTransform(new SavedTextDecoder(hexSyntax));
  },
};
