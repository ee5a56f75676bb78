// What the stored formats share: a JSON object with a format version and a fixed set of fields.

import { messageOf, unsupported } from '../../core/errors.js';
import { parseCheckedJson } from '../../core/json-scan.js';
import type { Document } from '../document.js';

/** Leaves a later format room to be recognised as such. */
const MAX_DEPTH = 16;

export type Fields = Record<string, unknown>;

export function hasOnly(value: unknown, names: readonly string[]): value is Fields {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  return Object.keys(value).every((name) => names.includes(name));
}

export function isSha256(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{64}$/.test(value);
}

/** `added` names the fields that each later format version brought. */
export function parseStored(
  { bytes, label }: Document,
  names: readonly string[],
  invalid: (problem: string) => Error,
  added: readonly string[][] = [],
): Fields {
  let value: unknown;
  try {
    value = parseCheckedJson(bytes, { maxDepth: MAX_DEPTH });
  } catch (error) {
    throw invalid(messageOf(error));
  }
  const version = (value as Fields | null)?.formatVersion;
  if (typeof version !== 'number' || !Number.isInteger(version) || version < 1) {
    throw invalid('it has no valid formatVersion');
  }
  if (version > 1 + added.length) {
    throw unsupported(`${label} is in format ${version}, which is too new; upgrade hashwright`);
  }
  const known = ['formatVersion', ...names, ...added.slice(0, version - 1).flat()];
  if (!hasOnly(value, known)) throw invalid('it has an unknown field');
  return value;
}

/** A list has an item to a line, which keeps it short and easy to compare. */
export function formatStored(fields: Fields): Buffer {
  const format = (value: unknown): string =>
    Array.isArray(value)
      ? `[${value.map((item) => `\n    ${JSON.stringify(item)}`).join(',')}\n  ]`
      : JSON.stringify(value);
  const lines = Object.entries({ formatVersion: 1, ...fields })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `  "${name}": ${format(value)}`);
  return Buffer.from(`{\n${lines.join(',\n')}\n}\n`);
}
