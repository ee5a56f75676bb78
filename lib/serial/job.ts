import { asBytes } from '#platform';
import { toInput, viewBytes } from '../core/bytes.js';
import { checkFlag, lenientOptions } from '../core/options.js';
import { report } from './errors.js';
import { checkFormat, type Format, type Limits, optionNames } from './format.js';
import { resolveLimits, tooLarge } from './limits.js';
import type { AbortOptions, SerialOptions } from './options.js';
import { applySchema, applySchemaAsync, forReading, resolveSchema } from './schema.js';
import type { Direction, Schema } from './standard-schema.js';
import { readText } from './text.js';
import { PropertyTree, plainValue } from './tree/property-tree.js';

type AnyOptions = SerialOptions<Schema | undefined> & AbortOptions;

const COMMON_OPTIONS = optionNames();
/** The limit holds wherever there are no aliases, so one set of limits can serve every format. */
const UNLISTED = ['maxAliasValues'];

/** One call's checked arguments, and the steps that the plain, file and stream forms share. */
export class Job {
  readonly format: Format;
  readonly options: AnyOptions;
  readonly limits: Limits;
  readonly schema: Schema | undefined;
  readonly #direction: Direction;

  constructor(
    direction: Direction,
    format: Format,
    options: AnyOptions | undefined,
    form: 'plain' | 'abortable',
  ) {
    checkFormat(format);
    this.#direction = direction;
    this.format = format;
    const names = direction === 'decode' ? format.decodeOptions : format.encodeOptions;
    this.options = lenientOptions(options, (names ?? COMMON_OPTIONS)[form], UNLISTED);
    this.limits = resolveLimits(this.options, format.defaultLimits);
    checkFlag('containers', this.options.containers);
    const schema = resolveSchema(this.options);
    this.schema = schema && direction === 'decode' ? forReading(schema, this.options) : schema;
  }

  read(data: unknown, file?: string): unknown {
    const { format, options, limits } = this;
    if (format.kind === 'text') {
      const input = toInput(data, 'input');
      const text = readText(this.#sized(typeof input === 'string' ? input : asBytes(input)));
      return format.read(text, options, limits, file);
    }
    const bytes =
      Buffer.isBuffer(data) && data.length > 0
        ? data
        : asBytes(viewBytes(data, `${format.name} input`));
    return format.read(this.#sized(bytes), options, limits, file);
  }

  write(value: unknown, inSequence = false): Buffer {
    const { format, options, limits } = this;
    const data = value instanceof PropertyTree && !format.writesTrees ? plainValue(value) : value;
    const write = (inSequence && format.sequence?.write) || format.write;
    const encoded = this.#sized(write(data, options, limits));
    return typeof encoded === 'string' ? Buffer.from(encoded) : encoded;
  }

  validate(value: unknown): unknown {
    if (this.schema === undefined) return value;
    return applySchema(this.schema, this.#direction, withoutTree(value));
  }

  /** Like `validate`, but may return a promise. */
  validateAsync(value: unknown): unknown {
    if (this.schema === undefined) return value;
    return applySchemaAsync(this.schema, this.#direction, withoutTree(value));
  }

  report(error: unknown, file?: string): unknown {
    const verb = this.#direction === 'decode' ? 'read' : 'write';
    return report(error, `${verb} ${this.format.name}`, file);
  }

  #sized<Encoded extends string | Buffer>(encoded: Encoded): Encoded {
    const { maxSize } = this.limits;
    // No UTF-16 code unit takes more than three bytes.
    if (encoded.length * 3 > maxSize && Buffer.byteLength(encoded) > maxSize) {
      throw tooLarge(this.limits);
    }
    return encoded;
  }
}

function withoutTree(value: unknown): unknown {
  return value instanceof PropertyTree ? plainValue(value) : value;
}
