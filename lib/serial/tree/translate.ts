import { invalidType, messageOf } from '../../core/errors.js';
import { refusePromise } from '../../core/options.js';
import { Fault } from '../errors.js';
import { applySchema, forReading, isSchema } from '../schema.js';
import type { Direction, Schema } from '../standard-schema.js';

/** Converts between what a document stores and what a program uses. It throws to refuse. */
export interface Translator<T> {
  decode(stored: unknown): T;
  encode(value: T): unknown;
}

/** Reading needs one direction only. */
export type ReadTranslator<T> =
  Schema<unknown, T> | Pick<Translator<T>, 'decode'> | ((stored: never) => T);

export type WriteTranslator<T> = Schema<unknown, T> | Pick<Translator<T>, 'encode'>;

/** A function that converts one value, and throws a fault if the translator refuses it. @internal */
export function converter(translator: unknown, direction: Direction): (value: unknown) => unknown {
  if (translator === undefined) return (value) => value;
  if (isSchema(translator)) {
    const schema = direction === 'decode' ? forReading(translator) : translator;
    return (value) => applySchema(schema, direction, value);
  }
  const isFunction = direction === 'decode' && typeof translator === 'function';
  const convert = isFunction
    ? translator
    : (translator as Partial<Translator<unknown>> | null)?.[direction];
  if (typeof convert !== 'function') {
    throw invalidType(
      'translator',
      `a schema, or an object with a method ${direction}`,
      translator,
    );
  }
  return (value) => {
    let converted: unknown;
    try {
      converted = convert.call(translator, value);
    } catch (cause) {
      if (cause instanceof Fault) throw cause;
      throw new Fault('ERR_HASHWRIGHT_SCHEMA', messageOf(cause), { cause });
    }
    return refusePromise('the translator', converted);
  };
}
