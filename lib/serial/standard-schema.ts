// The part of https://standardschema.dev that we use, so that our types need no other package.

export interface StandardIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export type StandardResult<Output = unknown> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly StandardIssue[] };

/** A validator from zod, valibot or any other library that implements Standard Schema. */
export interface Schema<Input = unknown, Output = Input> {
  readonly '~standard': {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => StandardResult<Output> | Promise<StandardResult<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

type Types<S extends Schema> = NonNullable<S['~standard']['types']>;

/** What decoding with `S` gives. */
export type OutputOf<S extends Schema> = Types<S>['output'];

/** What encoding with `S` takes. Only zod runs backwards; other validators check their input. */
export type EncodableBy<S extends Schema> = S extends { _zod: unknown }
  ? Types<S>['output']
  : Types<S>['input'];

/** `weak` ignores unknown members, `strict` refuses them, and `exact` also lets none be missing. */
export type Mode = 'weak' | 'strict' | 'exact';

export type Direction = 'decode' | 'encode';
