// The names that calls with a key take, both in their options and in Node's `{ key, ...options }`.
import { isBinary } from '../core/bytes.js';
import { unsupported } from '../core/errors.js';
import { lenientOptions } from '../core/options.js';

export const KEY_OPTIONS: readonly string[] = ['passphrase', 'type'];
const SCHEME_OPTIONS = [...KEY_OPTIONS, 'padding', 'saltLength', 'dsaEncoding'];
export const SIGN_OPTIONS: readonly string[] = [...SCHEME_OPTIONS, 'output'];
export const VERIFY_OPTIONS: readonly string[] = [...SCHEME_OPTIONS, 'encoding'];
/** `format` is detected, and so needs no reading. */
const BESIDE_KEY = ['key', 'format'];

function checkNames(options: object, names: readonly string[], unlisted?: readonly string[]): void {
  // Node's option for EdDSA. Without it, a signature made for no context would pass.
  const context = (options as { context?: unknown } | null)?.context;
  if (typeof context === 'string' || (isBinary(context) && context.byteLength > 0)) {
    throw unsupported('context is not supported; use node:crypto for EdDSA with a context');
  }
  lenientOptions(options, names, unlisted);
}

export function checkKeyOptions(
  key: unknown,
  options: object | undefined,
  names: readonly string[],
): void {
  if (options !== undefined) checkNames(options, names);
  if (typeof key === 'object' && key !== null && 'key' in key) checkNames(key, names, BESIDE_KEY);
}
