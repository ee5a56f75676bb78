import { DEFAULT_LIMITS, MAX_MEMBERS } from '../core/document-limits.js';
import { checkInteger } from '../core/options.js';
import { type Fault, overLimit, type Place } from './errors.js';
import type { LimitOptions, Limits } from './format.js';

export { DEFAULT_LIMITS, MAX_MEMBERS };

export function limitOption(name: string, value: number | undefined, fallback: number): number {
  if (value === undefined) return fallback;
  return value === Number.POSITIVE_INFINITY ? value : checkInteger(name, value, 0);
}

export function resolveLimits(options: LimitOptions, defaults: Limits = DEFAULT_LIMITS): Limits {
  return {
    maxDepth: limitOption('maxDepth', options.maxDepth, defaults.maxDepth),
    maxSize: limitOption('maxSize', options.maxSize, defaults.maxSize),
    maxValues: limitOption('maxValues', options.maxValues, defaults.maxValues),
  };
}

export function tooDeep({ maxDepth }: Limits, place?: Place): Fault {
  return overLimit(`nesting is deeper than ${maxDepth} (maxDepth)`, place);
}

export function tooLarge({ maxSize }: Limits, place?: Place): Fault {
  return overLimit(`the document is larger than ${maxSize} bytes (maxSize)`, place);
}

export function tooManyValues({ maxValues }: Limits, place?: Place): Fault {
  return overLimit(`there are more than ${maxValues} values (maxValues)`, place);
}

export function tooManyMembers(place?: Place): Fault {
  return overLimit(`a map has more than ${MAX_MEMBERS} members`, place);
}
