import { invalidType, invalidValue } from './errors.js';

/** An options argument: absent, or an object. */
export function optionsObject<T extends object>(options: T | undefined): Partial<T> {
  if (options === undefined) return {};
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalidType('options', 'an object', options);
  }
  return options;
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
