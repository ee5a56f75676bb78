import { bytesToText } from '#platform';
import { type Algorithm, type AlgorithmName, resolveAlgorithm } from '../core/algorithms.js';
import { invalidType, invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';
import { knownOptions } from '../core/options.js';
import { type Encoded, encodeDigest, type Output } from '../core/output.js';
import { type DigestValue, malformedDigest, parseDigests, sizeFilterOf } from './notation.js';

/** Beside the usual outputs: `95,169,…`, `sha256-X6k…=` and `sha256:5fa9…`. */
export type DigestFormat = Output | 'decimal' | 'sri' | 'prefixed';

export interface FormatOptions<F extends DigestFormat = DigestFormat> {
  output?: F | undefined;
  /** For `hex`. */
  uppercase?: boolean | undefined;
  /** Between bytes: `' '`, `':'` or `'-'` for `hex`, and `','`, `', '` or `' '` for `decimal`. */
  separator?: string | undefined;
}

const formats = ['hex', 'base64', 'base64url', 'buffer', 'decimal', 'sri', 'prefixed'];

// Only what can be read back.
const separators: Partial<Record<DigestFormat, string[]>> = {
  hex: ['', ' ', ':', '-'],
  decimal: [',', ', ', ' '],
};

function checkChoice(name: string, value: unknown, choices: string[]): void {
  const expected = `one of ${choices.map((choice) => quote(choice)).join(', ')}`;
  if (typeof value !== 'string') throw invalidType(name, expected, value);
  if (!choices.includes(value)) {
    throw invalidValue(`${name} must be ${expected}, but is ${quote(value)}`);
  }
}

function checkFormat(format: DigestFormat | FormatOptions | undefined): FormatOptions {
  const options: FormatOptions =
    typeof format === 'string'
      ? { output: format }
      : knownOptions(format, ['output', 'uppercase', 'separator']);
  const { output = 'hex', uppercase = false, separator } = options;
  checkChoice('output', output, formats);
  if (typeof uppercase !== 'boolean') throw invalidType('uppercase', 'a boolean', uppercase);
  if (uppercase && output !== 'hex') throw invalidValue(`uppercase is for hex, not for ${output}`);
  if (separator !== undefined) {
    const choices = separators[output];
    if (!choices) throw invalidValue(`separator is for hex and decimal, not for ${output}`);
    checkChoice('separator', separator, choices);
  }
  return { output, uppercase, separator };
}

function parseOne(algorithm: Algorithm, digest: unknown): Uint8Array {
  const wanted = `${algorithm.name} gives ${algorithm.digestSize}`;
  const [first, ...others] = parseDigests(digest, 'digest', sizeFilterOf(algorithm), wanted).filter(
    (stated) => (stated.algorithm ?? algorithm) === algorithm,
  );
  if (first === undefined || others.length > 0) {
    throw malformedDigest(
      `digest ${quote(String(digest))} must hold exactly one ${algorithm.name} digest`,
    );
  }
  return first.bytes;
}

/** Rewrites a digest, given in any notation, in another. */
export function formatDigest<F extends DigestFormat = 'hex'>(
  algorithm: AlgorithmName,
  digest: DigestValue,
  format?: F | FormatOptions<F>,
): F extends Output ? Encoded<F> : string;
export function formatDigest(
  algorithm: AlgorithmName,
  digest: DigestValue,
  format?: DigestFormat | FormatOptions,
): Encoded<Output> {
  const resolved = resolveAlgorithm(algorithm);
  const { output = 'hex', uppercase, separator } = checkFormat(format);
  const bytes = parseOne(resolved, digest);
  switch (output) {
    case 'decimal':
      return bytes.join(separator);
    case 'sri':
      return `${resolved.name}-${bytesToText(bytes, 'base64')}`;
    case 'prefixed':
      return `${resolved.name}:${bytesToText(bytes, 'hex')}`;
    case 'hex': {
      const text = bytesToText(bytes, 'hex').replace(/..(?=.)/g, `$&${separator ?? ''}`);
      return uppercase ? text.toUpperCase() : text;
    }
    default:
      return encodeDigest(bytes, output);
  }
}
