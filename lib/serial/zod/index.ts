import { invalidType } from '../../core/errors.js';
import type { Mode, Schema } from '../standard-schema.js';
import { isZod } from './internals.js';
import { applyMode, checkMode } from './modes.js';

export type { Mode };

/**
 * A validator like `schema`, with `mode` applied to every object in it. The `mode` option does the
 * same; this form goes wherever a Standard Schema does, such as to a property tree's `get`.
 */
export function withMode<S extends Schema & { _zod: unknown }>(
  schema: S,
  mode: Mode,
): Pick<S, '~standard' | '_zod'> {
  if (!isZod(schema)) throw invalidType('schema', 'a zod 4 schema', schema);
  checkMode(mode);
  return applyMode(schema, mode) as Schema as S;
}
