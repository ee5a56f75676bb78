import { readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, relative, resolve, sep } from 'node:path';
import { codeOf } from '../../core/errors.js';
import { quote } from '../../core/escape.js';
import { type Path, toFilePath } from '../../core/paths.js';
import { Fault, overLimit, placed } from '../errors.js';
import type { Limits } from '../format.js';
import { tooLarge } from '../limits.js';
import { readText } from '../text.js';

/** Files that each include the next twice would otherwise multiply without end. */
const MAX_INCLUDES = 10_000;
const MAX_INCLUDE_DEPTH = 100;

function isInside(directory: string, path: string): boolean {
  const route = relative(directory, path);
  return route !== '..' && !route.startsWith(`..${sep}`) && !isAbsolute(route);
}

function refusal(name: string, reason: string, cause?: unknown): Fault {
  return new Fault('ERR_HASHWRIGHT_INCLUDE', `#include ${quote(name)} ${reason}`, { cause });
}

/** Finds the files that one document includes, and keeps them inside the root. */
export class Includes {
  readonly #root: string | undefined;
  readonly #limits: Limits;
  readonly #document: { text: string; file: string | undefined };
  /** The real paths of the included files that are being read. */
  readonly #open: string[] = [];
  #count = 0;
  #size: number | undefined;

  constructor(root: Path | undefined, limits: Limits, text: string, file: string | undefined) {
    this.#root = root === undefined ? undefined : resolve(String(toFilePath(root, 'includeRoot')));
    this.#limits = limits;
    this.#document = { text, file };
  }

  /** Gives the text of the file `name` to `parse`. */
  read(name: string, parse: (text: string) => void): void {
    if (++this.#count > MAX_INCLUDES || this.#open.length >= MAX_INCLUDE_DEPTH) {
      throw overLimit(
        `there are over ${MAX_INCLUDES} includes, or ${MAX_INCLUDE_DEPTH} inside each other`,
      );
    }
    let path: string;
    let bytes: Buffer;
    try {
      path = this.#locate(name);
      bytes = this.#load(name, path);
    } catch (error) {
      throw error instanceof Fault
        ? error
        : refusal(name, `cannot be read (${codeOf(error)})`, error);
    }
    this.#open.push(path);
    try {
      parse(readText(bytes));
    } catch (error) {
      throw placed(error, { file: path });
    }
    this.#open.pop();
  }

  #locate(name: string): string {
    if (this.#root === undefined) {
      throw refusal(
        name,
        'is refused; allow it by passing includeRoot, the directory to read from',
      );
    }
    const realRoot = realpathSync(this.#root);
    const { file } = this.#document;
    const files = file === undefined ? this.#open : [realpathSync(file), ...this.#open];
    const includer = files.at(-1);
    const written = resolve(includer === undefined ? realRoot : dirname(includer), name);
    // First by name, so that the error does not tell which files exist outside the root.
    const isNamedInside = isInside(realRoot, written) || isInside(this.#root, written);
    const path = isNamedInside ? realpathSync(written) : undefined;
    if (path === undefined || !isInside(realRoot, path))
      throw refusal(name, 'is outside includeRoot');
    if (files.includes(path)) throw refusal(name, 'makes a cycle: that file is being read already');
    return path;
  }

  #load(name: string, path: string): Buffer {
    const status = statSync(path);
    if (!status.isFile()) throw refusal(name, 'is not a regular file');
    this.#size = (this.#size ?? Buffer.byteLength(this.#document.text)) + status.size;
    if (this.#size > this.#limits.maxSize) throw tooLarge(this.#limits);
    return readFileSync(path);
  }
}
