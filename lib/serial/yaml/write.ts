import { types } from 'node:util';
import type { Document, Node, Scalar, ScalarTag } from 'yaml';
import { isPlainObject } from '../../core/type-checks.js';
import { Decimal } from '../decimal.js';
import { unrepresentable, within } from '../errors.js';
import type { ContainerOptions, Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { MapKeys } from '../map-keys.js';
import { printBigint, printNumber } from '../numbers.js';
import { checkWellFormed } from '../text.js';
import { binaryOf, cannotHold, itemsOf, keysOf, timeOf, Walk } from '../values.js';
import { yamlLibrary } from './library.js';
import { LOOKS_LIKE_STRUCTURE } from './pasted.js';

/** A scalar that we have printed ourselves. */
class Printed {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

const printedTag: ScalarTag = {
  tag: '!printed',
  default: true,
  identify: (value) => value instanceof Printed,
  resolve: (text) => text,
  stringify: ({ value }) => (value as Printed).text,
};

/** Characters that YAML, or its version 1.1, takes only as escapes. JSON leaves these as they are. */
const unprintable = /[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g;
/** What the library's plain and block styles do not always bring back unchanged. */
const needsQuotes =
  /[^\P{Cc}\n]|[\u2028\u2029\ufeff\ufffe\uffff]|^\s| $|^(?:---|\.\.\.)| \n|\n(?:---|\.\.\.|%)/u;

function printQuoted(text: string): string {
  return JSON.stringify(text).replace(
    unprintable,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function printScalar(value: unknown): string {
  if (value === null || typeof value === 'boolean' || value instanceof Decimal)
    return String(value);
  if (typeof value === 'bigint') return printBigint(value);
  if (typeof value === 'number') {
    if (Number.isFinite(value)) return printNumber(value);
    return Number.isNaN(value) ? '.nan' : value < 0 ? '-.inf' : '.inf';
  }
  if (types.isDate(value)) {
    const text = new Date(timeOf(value)).toISOString();
    if (/^\d/.test(text)) return `!!timestamp ${text}`;
    throw unrepresentable('a timestamp must lie in the years 0 to 9999');
  }
  const bytes = binaryOf(value);
  if (bytes === undefined) throw cannotHold(value);
  return `!!binary "${bytes.toString('base64')}"`;
}

/** A key without `?` may take 1,024 characters, and quoting can double a string. */
const MAX_SIMPLE_KEY = 500;

function isSimpleKey(key: unknown): boolean {
  if (!yamlLibrary().isScalar<string | Printed>(key)) return false;
  return (typeof key.value === 'string' ? key.value : key.value.text).length <= MAX_SIMPLE_KEY;
}

/** For mappings whose keys need `?`. The library indents those wrongly, which changes their meaning. */
function printOnOneLine(node: unknown): string {
  const { isMap, isSeq } = yamlLibrary();
  if (isSeq(node)) return `[${node.items.map(printOnOneLine).join(', ')}]`;
  if (isMap(node)) {
    const pairs = node.items.map(
      ({ key, value }) => `? ${printOnOneLine(key)} : ${printOnOneLine(value)}`,
    );
    return `{${pairs.join(', ')}}`;
  }
  const { value } = node as Scalar<string | Printed>;
  return typeof value === 'string' ? printQuoted(value) : value.text;
}

interface WriteOptions extends ContainerOptions {
  /** Leaves text with a no-break space unquoted, as the first release did. */
  hasBareSpaces?: boolean;
}

class NodeMaker {
  readonly #library = yamlLibrary();
  readonly #limits: Limits;
  readonly #walk: Walk;
  readonly #mapKeys = new MapKeys();
  readonly #isPretty: boolean;
  readonly #writesContainers: boolean;
  readonly #quotesSpaces: boolean;
  #characters = 0;

  constructor(isPretty: boolean, options: WriteOptions, limits: Limits) {
    this.#writesContainers = options.containers === true;
    this.#quotesSpaces = options.hasBareSpaces !== true;
    this.#isPretty = isPretty;
    this.#limits = limits;
    this.#walk = new Walk(limits);
  }

  node(value: unknown): Node {
    if (typeof value === 'string') return this.#string(value);
    if (Array.isArray(value)) return this.#sequence(value, value);
    if (types.isMap(value)) return this.#mapping(value, [...value]);
    if (isPlainObject(value))
      return this.#mapping(
        value,
        keysOf(value).map((key) => [key, value[key]]),
      );
    const items = this.#writesContainers && !types.isUint8Array(value) ? itemsOf(value) : undefined;
    if (items !== undefined) return this.#sequence(value as object, items);
    return this.#scalar(new Printed(printScalar(value)));
  }

  #string(text: string): Scalar {
    const isQuoted =
      needsQuotes.test(checkWellFormed(text)) ||
      (this.#quotesSpaces && LOOKS_LIKE_STRUCTURE.test(text)) ||
      (!this.#isPretty && text.includes('\n'));
    return this.#scalar(isQuoted ? new Printed(printQuoted(text)) : text);
  }

  #scalar(content: string | Printed): Scalar {
    this.#characters += (typeof content === 'string' ? content : content.text).length;
    if (this.#characters > this.#limits.maxSize) throw tooLarge(this.#limits);
    return new this.#library.Scalar(content);
  }

  #sequence(container: object, array: ArrayLike<unknown>): Node {
    const sequence = new this.#library.YAMLSeq();
    this.#walk.enter(container, array.length);
    try {
      for (let i = 0; i < array.length; i++) sequence.items.push(this.node(array[i]));
    } catch (error) {
      throw within(error, sequence.items.length);
    }
    this.#walk.leave();
    return sequence;
  }

  #mapping(container: object, entries: [unknown, unknown][]): Node {
    const mapping = new this.#library.YAMLMap();
    const seen = new Set();
    this.#walk.enter(container, entries.length);
    for (const [key, value] of entries) {
      try {
        mapping.items.push(new this.#library.Pair(this.node(key), this.node(value)));
      } catch (error) {
        throw within(error, key);
      }
      this.#mapKeys.add(seen, key);
    }
    this.#walk.leave();
    if (mapping.items.every(({ key }) => isSimpleKey(key))) return mapping;
    return new this.#library.Scalar(new Printed(printOnOneLine(mapping)));
  }
}

/** Used for one value after another, since making its schema costs more than a small document. */
let document: Document | undefined;

export function writeYaml(
  value: unknown,
  indent: number,
  options: WriteOptions,
  limits: Limits,
): string {
  const contents = new NodeMaker(indent > 0, options, limits).node(value);
  // `compat` quotes strings such as `no`, which a YAML 1.1 reader would take for another type.
  document ??= new (yamlLibrary().Document)(null, { compat: 'yaml-1.1', customTags: [printedTag] });
  document.contents = contents;
  try {
    return document.toString({
      lineWidth: 0,
      doubleQuotedAsJSON: true,
      ...(indent === 0
        ? { collectionStyle: 'flow', flowCollectionPadding: false }
        : { indent, blockQuote: 'literal' }),
    });
  } finally {
    document.contents = null;
  }
}

/** Whether the first release would write just this text, whose no-break spaces are then no slip. */
export function isFromFirstRelease(text: string, value: unknown, limits: Limits): boolean {
  const body = text.replace(/^---\n/, '');
  // A file with one line of text is far more likely to be someone's `key: value`.
  if (typeof value === 'string' && body === text) return false;
  const isWrittenWith = (indent: number): boolean =>
    writeYaml(value, indent, { hasBareSpaces: true }, limits) === body;
  return [2, 0, 4, 1, 3, 5, 6, 7, 8, 9, 10].some(isWrittenWith);
}
