// zod 4 as it describes itself to library authors. The adapter builds on the caller's own schemas
// and never loads zod, so it works with any copy: ESM or CommonJS, zod or zod/mini.
import type { Schema, StandardIssue } from '../standard-schema.js';

export interface Payload {
  value: unknown;
  issues: object[];
}

export type Definition = { type: string } & Record<string, unknown>;

/** What a container needs of the schemas inside it. */
export interface ZodNode {
  _zod: {
    def: Definition;
    values?: unknown;
    traits: Set<string>;
    run(payload: Payload, context: object): Payload | Promise<Payload>;
  };
}

export type ParseResult =
  { success: true; data: unknown } | { success: false; error: { issues: StandardIssue[] } };

export interface ZodSchema extends Schema {
  _zod: ZodNode['_zod'] & {
    constr: new (definition: Definition) => ZodSchema;
    /** The schema that this one refines or describes. */
    parent?: ZodSchema;
    bag?: { Class?: unknown };
    /** What a lazy schema stands for. */
    innerType?: unknown;
  };
  safeParse(value: unknown): ParseResult;
  safeParseAsync(value: unknown): Promise<ParseResult>;
}

export function isZod(value: unknown): value is ZodSchema {
  return typeof (value as Partial<ZodSchema> | null | undefined)?._zod?.constr === 'function';
}

/** A schema of the same class. Getters, such as that of a default value, stay getters. */
export function cloneWith(schema: ZodSchema, changes: Record<string, unknown>): ZodSchema {
  const properties = {
    ...Object.getOwnPropertyDescriptors(schema._zod.def),
    ...Object.getOwnPropertyDescriptors(changes),
  };
  return new schema._zod.constr(Object.defineProperties({} as Definition, properties));
}
