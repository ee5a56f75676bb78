import type { ContainerOptions, LimitOptions } from './format.js';
import type { EncodableBy, Mode, OutputOf, Schema } from './standard-schema.js';

/** What every form of `encode` and `decode` takes, besides the format's own options. */
export interface SerialOptions<S extends Schema | undefined = undefined>
  extends LimitOptions,
    ContainerOptions {
  /** Validates the value, and gives it its type. */
  schema?: S;
  /** What to do about unknown and missing members. Without it the schema decides. */
  mode?: Mode | undefined;
}

export interface AbortOptions {
  signal?: AbortSignal | undefined;
}

export type Decoded<S, Value> = S extends Schema ? OutputOf<S> : Value;
export type Encodable<S> = S extends Schema ? EncodableBy<S> : unknown;
