import { type AlgorithmName, resolveAlgorithm } from '../core/algorithms.js';
import { checkFlag, lenientOptions } from '../core/options.js';
import { type Encoded, OUTPUT_OPTIONS, type Output, type OutputOptions } from '../core/output.js';
import {
  PARAMETER_OPTIONS,
  type ParameterOptions,
  toParameterOptions,
  withParameter,
} from '../core/parameters.js';
import { hash } from '../hash/hash.js';
import { report } from './errors.js';
import { type ContainerOptions, LIMIT_OPTIONS, type LimitOptions } from './format.js';
import { JsonWriter } from './json-writer.js';
import { resolveLimits } from './limits.js';

const CANONICAL_OPTIONS = [...LIMIT_OPTIONS, 'containers'];
const HASH_VALUE_OPTIONS = [...OUTPUT_OPTIONS, ...CANONICAL_OPTIONS];

/** The RFC 8785 canonical JSON of a value: the text to sign. What JSON cannot hold is refused. */
export function canonicalize(value: unknown, options?: LimitOptions & ContainerOptions): string {
  const checked = lenientOptions(options, CANONICAL_OPTIONS);
  const limits = resolveLimits(checked);
  checkFlag('containers', checked.containers);
  try {
    return new JsonWriter('canonical', checked, limits).write(value);
  } catch (error) {
    throw report(error, 'write canonical JSON');
  }
}

/** The digest of a value's canonical JSON, which is the same for equal values in any language. */
export function hashValue<O extends Output = 'hex'>(
  algorithm: AlgorithmName,
  value: unknown,
  output?: `${O}` | (OutputOptions<O> & ParameterOptions & LimitOptions & ContainerOptions),
): Encoded<O> {
  if (typeof output !== 'object' || output === null)
    return hash<O>(algorithm, canonicalize(value), output);
  const { maxDepth, maxSize, maxValues, containers, outputLength } = lenientOptions(
    output,
    HASH_VALUE_OPTIONS,
    PARAMETER_OPTIONS,
  );
  const parameter = toParameterOptions(withParameter(resolveAlgorithm(algorithm), output));
  const text = canonicalize(value, { maxDepth, maxSize, maxValues, containers });
  return hash<O>(algorithm, text, { ...parameter, output: output.output, outputLength });
}
