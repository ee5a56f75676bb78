import { TREE_ADVICE } from '../../errors.js';
import { readDigestText } from '../digest-text.js';
import type { Dialect, RowSink } from '../row.js';

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function isCount(value: unknown, min: number): value is number | undefined {
  return value === undefined || (Number.isSafeInteger(value) && (value as number) >= min);
}

/** A line of `hashwright sum --json`. */
export function readJson(sink: RowSink, text: string, line: number): boolean {
  if (!/^\s*\{\s*"/.test(text)) return false;
  const {
    version = 1,
    type,
    path,
    rawPath,
    size,
    partSize,
    algorithm,
    digest,
  } = parseObject(text) ?? {};
  const digests: [unknown, unknown][] =
    typeof digest === 'object' && digest !== null ? Object.entries(digest) : [[algorithm, digest]];
  const isText = (value: unknown): boolean => value === undefined || typeof value === 'string';
  if (version === 2 && type === 'directory') {
    sink.damaged(line, `this is a directory's digest; ${TREE_ADVICE}`);
  } else if (version !== 1) {
    sink.damaged(
      line,
      'the JSON has a version or a type that this release does not know; update hashwright',
    );
  } else if (
    typeof path !== 'string' ||
    /\p{Cs}/u.test(path) ||
    !isText(rawPath) ||
    !isCount(size, 0) ||
    !isCount(partSize, 1) ||
    digests.length === 0 ||
    !digests.every(([tag, value]) => isText(tag) && typeof value === 'string')
  ) {
    sink.damaged(line, "the JSON is cut off, or lacks a valid 'path' and 'digest'");
  } else {
    for (const [tag, value] of digests as [string | undefined, string][]) {
      const bytes = typeof rawPath === 'string' ? Buffer.from(rawPath, 'base64') : undefined;
      sink.add({
        line,
        name: path,
        rawPath: bytes,
        digest: readDigestText(value),
        tag,
        size,
        partSize,
      });
    }
  }
  return true;
}

export const json = (sink: RowSink): Dialect => ({
  read: (text, line) => readJson(sink, text, line),
});
