import { invalidType, invalidValue } from '../core/errors.js';
import { checkInteger } from '../core/options.js';

export interface LimitOptions {
  /** How many arrays and maps may lie inside each other. Default 512. */
  maxDepth?: number | undefined;
  /** The bytes of one encoded value. Default 256 MiB. */
  maxSize?: number | undefined;
  /** How many values one document may hold, which bounds its memory. */
  maxValues?: number | undefined;
}

/** @internal */
export const LIMIT_OPTIONS: readonly string[] = ['maxDepth', 'maxSize', 'maxValues'];

export type Limits = Record<keyof LimitOptions, number>;

export interface ContainerOptions {
  /**
   * Where the format has no form of its own for them, writes a `Map` with string keys as an object,
   * any other as a list of pairs, and a `Set` or a typed array as an array. A zod schema reads them
   * back unless this is false.
   */
  containers?: boolean | undefined;
}

export interface PrintOptions {
  /** Lines and indentation, for people. The default is false for JSON, true for YAML and INFO. */
  pretty?: boolean | undefined;
  /** Spaces to a level, from 1 to 10. Implies `pretty`. */
  indent?: number | undefined;
}

/** @internal */
export const PRINT_OPTIONS: readonly string[] = ['pretty', 'indent'];

/** What one direction of a format takes: in a plain call, and in the file and stream forms. */
type OptionNames = Record<'plain' | 'abortable', readonly string[]>;

/** Adds the options of every format to a format's own. @internal */
export function optionNames(own: readonly string[] = []): OptionNames {
  const plain = ['schema', 'mode', 'containers', ...LIMIT_OPTIONS, ...own];
  return { plain, abortable: [...plain, 'signal'] };
}

/** The first piece of a sequence: one encoded value, or filler such as a blank line. */
export interface Frame {
  length: number;
  isBlank?: boolean;
  /** Present if the framer had to read the text to be sure of its end. */
  value?: unknown;
}

/**
 * Finds the frame that `pending` starts with, or returns undefined to ask for more. It is then
 * called with the same bytes and more, and goes on from where it stopped.
 */
export type Framer = (pending: Buffer, ended: boolean) => Frame | undefined;

interface Codec<Encoded, Value, ReadOptions, WriteOptions> {
  readonly name: string;
  readonly defaultLimits?: Limits;
  /** Takes a `PropertyTree` as it is, where other formats take its plain value. */
  readonly writesTrees?: boolean;
  /** Absent if reading has no options of its own. @internal */
  readonly decodeOptions?: OptionNames;
  /** @internal */
  readonly encodeOptions?: OptionNames;
  read(input: Encoded, options: Partial<ReadOptions>, limits: Limits, file?: string): Value;
  write(value: unknown, options: Partial<WriteOptions> & ContainerOptions, limits: Limits): Encoded;
  /** Absent if the format has no way to mark where a value ends. */
  readonly sequence?: {
    framer(limits: Limits, options?: Partial<ReadOptions>): Framer;
    /** For one value of many, where that differs from a value alone. */
    read?(input: Encoded, options: Partial<ReadOptions>, limits: Limits): Value;
    write?(
      value: unknown,
      options: Partial<WriteOptions> & ContainerOptions,
      limits: Limits,
    ): Encoded;
  };
}

export interface TextFormat<Value, ReadOptions, WriteOptions>
  extends Codec<string, Value, ReadOptions, WriteOptions> {
  readonly kind: 'text';
}

export interface BinaryFormat<Value, ReadOptions, WriteOptions>
  extends Codec<Buffer, Value, ReadOptions, WriteOptions> {
  readonly kind: 'binary';
}

/** What `hashwright/serial/json` and its siblings export. Its members, but `name`, may change. */
export type Format<Value = unknown, ReadOptions = object, WriteOptions = object> =
  TextFormat<Value, ReadOptions, WriteOptions> | BinaryFormat<Value, ReadOptions, WriteOptions>;

/** @internal */
export function checkFormat(format: Format): void {
  if (typeof format?.read === 'function' && typeof format.write === 'function') return;
  throw invalidType('format', "a format such as `json` from 'hashwright/serial/json'", format);
}

/** Spaces to a level, or 0 for compact text. @internal */
export function resolveIndent({ pretty, indent }: PrintOptions, prettyByDefault: boolean): number {
  if (pretty !== undefined && typeof pretty !== 'boolean') {
    throw invalidType('pretty', 'true or false', pretty);
  }
  if (indent === undefined) return (pretty ?? prettyByDefault) ? 2 : 0;
  if (pretty === false) throw invalidValue('indent has no meaning with pretty: false');
  return checkInteger('indent', indent, 1, 10);
}
