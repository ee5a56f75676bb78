// The files of a pass: the one that is verified, and the copy of it.
import { lstat, stat } from 'node:fs/promises';
import { withOuterDescriptor } from '../backend/node/budget.js';
import { writeAtomically } from '../core/atomic-file.js';
import { invalidValue } from '../core/errors.js';
import { isNamedPipe } from '../core/windows-paths.js';
import { readChunks } from '../files/read-chunks.js';
import { type Content, type Judge, type PassOptions, runPass } from './content.js';
import { IDENTIFY_LENGTH } from './identify.js';
import { labelOf, readHead } from './read-document.js';

export function fileContent(path: string | Buffer, signal: AbortSignal | undefined): Content {
  return {
    label: labelOf(path),
    path,
    chunks: () => readChunks(path, { signal }),
    async peek(size = IDENTIFY_LENGTH) {
      if (isNamedPipe(path)) return Buffer.alloc(0);
      const stats = await stat(path);
      const isStream = !stats.isFile() && !stats.isDirectory();
      return isStream ? Buffer.alloc(0) : (await readHead(path, size, { signal })).bytes;
    },
  };
}

/** `runPass`, with a copy at `copyTo` that appears only after a good verdict. */
export async function runCopyingPass<Verdict>(
  content: Content,
  judge: Judge<Verdict>,
  copyTo: string,
  options: PassOptions,
): Promise<Verdict & { size: number }> {
  // A pipe or device would get the bytes before the verdict, and a link can lead to either.
  if (isNamedPipe(copyTo) || (await lstat(copyTo).catch(() => undefined))?.isFile() === false) {
    throw invalidValue(
      `the copy cannot replace ${labelOf(copyTo)}, which is a directory, link, pipe or device; ` +
        'name a regular file',
    );
  }
  const write = (): Promise<Verdict & { size: number }> =>
    writeAtomically(copyTo, (file) =>
      runPass(content, judge, { ...options, copy: (chunk) => file.writeFile(chunk) }),
    );
  // A stream may stay silent for good, and must not keep a place in the budget meanwhile.
  return content.isStream ? write() : withOuterDescriptor(content.path, options.signal, write);
}
