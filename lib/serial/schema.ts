import { invalidType, invalidValue, unsupported } from '../core/errors.js';
import { Fault, pathKey, type SchemaIssue } from './errors.js';
import type { ContainerOptions } from './format.js';
import type { Direction, Mode, Schema, StandardIssue, StandardResult } from './standard-schema.js';
import { withContainers } from './zod/containers.js';
import { isZod } from './zod/internals.js';
import { applyMode, checkMode } from './zod/modes.js';
import { runZod, runZodAsync } from './zod/run.js';

export function isSchema(value: unknown): value is Schema {
  return (
    typeof (value as Partial<Schema> | null | undefined)?.['~standard']?.validate === 'function'
  );
}

/** The validator that the options ask for, if any. */
export function resolveSchema(options: {
  schema?: unknown;
  mode?: Mode | undefined;
}): Schema | undefined {
  const { schema, mode } = options;
  if (schema === undefined) {
    if (mode !== undefined)
      throw invalidValue('mode needs a schema to say which members are known');
    return undefined;
  }
  if (!isSchema(schema)) throw invalidType('schema', 'a Standard Schema validator', schema);
  if (mode === undefined) return schema;
  checkMode(mode);
  if (isZod(schema)) return applyMode(schema, mode);
  if (mode === 'weak') return schema;
  throw unsupported(
    `mode '${mode}' needs a zod 4 schema; with another validator, leave mode out and use its own ` +
      'strict objects',
  );
}

/** Unless the caller says that containers were written, what a union takes as it is stays so. */
export function forReading(schema: Schema, { containers }: ContainerOptions = {}): Schema {
  if (containers === false || !isZod(schema)) return schema;
  return withContainers(schema, containers ? 'first' : 'stored');
}

function toIssue(issue: StandardIssue): SchemaIssue {
  const path = (issue.path ?? []).map((step) =>
    pathKey(typeof step === 'object' ? step?.key : step),
  );
  // zod reports unknown members at their object.
  const [unknownKey] = 'keys' in issue && Array.isArray(issue.keys) ? issue.keys : [];
  if (unknownKey !== undefined) path.push(pathKey(unknownKey));
  return { message: issue.message, path };
}

function settle(
  schema: Schema,
  direction: Direction,
  value: unknown,
  result: StandardResult,
): unknown {
  if (!result.issues) return direction === 'encode' && !isZod(schema) ? value : result.value;
  const issues = result.issues.map(toIssue);
  const { message = 'the schema refuses the value', path = [] } = issues[0] ?? {};
  const others = issues.length > 1 ? ` (and ${issues.length - 1} more)` : '';
  throw new Fault('ERR_HASHWRIGHT_SCHEMA', message.slice(0, 500) + others, { path, issues });
}

/** Validates `value`, and returns what the schema makes of it. */
export function applySchema(schema: Schema, direction: Direction, value: unknown): unknown {
  const result = isZod(schema)
    ? runZod(schema, direction, value)
    : schema['~standard'].validate(value);
  if (result !== undefined && !('then' in result)) return settle(schema, direction, value, result);
  result?.catch(() => undefined);
  throw unsupported(
    'the schema is asynchronous, which only the file and stream forms can wait for',
  );
}

export async function applySchemaAsync(
  schema: Schema,
  direction: Direction,
  value: unknown,
): Promise<unknown> {
  const result = isZod(schema)
    ? await runZodAsync(schema, direction, value)
    : await schema['~standard'].validate(value);
  return settle(schema, direction, value, result);
}
