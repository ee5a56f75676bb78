import { sep } from 'node:path';
import { type FileName, fileNameOf, fromLatin1, namePath, toLatin1 } from '../../core/paths.js';
import type { Base } from '../../files/base-directory.js';
import { walkTree } from '../../files/walk.js';
import type { IoOptions, WorkControl } from '../../hash/work-options.js';
import type { CheckResult } from './verdict.js';

/** Everything under `base` but directories and the `listed` names, which are relative and Latin-1. */
export async function* findUnlisted(
  base: Base,
  listed: Set<string>,
  { signal, ioDepth }: WorkControl & IoOptions,
): AsyncGenerator<CheckResult> {
  const top = base.isRoot ? base.prefix : `.${sep}`;
  const below = (path: FileName): string => toLatin1(path).slice(Buffer.byteLength(top));
  const others: CheckResult[] = [];
  const entries = walkTree(top, {
    ioDepth,
    onSkip(skipped) {
      const name = below(fileNameOf(skipped));
      if (!listed.has(name))
        others.push({
          ...namePath(fromLatin1(name)),
          status: 'unlisted',
          detail: `it is a ${skipped.kind}`,
        });
    },
  });
  for await (const { path, error } of entries) {
    signal?.throwIfAborted();
    const name = below(path);
    if (error) yield { ...namePath(fromLatin1(name || '.')), status: 'unreadable', error };
    else if (!listed.has(name)) yield { ...namePath(fromLatin1(name)), status: 'unlisted' };
  }
  yield* others;
}
