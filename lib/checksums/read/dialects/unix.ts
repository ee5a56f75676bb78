// GNU coreutils, b3sum, xxhsum, BSD tags and `openssl dgst`.
import { fitsLength, usualAlgorithm } from '../algorithm-hints.js';
import { findTag, readDigestText } from '../digest-text.js';
import type { Dialect, Row, RowSink } from '../row.js';

const untagged = /^[ \t]*(\\?)([\w+/=:-]{8,2048})( [ *]?|\t+\*?)(.*)$/s;
const tagged = /^(\\?)([a-z][\w/-]{1,31}) *\((.*)\)[ \t]*=[ \t]*([\w+/=:-]*)$/is;
/** From `openssl dgst -c`. */
const colonPairs = /^(?:[\da-f]{2}:)+[\da-f]{2}$/i;
const escapes: Record<string, string> = { '\\\\': '\\', '\\n': '\n', '\\r': '\r' };

function addUnescaped(sink: RowSink, row: Row, isEscaped: boolean): true {
  let isValid = true;
  if (isEscaped) {
    row.name = row.name?.replace(/\\.?/gs, (sequence) => {
      isValid &&= sequence in escapes;
      return escapes[sequence] ?? '';
    });
  }
  if (isValid) sink.add(row);
  else sink.damaged(row.line, 'the name has an escape other than \\\\, \\n and \\r');
  return true;
}

/** `digest  name`. A CRC with a single space is left to SFV, since a title may start so too. */
export function readUntagged(sink: RowSink, text: string, line: number): boolean {
  const match = untagged.exec(text);
  if (match === null || match[4] === '') return false;
  const digest = readDigestText(match[2] as string);
  if (digest === undefined) return false;
  const { length } = digest.hex;
  if (length < 16) {
    const algorithm = usualAlgorithm(length) ?? sink.expected;
    if (algorithm === undefined || !fitsLength(algorithm, length) || match[3] === ' ') return false;
  }
  return addUnescaped(sink, { line, name: match[4], digest }, match[1] !== '');
}

/** `SHA256 (name) = digest` and `SHA2-256(name)= digest`. */
export function readTagged(sink: RowSink, text: string, line: number): boolean {
  const [, mark, tag, name, value = ''] = tagged.exec(text.trim()) ?? [];
  if (tag === undefined || (value.length < 8 && !findTag(tag))) return false;
  const digest = readDigestText(colonPairs.test(value) ? value.replaceAll(':', '') : value);
  return addUnescaped(sink, { line, name, digest, tag }, mark !== '');
}

export const gnu = (sink: RowSink): Dialect => ({
  read: (text, line) => readUntagged(sink, text, line),
});
export const bsd = (sink: RowSink): Dialect => ({
  read: (text, line) => readTagged(sink, text, line),
});
