import {
  type Format,
  optionNames,
  PRINT_OPTIONS,
  type PrintOptions,
  resolveIndent,
} from '../format.js';
import { DEFAULT_LIMITS } from '../limits.js';
import { documentFramer } from './framer.js';
import type { YamlOptions } from './options.js';
import { readYaml } from './read.js';
import { writeYaml } from './write.js';

export type { YamlOptions };

/** YAML 1.2 with its core schema, and `!!binary` and `!!timestamp`. */
export const yaml: Format<unknown, YamlOptions, PrintOptions> = {
  name: 'YAML',
  kind: 'text',
  decodeOptions: optionNames(['decimals', 'maxAliasValues', 'mergeKeys']),
  encodeOptions: optionNames(PRINT_OPTIONS),
  // The library's syntax tree takes about a kilobyte for each value.
  defaultLimits: { ...DEFAULT_LIMITS, maxValues: 2 ** 20 },
  read: readYaml,
  write: (value, options, limits) =>
    writeYaml(value, resolveIndent(options, true), options, limits),
  sequence: {
    framer: documentFramer,
    write: (value, options, limits) =>
      `---\n${writeYaml(value, resolveIndent(options, true), options, limits)}`,
  },
};
