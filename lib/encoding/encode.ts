import { type Bytes, encodeUtf8 } from '#platform';
import { type Data, toBytes } from '../core/bytes.js';
import { limitExceeded } from '../core/errors.js';
import type { Layout } from './options.js';
import { joinBytes, MAX_TEXT_LENGTH, type Transcoder } from './transcoder.js';

export interface Style extends Layout {
  /** The fewest bytes that make whole digits, and how many digits that is. */
  readonly groupBytes: number;
  readonly groupDigits: number;
  toText(bytes: Uint8Array): string;
}

/** Breaks `text` between lines, given that `column` characters of its first line came before. */
function wrapLines(text: string, { wrap, lineEnding }: Layout, column: number): string {
  if (wrap === 0 || column + text.length <= wrap) return text;
  const lines = [text.slice(0, wrap - column)];
  for (let at = wrap - column; at < text.length; at += wrap) lines.push(text.slice(at, at + wrap));
  return lines.join(lineEnding);
}

/** Encodes bytes that come in pieces of any size. */
export class Encoder implements Transcoder {
  readonly #style: Style;
  #unfinishedGroup: Uint8Array = new Uint8Array(0);
  #column = 0;

  constructor(style: Style) {
    this.#style = style;
  }

  write(chunk: Uint8Array, isLast: boolean): Bytes {
    return encodeUtf8(this.writeText(chunk, isLast));
  }

  writeText(chunk: Uint8Array, isLast: boolean): string {
    const style = this.#style;
    const held = this.#unfinishedGroup;
    const bytes = held.length === 0 ? chunk : joinBytes(held, chunk);
    const end = isLast ? bytes.length : bytes.length - (bytes.length % style.groupBytes);
    this.#unfinishedGroup = new Uint8Array(bytes.subarray(end));
    const text = style.toText(bytes.subarray(0, end));
    const column = this.#column;
    if (style.wrap > 0 && text !== '') this.#column = ((column + text.length - 1) % style.wrap) + 1;
    return wrapLines(text, style, column);
  }
}

/** Bounds the number of line strings alive at once. */
const WRAP_PIECE_SIZE = 3 * 2 ** 18;

export function encode(data: Data, style: Style): string {
  const bytes = toBytes(data);
  const digits = Math.ceil(bytes.length / style.groupBytes) * style.groupDigits;
  const breaks = style.wrap === 0 ? 0 : Math.ceil(digits / style.wrap) - 1;
  if (digits + breaks * style.lineEnding.length > MAX_TEXT_LENGTH) {
    throw limitExceeded(
      `${bytes.length} bytes encode to more than the ${MAX_TEXT_LENGTH} characters ` +
        'that a string can hold; use a stream',
    );
  }
  if (breaks <= 0) return style.toText(bytes);
  const encoder = new Encoder(style);
  let text = '';
  for (let start = 0; start < bytes.length; start += WRAP_PIECE_SIZE) {
    const end = start + WRAP_PIECE_SIZE;
    text += encoder.writeText(bytes.subarray(start, end), end >= bytes.length);
  }
  return text;
}
