import type { Alias, ParsedNode, Scalar, YAMLMap, YAMLSeq } from 'yaml';
import { quote } from '../../core/escape.js';
import { checkFlag } from '../../core/options.js';
import { locate } from '../../core/text.js';
import { isMap, isPlainObject } from '../../core/type-checks.js';
import { Fault, malformed, overLimit, placed, unrepresentable, within } from '../errors.js';
import type { Limits } from '../format.js';
import { limitOption, tooDeep, tooLarge, tooManyValues } from '../limits.js';
import { MapKeys } from '../map-keys.js';
import { type DecimalMode, resolveDecimals } from '../numbers.js';
import { checkWellFormed, withLineFeeds } from '../text.js';
import { objectOrMap } from '../values.js';
import { composeDocument } from './compose.js';
import { yamlLibrary } from './library.js';
import type { YamlOptions } from './options.js';
import { misleadingSpace } from './pasted.js';
import {
  checkSameInVersion11,
  resolvePlain,
  resolveTagged,
  TAG_PREFIX,
  unknownTag,
} from './scalars.js';
import { isFromFirstRelease } from './write.js';

/** An anchor's value, and what each alias of it adds to the document. */
interface Anchored {
  value: unknown;
  values: number;
  characters: number;
  height: number;
}

/** Turns nodes into values, and charges each alias as if its value were written out in its place. */
class Builder {
  readonly #text: string;
  readonly #limits: Limits;
  readonly #decimals: DecimalMode;
  readonly #mergesKeys: boolean;
  readonly #maxAliasValues: number;
  readonly #mapKeys = new MapKeys();
  /** An anchor is 'open' while its own content is being read. */
  readonly #anchors = new Map<string, Anchored | 'open'>();
  #isVersion11 = false;
  #values = 0;
  #aliasValues = 0;
  #characters = 0;
  #deepest = 0;

  constructor(text: string, options: YamlOptions, limits: Limits) {
    this.#text = text;
    this.#limits = limits;
    this.#decimals = resolveDecimals(options);
    this.#mergesKeys = checkFlag('mergeKeys', options.mergeKeys ?? false);
    this.#maxAliasValues = limitOption('maxAliasValues', options.maxAliasValues, 1_000_000);
  }

  document(): unknown {
    const { contents, directives } = composeDocument(this.#text, this.#limits);
    this.#isVersion11 = directives.yaml.version === '1.1';
    return this.#node(contents, 0);
  }

  #locate(error: unknown, node: ParsedNode | null): unknown {
    const isNew = error instanceof Fault && error.details.line === undefined && node !== null;
    return isNew ? placed(error, locate(this.#text, node.range[0])) : error;
  }

  #node(node: ParsedNode | null, depth: number): unknown {
    if (node === null) return null;
    try {
      if (yamlLibrary().isAlias(node)) return this.#alias(node, depth);
      return node.anchor ? this.#anchored(node, node.anchor, depth) : this.#content(node, depth);
    } catch (error) {
      throw this.#locate(error, node);
    }
  }

  #content(node: Exclude<ParsedNode, Alias>, depth: number): unknown {
    const { isScalar, isSeq } = yamlLibrary();
    if (isScalar(node)) return this.#scalar(node);
    const ownTag = `${TAG_PREFIX}${isSeq(node) ? 'seq' : 'map'}`;
    if (node.tag !== undefined && node.tag !== ownTag) throw unknownTag(node.tag);
    this.#charge(node.items.length, 0, depth + 1);
    return isSeq(node) ? this.#sequence(node, depth + 1) : this.#mapping(node, depth + 1);
  }

  #charge(values: number, characters: number, depth: number): void {
    const limits = this.#limits;
    this.#values += values;
    this.#characters += characters;
    this.#deepest = Math.max(this.#deepest, depth);
    if (depth > limits.maxDepth) throw tooDeep(limits);
    if (this.#values - this.#aliasValues >= limits.maxValues && values > 0)
      throw tooManyValues(limits);
    if (this.#characters > limits.maxSize) throw tooLarge(limits);
  }

  #anchored(node: Exclude<ParsedNode, Alias>, name: string, depth: number): unknown {
    const before = { values: this.#values, characters: this.#characters, deepest: this.#deepest };
    this.#deepest = depth;
    this.#anchors.set(name, 'open');
    const value = this.#content(node, depth);
    // If the name was given again further in, the later one stands.
    if (this.#anchors.get(name) === 'open') {
      this.#anchors.set(name, {
        value,
        values: this.#values - before.values + 1,
        characters: this.#characters - before.characters,
        height: this.#deepest - depth,
      });
    }
    this.#deepest = Math.max(this.#deepest, before.deepest);
    return value;
  }

  #alias({ source }: Alias, depth: number): unknown {
    const anchored = this.#anchors.get(source);
    if (anchored === undefined)
      throw malformed(`no anchor ${quote(source)} comes before its alias`);
    if (anchored === 'open') throw unrepresentable(`${quote(source)} contains itself (a cycle)`);
    this.#aliasValues += anchored.values;
    if (this.#aliasValues > this.#maxAliasValues) {
      throw overLimit(
        `aliases stand for more than ${this.#maxAliasValues} values (maxAliasValues)`,
      );
    }
    this.#charge(anchored.values, anchored.characters, depth + anchored.height);
    return anchored.value;
  }

  #scalar({ source: text, tag, type }: Scalar.Parsed): unknown {
    this.#charge(0, text.length, 0);
    if (type === 'QUOTE_DOUBLE') checkWellFormed(text);
    if (tag !== undefined) return resolveTagged(text, tag, this.#decimals);
    if (type !== 'PLAIN') return text;
    if (this.#isVersion11 && !(this.#mergesKeys && text === '<<')) checkSameInVersion11(text);
    return resolvePlain(text, this.#decimals);
  }

  #sequence(node: YAMLSeq.Parsed, depth: number): unknown[] {
    const array: unknown[] = [];
    try {
      for (const item of node.items) array.push(this.#node(item, depth));
    } catch (error) {
      throw within(error, array.length);
    }
    return array;
  }

  #mapping(node: YAMLMap.Parsed, depth: number): unknown {
    const map = new Map<unknown, unknown>();
    const seen = new Set();
    for (const pair of node.items) {
      const key = this.#node(pair.key, depth);
      try {
        this.#mapKeys.add(seen, key);
      } catch (error) {
        throw this.#locate(error, pair.key);
      }
      try {
        const value = this.#node(pair.value, depth);
        const isMerge = this.#mergesKeys && key === '<<' && (pair.key as Scalar).type === 'PLAIN';
        if (isMerge) merge(map, value);
        else map.set(key, value);
      } catch (error) {
        throw within(error, key);
      }
    }
    return objectOrMap(map);
  }
}

/** A mapping's own keys win over merged ones, and earlier sources over later. */
function merge(map: Map<unknown, unknown>, sources: unknown): void {
  for (const source of Array.isArray(sources) ? sources : [sources]) {
    if (!(isMap(source) || isPlainObject(source))) throw malformed('only mappings can be merged');
    for (const [key, value] of isMap(source) ? source : Object.entries(source)) {
      if (Object(key) === key)
        throw unrepresentable('a mapping with complex keys cannot be merged');
      if (!map.has(key)) map.set(key, value);
    }
  }
}

export function readYaml(text: string, options: YamlOptions, limits: Limits): unknown {
  const source = withLineFeeds(text);
  let value: unknown;
  try {
    value = new Builder(source, options, limits).document();
  } catch (error) {
    // Members that are indented with no-break spaces all land in one map.
    const isRepeat = error instanceof Fault && error.code === 'ERR_HASHWRIGHT_DUPLICATE_KEY';
    throw (isRepeat && misleadingSpace(source)) || error;
  }
  const fault = misleadingSpace(source);
  if (fault === undefined) return value;
  // Only a Decimal is written again with the digits that it had.
  const exact = new Builder(source, { ...options, decimals: 'exact' }, limits).document();
  if (isFromFirstRelease(source, exact, limits)) return value;
  throw fault;
}
