import type { NamedPath } from '../core/paths.js';

/** A path with a drive letter, or a UNC path. */
export function isWindowsAbsolute(name: string): boolean {
  return /^(?:[a-z]:[\\/]|\\\\)/i.test(name);
}

export function lastComponent(name: string): string {
  return name.slice(Math.max(name.lastIndexOf('/'), name.lastIndexOf('\\')) + 1);
}

/** A key that is equal for `./a//b` and `a/b`, and differs for names with different bytes. */
export function identityOf({ path, rawPath }: NamedPath): string {
  let name = rawPath ? rawPath.toString('latin1') : path;
  if (name.startsWith('./') && name[2] !== '/') name = name.slice(2);
  if (name.includes('./') || name.includes('//')) {
    const parts = name.split('/').filter((part, i) => part !== '.' && (part !== '' || i === 0));
    name = parts.join('/');
  }
  return rawPath ? `\0${name}` : name;
}
