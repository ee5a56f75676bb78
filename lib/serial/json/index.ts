import { invalidValue } from '../../core/errors.js';
import type { DecimalOptions } from '../decimal.js';
import {
  type Format,
  optionNames,
  PRINT_OPTIONS,
  type PrintOptions,
  resolveIndent,
} from '../format.js';
import { lineFramer, readJson, readJsonLine } from './read.js';
import { writeJson } from './write.js';

export { Decimal } from '../decimal.js';

/** JSON, with large integers as `bigint`. Its sequences are JSON lines. */
export const json: Format<unknown, DecimalOptions, PrintOptions> = {
  name: 'JSON',
  kind: 'text',
  decodeOptions: optionNames(['decimals']),
  encodeOptions: optionNames(PRINT_OPTIONS),
  read: readJson,
  write(value, options, limits) {
    const indent = resolveIndent(options, false);
    const text = writeJson(value, indent, limits);
    return indent === 0 ? text : `${text}\n`;
  },
  sequence: {
    framer: lineFramer,
    read: readJsonLine,
    write(value, options, limits) {
      if (resolveIndent(options, false) !== 0) {
        throw invalidValue('JSON lines hold each value on one line, so they cannot be pretty');
      }
      return `${writeJson(value, 0, limits)}\n`;
    },
  },
};
