import type { Data } from '../core/bytes.js';
import type { Format } from './format.js';
import { Job } from './job.js';
import type { Decoded, Encodable, SerialOptions } from './options.js';
import type { Schema } from './standard-schema.js';

/** A value's bytes in `format`. What the format cannot hold is an error that names its path. */
export function encode<WriteOptions extends object, S extends Schema | undefined = undefined>(
  format: Format<unknown, object, WriteOptions>,
  value: NoInfer<Encodable<S>>,
  options?: SerialOptions<S> & NoInfer<WriteOptions>,
): Buffer {
  const job = new Job('encode', format, options, 'plain');
  try {
    return job.write(job.validate(value));
  } catch (error) {
    throw job.report(error);
  }
}

/** The one value in `input`, which for a text format may be a string. */
export function decode<Value, ReadOptions extends object, S extends Schema | undefined = undefined>(
  format: Format<Value, ReadOptions>,
  input: Data,
  options?: SerialOptions<S> & NoInfer<ReadOptions>,
): Decoded<S, Value> {
  const job = new Job('decode', format, options, 'plain');
  try {
    return job.validate(job.read(input)) as Decoded<S, Value>;
  } catch (error) {
    throw job.report(error);
  }
}
