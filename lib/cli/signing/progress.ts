import { stat } from 'node:fs/promises';
import type { Progress } from '../../backend/backend.js';
import { ProgressLine } from '../progress.js';

/** Shows the progress of one pass over a file. */
export async function withProgress<Result>(
  path: string,
  work: (onProgress: (progress: Progress) => void) => Promise<Result>,
): Promise<Result> {
  const line = new ProgressLine();
  if (line.enabled) line.total = (await stat(path).catch(() => undefined))?.size;
  try {
    return await work((progress) => line.update(progress));
  } finally {
    line.clear();
  }
}
