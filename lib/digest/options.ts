import { invalidType, invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { nearest } from '../core/nearest.js';

/** An object of named values, as opposed to an array, bytes, a Map or a promise. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Options with no name but these. Ignoring a misspelt `expect` would pass any data. */
export function knownOptions<T extends object>(
  options: T | undefined,
  names: readonly (keyof T & string)[],
): Partial<T> {
  if (options === undefined) return {};
  if (!isRecord(options)) throw invalidType('options', 'an object', options);
  const unknown = Object.keys(options).find((key) => !(names as readonly string[]).includes(key));
  if (unknown !== undefined) {
    const suggestion = nearest(unknown.slice(0, 32), names);
    throw invalidValue(
      `unknown option ${quote(unknown)}; the nearest known one is '${suggestion}'`,
    );
  }
  return options;
}
