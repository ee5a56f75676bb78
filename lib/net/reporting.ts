import { inspect } from 'node:util';
import { escapeText } from '../core/escape.js';
import { checkCallback } from '../core/options.js';
import type { Connection } from './connection.js';
import { NetError } from './errors.js';

/** Hears of what cost a connection. `connection` is absent if it never got as far as a handler. */
export type ErrorHandler = (error: unknown, connection?: Connection) => unknown;

function warn(error: unknown): void {
  const lines = inspect(error).split('\n');
  process.emitWarning(lines.map(escapeText).join('\n'), 'HashwrightWarning');
}

/** Never throws. Without `onError`, what peers cause is dropped, and the rest is a warning. */
export function errorReporter(onError: ErrorHandler | undefined): ErrorHandler {
  checkCallback('onError', onError);
  return async (error, connection) => {
    try {
      if (onError !== undefined) await onError(error, connection);
      else if (!(error instanceof NetError) || error.code.endsWith('INVALID_STATE')) warn(error);
    } catch (failure) {
      warn(failure);
    }
  };
}
