import type { AlgorithmName } from '../core/algorithms.js';
import { optionsObject } from '../core/options.js';
import type { Encoded, Output, OutputOptions } from '../core/output.js';
import { hash } from '../hash/hash.js';
import { report } from './errors.js';
import type { LimitOptions } from './format.js';
import { JsonWriter } from './json-writer.js';
import { resolveLimits } from './limits.js';

/** The RFC 8785 canonical JSON of a value: the text to sign. What JSON cannot hold is refused. */
export function canonicalize(value: unknown, options?: LimitOptions): string {
  const limits = resolveLimits(optionsObject(options));
  try {
    return new JsonWriter('canonical', limits).write(value);
  } catch (error) {
    throw report(error, 'write canonical JSON');
  }
}

/** The digest of a value's canonical JSON, which is the same for equal values in any language. */
export function hashValue<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  value: unknown,
  output?: `${O}` | (OutputOptions<O> & LimitOptions),
): Encoded<O> {
  const limits = typeof output === 'object' && output !== null ? output : undefined;
  return hash<O>(algorithm, canonicalize(value, limits), output);
}
