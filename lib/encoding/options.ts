import { invalidValue } from '../core/errors.js';
import { checkInteger } from '../core/options.js';

export interface WrapOptions {
  /** Characters to a line; 0, the default, for one line. The last line gets no line ending. */
  wrap?: number | undefined;
  /** What goes between lines: `\n` by default, or `\r\n` for MIME. */
  lineEnding?: '\n' | '\r\n' | undefined;
}

export const WRAP_OPTIONS: readonly string[] = ['wrap', 'lineEnding'];

export interface Layout {
  readonly wrap: number;
  readonly lineEnding: string;
}

export function resolveLayout({ wrap = 0, lineEnding = '\n' }: WrapOptions): Layout {
  if (lineEnding !== '\n' && lineEnding !== '\r\n') {
    throw invalidValue("lineEnding must be '\\n' or '\\r\\n'");
  }
  return { wrap: checkInteger('wrap', wrap, 0), lineEnding };
}
