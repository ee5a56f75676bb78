import { quote } from '../../core/escape.js';
import { usageError } from '../command.js';

/** The value of a flag that takes one of a few words, in any case. */
export function choiceFlag<const Choice extends string>(
  name: string,
  text: string | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  const choice = choices.find((known) => known === text?.toLowerCase());
  if (text === undefined || choice !== undefined) return choice;
  throw usageError(`--${name} takes one of ${choices.join(', ')}, not ${quote(text)}`);
}
