import { isPlainObject } from '../../core/type-checks.js';
import type { ContainerOptions, Limits } from '../format.js';
import { JsonWriter } from '../json-writer.js';
import { printsExactly } from '../numbers.js';
import { hasSymbolKey } from '../values.js';

/** Deeper values, and so cycles, are left to the writer that can say what is wrong. */
const QUICK_DEPTH = 32;

/** What is left of `budget` values after `value`; negative if JSON.stringify might change it. */
function spend(value: unknown, budget: number, depth: number): number {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return budget - 1;
  if (typeof value === 'number') return printsExactly(value) ? budget - 1 : -1;
  if (depth === 0) return -1;
  let left = budget - 1;
  if (Array.isArray(value)) {
    if ('toJSON' in value) return -1;
    for (let i = 0; i < value.length && left >= 0; i++) left = spend(value[i], left, depth - 1);
    return left;
  }
  if (!isPlainObject(value) || value.toJSON !== undefined || hasSymbolKey(value)) return -1;
  for (const key in value) {
    left = spend(value[key], left, depth - 1);
    if (left < 0) break;
  }
  return left;
}

export function writeJson(
  value: unknown,
  indent: number,
  options: ContainerOptions,
  limits: Limits,
): string {
  const isOrdinary = spend(value, limits.maxValues, Math.min(limits.maxDepth, QUICK_DEPTH)) >= 0;
  if (!isOrdinary) return new JsonWriter({ indent }, options, limits).write(value);
  return indent === 0 ? JSON.stringify(value) : JSON.stringify(value, null, indent);
}
