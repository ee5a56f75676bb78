import { invalidValue } from '../../core/errors.js';
import { checkFlag } from '../../core/options.js';
import {
  type Format,
  optionNames,
  PRINT_OPTIONS,
  type PrintOptions,
  resolveIndent,
} from '../format.js';
import { jsonFramer } from './framer.js';
import type { JsonOptions } from './options.js';
import { readJson } from './read.js';
import { writeJson } from './write.js';

export { Decimal } from '../decimal.js';
export { type JsonEvent, type JsonEventOptions, readEvents, readEventsSync } from './events.js';
export type { JsonOptions };

/** JSON, with large integers as `bigint`. It writes a sequence as JSON lines. */
export const json: Format<unknown, JsonOptions, PrintOptions> = {
  name: 'JSON',
  kind: 'text',
  decodeOptions: optionNames(['decimals', 'lines']),
  encodeOptions: optionNames(PRINT_OPTIONS),
  read(text, options, limits) {
    if (checkFlag('lines', options.lines)) throw invalidValue('lines is for decodeStream');
    return readJson(text, options, limits);
  },
  write(value, options, limits) {
    const indent = resolveIndent(options, false);
    const text = writeJson(value, indent, options, limits);
    return indent === 0 ? text : `${text}\n`;
  },
  sequence: {
    framer: jsonFramer,
    write(value, options, limits) {
      if (resolveIndent(options, false) !== 0) {
        throw invalidValue('JSON lines hold each value on one line, so they cannot be pretty');
      }
      return `${writeJson(value, 0, options, limits)}\n`;
    },
  },
};
