import { Decimal } from '../decimal.js';
import { unrepresentable, within } from '../errors.js';
import type { ContainerOptions, Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { printBigint, printNumber } from '../numbers.js';
import { checkWellFormed } from '../text.js';
import { PropertyTree } from '../tree/property-tree.js';
import { cannotHold, itemsOf, Walk } from '../values.js';
import { ESCAPES } from './parser.js';

const escapeOf = new Map(Array.from(ESCAPES, ([letter, character]) => [character, `\\${letter}`]));

function printText(text: string): string {
  checkWellFormed(text);
  if (text !== '' && !/[\s\p{Cc};{}"\\#]/u.test(text)) return text;
  return `"${text.replace(/[\p{Cc}"\\]/gu, (character) => escapeOf.get(character) ?? character)}"`;
}

/** INFO has only text, which translators read back as these types. */
function printValue(value: unknown): string {
  if (typeof value === 'string') return printText(value);
  if (typeof value === 'number' && Number.isFinite(value)) return printNumber(value);
  if (typeof value === 'bigint') return printBigint(value);
  if (typeof value === 'boolean' || value instanceof Decimal) return String(value);
  throw cannotHold(value);
}

class InfoWriter {
  readonly #limits: Limits;
  readonly #walk: Walk;
  readonly #step: string;
  readonly #writesContainers: boolean;
  text = '';

  constructor(indent: number, options: ContainerOptions, limits: Limits) {
    this.#writesContainers = options.containers === true;
    this.#limits = limits;
    this.#walk = new Walk(limits);
    this.#step = ' '.repeat(indent);
  }

  members(tree: PropertyTree, margin: string): void {
    this.#walk.enter(tree, tree.children.length);
    for (const [key, node] of tree.children) {
      try {
        if (node.mapKey !== undefined) throw unrepresentable('a key must be a string');
        const items = this.#itemsOf(node);
        if (items !== undefined) this.#container(key, node.value as object, items, margin);
        else if (node.isArray) this.#repeat(key, node, margin);
        else this.#member(key, node, margin);
      } catch (error) {
        throw within(error, key);
      }
    }
    this.#walk.leave();
  }

  #line(margin: string, content: string): void {
    this.text += `${margin}${content}${this.#step === '' ? ' ' : '\n'}`;
    if (this.text.length > this.#limits.maxSize) throw tooLarge(this.#limits);
  }

  /** A tree keeps a Set or a typed array as one value. */
  #itemsOf({ value, children }: PropertyTree): ArrayLike<unknown> | undefined {
    return this.#writesContainers && children.length === 0 ? itemsOf(value) : undefined;
  }

  #container(key: string, container: object, items: ArrayLike<unknown>, margin: string): void {
    this.#walk.enter(container, items.length);
    this.#repeat(key, PropertyTree.of(Array.from(items), this.#limits), margin);
    this.#walk.leave();
  }

  #repeat(key: string, array: PropertyTree, margin: string): void {
    if (
      array.children.length === 0 ||
      array.children.some(([, item]) => item.isArray || this.#itemsOf(item))
    ) {
      throw unrepresentable(
        'an array is written as a repeated key, so it cannot be empty or hold arrays',
      );
    }
    for (const [index, item] of array.children) {
      try {
        this.#member(key, item, margin);
      } catch (error) {
        throw within(error, Number(index));
      }
    }
  }

  #member(key: string, node: PropertyTree, margin: string): void {
    const value = node.value === undefined ? '' : ` ${printValue(node.value)}`;
    this.#line(margin, printText(key) + value);
    if (node.value !== undefined && node.children.length === 0) return;
    this.#line(margin, '{');
    this.members(node, margin + this.#step);
    this.#line(margin, '}');
  }
}

export function writeInfo(
  value: unknown,
  indent: number,
  options: ContainerOptions,
  limits: Limits,
): string {
  const tree = value instanceof PropertyTree ? value : PropertyTree.of(value, limits);
  if (tree.value !== undefined || tree.isArray) {
    throw unrepresentable('a document is made of named members; pass an object or a PropertyTree');
  }
  const writer = new InfoWriter(indent, options, limits);
  writer.members(tree, '');
  return indent === 0 ? writer.text.slice(0, -1) : writer.text;
}
