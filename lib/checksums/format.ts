import { resolveAlgorithm } from '../core/algorithms.js';
import { invalidValue } from '../core/errors.js';
import { lenientOptions } from '../core/options.js';
import type { ChecksumEntry } from './entry.js';
import { formatJsonLine, formatLine, formatPartSize, type LineStyle } from './format-line.js';
import { type GivenEntries, toEntries } from './given-entries.js';
import { usualAlgorithm } from './read/algorithm-hints.js';

export interface FormatOptions extends Partial<LineStyle> {
  /** For entries that name none. Without it, a digest's length decides. */
  algorithm?: string | undefined;
  output?: 'hex' | 'base64' | undefined;
}

const FORMAT_OPTIONS = ['style', 'binary', 'zero', 'algorithm', 'output'];

function digestText({ algorithm, digest, parts }: ChecksumEntry, output: string): string {
  // Object stores write a multipart MD5 in hex, and the others in Base64.
  const isHex = parts === undefined ? output === 'hex' : algorithm === 'md5';
  const text = isHex ? digest : Buffer.from(digest, 'hex').toString('base64');
  return parts === undefined ? text : `${text}-${parts}`;
}

/**
 * A checksum list, as bytes, since names need not be UTF-8. The default style is `gnu`, or `bsd`
 * where untagged lines would not tell the algorithm.
 */
export function formatChecksums(entries: GivenEntries, options?: FormatOptions): Buffer {
  const given = lenientOptions(options, FORMAT_OPTIONS);
  const checked = toEntries(entries, given.algorithm);
  const isPlain = checked.every(
    ({ algorithm, digest }) =>
      algorithm === checked[0]?.algorithm && algorithm === usualAlgorithm(digest.length)?.name,
  );
  const { style = isPlain ? 'gnu' : 'bsd', binary = false, zero = false, output = 'hex' } = given;
  if (!['gnu', 'bsd', 'json'].includes(style))
    throw invalidValue("style must be 'gnu', 'bsd' or 'json'");
  if (output !== 'hex' && output !== 'base64')
    throw invalidValue("output must be 'hex' or 'base64'");
  const lines: (string | Buffer)[] = [];
  let statedPartSize: number | undefined;
  for (const entry of checked) {
    const { algorithm, size, partSize } = entry;
    const digest = digestText(entry, output);
    if (style === 'json') {
      lines.push(formatJsonLine(entry, { size, partSize, algorithm, digest }, zero));
      continue;
    }
    if (partSize !== undefined && partSize !== statedPartSize) {
      lines.push(formatPartSize(partSize, zero));
      statedPartSize = partSize;
    }
    lines.push(formatLine(entry, resolveAlgorithm(algorithm).tag, digest, { style, binary, zero }));
  }
  return Buffer.concat(lines.map((line) => Buffer.from(line)));
}
