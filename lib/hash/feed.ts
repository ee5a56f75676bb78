import type { Context } from '../backend/backend.js';
import type { Input } from '../core/bytes.js';
import { invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';

/**
 * Passes `input` on, except for a final high surrogate: its other half may open the next string,
 * and apart each would become U+FFFD. `held` is what the previous call returned.
 */
export function feed(context: Pick<Context, 'update'>, held: string, input: Input): string {
  if (input.length === 0) return held;
  if (typeof input !== 'string') {
    if (held !== '') context.update(held);
    context.update(input);
    return '';
  }
  const endsInHalf = (input.charCodeAt(input.length - 1) & 0xfc00) === 0xd800;
  context.update(endsInHalf ? held + input.slice(0, -1) : held + input);
  return endsInHalf ? input.slice(-1) : '';
}

/** Code written for node:crypto passes `update(text, 'hex')`, which must not hash the digits. */
export function refuseEncoding(data: unknown, encoding: unknown): void {
  if (typeof data !== 'string' || typeof encoding !== 'string' || /^utf-?8$/i.test(encoding))
    return;
  throw invalidValue(
    `update takes strings as UTF-8, not as ${quote(encoding)}; decode the text to bytes first`,
  );
}
