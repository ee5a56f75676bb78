import { inspect } from 'node:util';
import { warn } from '#platform';
import { escapeText } from '../core/escape.js';
import { checkCallback } from '../core/options.js';
import type { Connection } from './connection.js';
import { NetError } from './errors.js';

/** Hears of what cost a connection. `connection` is absent if it never got as far as a handler. */
export type ErrorHandler = (error: unknown, connection?: Connection) => unknown;

function warnOf(error: unknown): void {
  const lines = inspect(error).split('\n');
  warn(lines.map(escapeText).join('\n'));
}

/** Never throws. Without `onError`, what peers cause is dropped, and the rest is a warning. */
export function errorReporter(onError: ErrorHandler | undefined): ErrorHandler {
  checkCallback('onError', onError);
  return async (error, connection) => {
    try {
      if (onError !== undefined) await onError(error, connection);
      else if (!(error instanceof NetError) || error.code.endsWith('INVALID_STATE')) warnOf(error);
    } catch (failure) {
      warnOf(failure);
    }
  };
}
