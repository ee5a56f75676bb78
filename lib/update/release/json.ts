// What the stored formats share: a JSON object with a format version and a fixed set of fields.

import { messageOf, unsupported } from '../../core/errors.js';
import { parseCheckedJson } from '../../core/json-scan.js';
import type { Document } from '../document.js';

const FORMAT_VERSION = 1;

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

export function parseStored(
  { bytes, label }: Document,
  names: readonly string[],
  invalid: (problem: string) => Error,
): Fields {
  let value: unknown;
  try {
    value = parseCheckedJson(bytes, { maxDepth: MAX_DEPTH });
  } catch (error) {
    throw invalid(messageOf(error));
  }
  const version = (value as Fields | null)?.formatVersion;
  if (Number.isInteger(version) && (version as number) > FORMAT_VERSION) {
    throw unsupported(`${label} is in format ${version}, which is too new; upgrade hashwright`);
  }
  if (version !== FORMAT_VERSION) throw invalid('it has no valid formatVersion');
  if (!hasOnly(value, ['formatVersion', ...names])) throw invalid('it has an unknown field');
  return value;
}

/** `fields`, then one list with an item to a line, which keeps it short and easy to compare. */
export function formatStored(fields: Fields, listName: string, list: readonly object[]): Buffer {
  const head = Object.entries({ formatVersion: FORMAT_VERSION, ...fields })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `  "${name}": ${JSON.stringify(value)},\n`);
  const items = list.map((item) => `\n    ${JSON.stringify(item)}`);
  return Buffer.from(`{\n${head.join('')}  "${listName}": [${items.join(',')}\n  ]\n}\n`);
}
