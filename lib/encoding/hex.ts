import { type Bytes, bytesToText } from '#platform';
import type { Data } from '../core/bytes.js';
import { checkFlag, lenientOptions } from '../core/options.js';
import { HEX } from './alphabet.js';
import { decode, SavedTextDecoder, tryDecode } from './decode.js';
import { Encoder, encode, type Style } from './encode.js';
import { resolveLayout, WRAP_OPTIONS, type WrapOptions } from './options.js';
import type { Syntax } from './strict-decoder.js';
import { TranscodeStream } from './transcoder.js';

export interface HexEncodeOptions extends WrapOptions {
  uppercase?: boolean | undefined;
}

const ENCODE_OPTIONS = ['uppercase', ...WRAP_OPTIONS];

export const hexSyntax: Syntax = { alphabet: HEX, needsPadding: false };

const toLowerHex = (bytes: Uint8Array): string => bytesToText(bytes, 'hex');
const toUpperHex = (bytes: Uint8Array): string => toLowerHex(bytes).toUpperCase();

export function hexStyle(options: HexEncodeOptions | undefined): Style {
  const checked = lenientOptions(options, ENCODE_OPTIONS);
  const { wrap, lineEnding } = resolveLayout(checked);
  const toText = checkFlag('uppercase', checked.uppercase, false) ? toUpperHex : toLowerHex;
  return { wrap, lineEnding, groupBytes: 1, groupDigits: 2, toText };
}

/** As `hex.decode`, but gives undefined for invalid text, at no cost for an error. */
export function tryDecodeHex(text: string): Bytes | undefined {
  return tryDecode(text, hexSyntax);
}

class HexEncodeStream extends TranscodeStream {
  constructor(options?: HexEncodeOptions) {
    super(new Encoder(hexStyle(options)));
  }
}

class HexDecodeStream extends TranscodeStream {
  constructor() {
    super(new SavedTextDecoder(hexSyntax));
  }
}

/** Hexadecimal, with a decoder that refuses damaged text. */
export const hex = {
  /** Encodes bytes, or a string as UTF-8. */
  encode(data: Data, options?: HexEncodeOptions): string {
    return encode(data, hexStyle(options));
  },

  /** Takes either case, and ignores white space and a BOM. The rest throws a `DecodeError`. */
  decode(text: Data): Bytes {
    return decode(text, hexSyntax);
  },

  /** `encode` as a web stream, which gives the text as bytes. */
  EncodeStream: HexEncodeStream,
  /** `decode` as a web stream. */
  DecodeStream: HexDecodeStream,
};
