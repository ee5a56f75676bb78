import { isAbsolute, resolve } from 'node:path';
import { concatNames, type FileName, fromLatin1 } from '../files/file-names.js';

/** Gives a way to make paths absolute, from the current directory at the first relative one. */
export function absolutePaths(): (path: FileName) => FileName {
  if (process.platform === 'win32') return (path) => resolve(String(path));
  let prefix: FileName | undefined;
  return (path) => {
    if (isAbsolute(String(path))) return path;
    // process.cwd() garbles a name that is not UTF-8. And `..` stays: it may come after a link.
    const { realpathSync } = process.getBuiltinModule('node:fs');
    prefix ??= fromLatin1(realpathSync.native('.', 'latin1').replace(/\/?$/, '/'));
    return concatNames(prefix, path);
  };
}
