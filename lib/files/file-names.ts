// Names are strings, or Buffers when they are not UTF-8. As Latin-1, node:path can work on both.
import { type NamedPath, namePath } from '../core/paths.js';

export type FileName = string | Buffer;

export const fileNameOf = ({ path, rawPath }: NamedPath): FileName => rawPath ?? path;

export const toLatin1 = (name: FileName): string => Buffer.from(name).toString('latin1');

export const fromLatin1 = (name: string): FileName =>
  fileNameOf(namePath(Buffer.from(name, 'latin1')));

export function concatNames(a: FileName, b: FileName): FileName {
  return typeof a === 'string' && typeof b === 'string'
    ? a + b
    : Buffer.concat([Buffer.from(a), Buffer.from(b)]);
}
