import { type Bytes, bytesToText } from '#platform';
import type { Data } from '../core/bytes.js';
import { checkFlag, lenientOptions } from '../core/options.js';
import { STANDARD, URL_SAFE } from './alphabet.js';
import { decode, SavedTextDecoder, tryDecode } from './decode.js';
import { Encoder, encode, type Style } from './encode.js';
import { resolveLayout, WRAP_OPTIONS, type WrapOptions } from './options.js';
import type { Syntax } from './strict-decoder.js';
import { TranscodeStream } from './transcoder.js';

export interface Base64DecodeOptions {
  /** The URL-safe alphabet, which has `-` and `_` for `+` and `/`. */
  url?: boolean | undefined;
  /**
   * Whether `=` is written when encoding, and required when decoding. True by default in the
   * standard alphabet, and false in the URL-safe one. Padding that is present must be right.
   */
  padding?: boolean | undefined;
}

export interface Base64EncodeOptions extends Base64DecodeOptions, WrapOptions {}

const DECODE_OPTIONS = ['url', 'padding'];
const ENCODE_OPTIONS = [...DECODE_OPTIONS, ...WRAP_OPTIONS];

export function base64Syntax(
  options: Base64DecodeOptions | undefined,
  names: readonly string[] = DECODE_OPTIONS,
): Syntax {
  const { url, padding } = lenientOptions(options, names);
  const isUrl = checkFlag('url', url, false);
  return {
    alphabet: isUrl ? URL_SAFE : STANDARD,
    needsPadding: checkFlag('padding', padding, !isUrl),
  };
}

export function base64Style(options: Base64EncodeOptions | undefined): Style {
  const { alphabet, needsPadding } = base64Syntax(options, ENCODE_OPTIONS);
  const { wrap, lineEnding } = resolveLayout(options ?? {});
  const toText = (bytes: Uint8Array): string => {
    const text = bytesToText(bytes, alphabet === URL_SAFE ? 'base64url' : 'base64');
    const length = needsPadding
      ? Math.ceil(bytes.length / 3) * 4
      : Math.ceil((bytes.length * 4) / 3);
    return text.slice(0, length).padEnd(length, '=');
  };
  return { wrap, lineEnding, groupBytes: 3, groupDigits: 4, toText };
}

/** As `base64.decode`, but gives undefined for invalid text, at no cost for an error. */
export function tryDecodeBase64(text: string, options?: Base64DecodeOptions): Bytes | undefined {
  return tryDecode(text, base64Syntax(options));
}

class Base64EncodeStream extends TranscodeStream {
  constructor(options?: Base64EncodeOptions) {
    super(new Encoder(base64Style(options)));
  }
}

class Base64DecodeStream extends TranscodeStream {
  constructor(options?: Base64DecodeOptions) {
    super(new SavedTextDecoder(base64Syntax(options)));
  }
}

/** Base64 as in RFC 4648, with a decoder that refuses damaged text. */
export const base64 = {
  /** Encodes bytes, or a string as UTF-8. */
  encode(data: Data, options?: Base64EncodeOptions): string {
    return encode(data, base64Style(options));
  },

  /** Ignores white space and a BOM. Anything else that is wrong throws a `DecodeError`. */
  decode(text: Data, options?: Base64DecodeOptions): Bytes {
    return decode(text, base64Syntax(options));
  },

  /** `encode` as a web stream, which gives the text as bytes. */
  EncodeStream: Base64EncodeStream,
  /** `decode` as a web stream. */
  DecodeStream: Base64DecodeStream,
};
