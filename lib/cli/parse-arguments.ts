import { parseArgs } from 'node:util';
import { quote } from '../core/escape.js';
import { nearest } from '../core/nearest.js';
import { type Flags, type FlagValues, usageError } from './command.js';

/** Splits arguments as GNU tools do. A value given twice is refused, so that neither is ignored. */
export function parseArguments<F extends Flags>(
  args: string[],
  known: F,
): { flags: FlagValues<F>; operands: string[] } {
  const { values, positionals, tokens } = parseArgs({
    args,
    options: known,
    strict: false,
    tokens: true,
  });
  const seen = new Set<string>();
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const flag = Object.hasOwn(known, token.name) ? known[token.name] : undefined;
    if (flag === undefined) {
      const names = Object.keys(known);
      const longer = names.find((name) => name.includes(token.name));
      const hint = `; the nearest is '--${longer ?? nearest(token.name, names)}'`;
      throw usageError(`unknown option ${quote(token.rawName)}${token.name[1] ? hint : ''}`);
    }
    if (flag.type === 'boolean') {
      if (token.value !== undefined) throw usageError(`${token.rawName} takes no value`);
      continue;
    }
    if (token.value === undefined || (!token.inlineValue && token.value.startsWith('--'))) {
      throw usageError(`${token.rawName} needs a value`);
    }
    if (seen.has(token.name) && !flag.multiple) throw usageError(`${token.rawName} is given twice`);
    seen.add(token.name);
  }
  return { flags: values as FlagValues<F>, operands: positionals };
}
