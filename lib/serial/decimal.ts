import { invalidType, invalidValue } from '../core/errors.js';
import { quote } from '../core/escape.js';

export interface DecimalOptions {
  /**
   * How a number with a fraction or an exponent is read: as the nearest `number` (the default), as
   * its `text` in a string, or as an `exact` `Decimal`, which is written back as a number.
   */
  decimals?: 'number' | 'text' | 'exact' | undefined;
}

/** A number as its exact text, such as `1.34000000`. JSON and YAML write it without quotes. */
export class Decimal {
  readonly text: string;

  constructor(text: string) {
    if (typeof text !== 'string') throw invalidType('text', 'a string', text);
    if (!/^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/.test(text)) {
      throw invalidValue(`${quote(text, 40)} is not a number as JSON writes one, such as -1.50`);
    }
    this.text = text;
    Object.freeze(this);
  }

  toString(): string {
    return this.text;
  }
}
