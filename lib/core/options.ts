import { invalidType, invalidValue } from './errors.js';
import { quote } from './escape.js';
import { nearest } from './nearest.js';

/** An options argument: absent, or an object. */
export function optionsObject<T extends object>(options: T | undefined): Partial<T> {
  if (options === undefined) return {};
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidType('options', 'an object', options);
  }
  return options;
}

/** An object of named values, as opposed to an array, bytes, a Map or a promise. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

/** Options with no name but these, for wherever a misspelt one would skip a check. */
export function knownOptions<T extends object>(
  options: T | undefined,
  names: readonly string[],
): Partial<T> {
  if (options === undefined) return {};
  if (!isRecord(options)) throw invalidType('options', 'an object', options);
  for (const name in options) {
    if (names.includes(name)) continue;
    throw invalidValue(`unknown option ${quote(name)}; the nearest is '${nearest(name, names)}'`);
  }
  return options;
}

export function checkFlag(name: string, value: unknown, fallback = false): boolean {
  if (value === undefined) return fallback;
  if (typeof value !== 'boolean') throw invalidType(name, 'true or false', value);
  return value;
}

export function checkInteger(
  name: string,
  value: unknown,
  min: number,
  max: number = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof value !== 'number') throw invalidType(name, 'a number', value);
  if (!Number.isInteger(value) || value < min || value > max) {
    const range = max === Number.MAX_SAFE_INTEGER ? `of ${min} or more` : `from ${min} to ${max}`;
    throw invalidValue(`${name} must be a whole number ${range}, but is ${value}`);
  }
  return value;
}

export function checkCallback<T>(name: string, value: T): T {
  if (value !== undefined && typeof value !== 'function') {
    throw invalidType(name, 'a function', value);
  }
  return value;
}

/** Checks a `signal` option, and throws its reason if it has fired already. */
export function checkSignal(signal: AbortSignal | undefined): AbortSignal | undefined {
  if (signal === undefined) return undefined;
  if (typeof signal?.throwIfAborted !== 'function') {
    throw invalidType('signal', 'an AbortSignal', signal);
  }
  signal.throwIfAborted();
  return signal;
}

export const MAX_THREADS = 256;

export function checkThreads(threads: number | undefined): number | undefined {
  return threads === undefined ? undefined : checkInteger('threads', threads, 1, MAX_THREADS);
}
