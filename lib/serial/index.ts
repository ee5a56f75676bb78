// Encodes and decodes values as JSON, MessagePack, YAML, BSON and INFO. Only programs call it,
// through this entry point and one for each format, and all of it runs on the caller's thread.
//
// Each format is a `Format` object in a folder of its own, and any library that it needs is loaded
// at its first use. Each call makes a `Job`, which owns the checked options, the limits and the
// schema, and words the errors. The file and stream forms add input and output around the same job.

export { canonicalize, hashValue } from './canonical.js';
export { decode, encode } from './codec.js';
export { Decimal, type DecimalOptions } from './decimal.js';
export { type MemberPath, type SchemaIssue, SerialError } from './errors.js';
export { decodeFile, encodeFile, encodeStreamToFile } from './file-io.js';
export type { ContainerOptions, Format, LimitOptions, PrintOptions } from './format.js';
export type { SerialOptions } from './options.js';
export type { Source } from './sources.js';
export type { Mode, Schema } from './standard-schema.js';
export { decodeStream, encodeStream } from './streams.js';
export { PropertyTree, type TreePath } from './tree/property-tree.js';
export type { Translator } from './tree/translate.js';
export { translators } from './tree/translators.js';
