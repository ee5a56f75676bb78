// Semantic Versioning 2.0.0: the grammar, and the order of precedence.
import { invalidType, invalidValue } from '../../core/errors.js';
import { quote } from '../../core/escape.js';

/** A version names a directory, so it must fit a file name with room to spare. */
const MAX_VERSION_LENGTH = 128;

const NUMBER = '(?:0|[1-9]\\d*)';
const PRERELEASE = `(?:${NUMBER}|\\d*[A-Za-z-][\\dA-Za-z-]*)`;
const BUILD = '[\\dA-Za-z-]+';
const VERSION = new RegExp(
  `^(${NUMBER}\\.${NUMBER}\\.${NUMBER})(?:-(${PRERELEASE}(?:\\.${PRERELEASE})*))?` +
    `(?:\\+${BUILD}(?:\\.${BUILD})*)?$`,
);

export function isVersion(text: unknown): text is string {
  return typeof text === 'string' && text.length <= MAX_VERSION_LENGTH && VERSION.test(text);
}

/** A caller's version, without the `v` that a tag may start with. */
export function checkVersion(name: string, value: unknown): string {
  if (typeof value !== 'string') throw invalidType(name, "a version such as '1.2.0'", value);
  const version = value.replace(/^v/i, '');
  if (isVersion(version)) return version;
  throw invalidValue(
    `${name} must be a semantic version such as 1.2.0 or 2.0.0-rc.1, of at most ` +
      `${MAX_VERSION_LENGTH} characters, but is ${quote(value)}`,
  );
}

function compareIdentifiers(a: string, b: string): number {
  if (a === b) return 0;
  const [aIsNumber, bIsNumber] = [/^\d+$/.test(a), /^\d+$/.test(b)];
  if (aIsNumber !== bIsNumber) return aIsNumber ? -1 : 1;
  // Numbers have no leading zeros, so they compare exactly at any size without being converted.
  if (aIsNumber && a.length !== b.length) return Math.sign(a.length - b.length);
  return a < b ? -1 : 1;
}

function compareDotted(a: string, b: string): number {
  const [left, right] = [a.split('.'), b.split('.')];
  for (let i = 0; i < left.length && i < right.length; i++) {
    const order = compareIdentifiers(left[i] as string, right[i] as string);
    if (order !== 0) return order;
  }
  return Math.sign(left.length - right.length);
}

/** -1, 0 or 1 for two valid versions. Build metadata does not count. */
export function compareVersions(a: string, b: string): number {
  const [, aCore = '', aPrerelease] = VERSION.exec(a) as RegExpExecArray;
  const [, bCore = '', bPrerelease] = VERSION.exec(b) as RegExpExecArray;
  const order = compareDotted(aCore, bCore);
  if (order !== 0 || aPrerelease === bPrerelease) return order;
  if (aPrerelease === undefined) return 1;
  return bPrerelease === undefined ? -1 : compareDotted(aPrerelease, bPrerelease);
}
