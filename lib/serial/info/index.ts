import type { Path } from '../../core/paths.js';
import {
  type Format,
  optionNames,
  PRINT_OPTIONS,
  type PrintOptions,
  resolveIndent,
} from '../format.js';
import { DEFAULT_LIMITS } from '../limits.js';
import { PropertyTree } from '../tree/property-tree.js';
import { Includes } from './includes.js';
import { InfoParser } from './parser.js';
import { writeInfo } from './write.js';

export interface InfoOptions {
  /** The directory that `#include` may read from. Without it, `#include` is refused. */
  includeRoot?: Path | undefined;
}

/** Boost's INFO. It reads as a `PropertyTree`, which alone can hold repeated keys in order. */
export const info: Format<PropertyTree, InfoOptions, PrintOptions> = {
  name: 'INFO',
  kind: 'text',
  decodeOptions: optionNames(['includeRoot']),
  encodeOptions: optionNames(PRINT_OPTIONS),
  writesTrees: true,
  // A node takes several times the memory of a plain value.
  defaultLimits: { ...DEFAULT_LIMITS, maxValues: 2 ** 22 },
  read(text, { includeRoot }, limits, file) {
    const tree = new PropertyTree();
    const includes = new Includes(includeRoot, limits, text, file);
    new InfoParser(text, { limits, includes, values: 1 }).parse(tree, 1);
    return tree;
  },
  write: (value, options, limits) =>
    writeInfo(value, resolveIndent(options, true), options, limits),
};
