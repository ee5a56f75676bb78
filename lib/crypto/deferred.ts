// The state of one of the drop-in's Hash and Hmac objects, whose methods call it on their own thread.
// It handles only the short, plain case, in a `NativeContext` that it owns. At the first call that is
// anything else, it replays that history on Node's own object and hands over for good, so that
// errors, streams and rare options are Node's by construction.
import { types } from 'node:util';
import type { NativeContext } from '../backend/native/context.js';
import type { Algorithm } from '../core/algorithms.js';
import type { Input } from '../core/bytes.js';
import type { Output } from '../core/output.js';

const { isUint8Array } = types;

export interface Updatable {
  update(data: Input, encoding?: BufferEncoding): unknown;
}

/** An algorithm under one of its names, and how to bring an object of Node's to our state. */
export interface Recipe<Real> {
  algorithm: Algorithm;
  create(key: Input | undefined): Real;
  /** Finishes an object that was given no message, as if its digest had been `digest`. */
  finish(real: Real, digest: Input, output: Output): void;
}

/** Its fields are private, so that printing it shows no data. */
export class Deferred<Real extends Updatable> {
  readonly #recipe: Recipe<Real>;
  readonly #context: NativeContext;
  #real: Real | undefined;
  /** Set once finished. */
  #output: Output | undefined;
  #digest: Input = '';

  constructor(recipe: Recipe<Real>, context: NativeContext) {
    this.#recipe = recipe;
    this.#context = context;
  }

  get isShort(): boolean {
    return this.#real === undefined && this.#output === undefined;
  }

  get real(): Real {
    this.#real ??= this.#replay();
    return this.#real;
  }

  /** False, with nothing added, for a piece that only Node should judge or that does not fit. */
  append(data: unknown, encoding: unknown): boolean {
    if (encoding !== undefined && encoding !== 'utf8' && encoding !== 'utf-8') return false;
    return (typeof data === 'string' || isUint8Array(data)) && this.#context.stage(data);
  }

  copy(): Deferred<Real> {
    return new Deferred(this.#recipe, this.#context.copy());
  }

  /** Keeps the digest, which a finished Hash still gives when its stream ends. */
  finishHash(output: Output): string | Buffer {
    const digest = this.#context.digest(output);
    this.#output = output;
    this.#digest = typeof digest === 'string' ? digest : new Uint8Array(digest);
    return digest;
  }

  finishHmac(output: Output): string | Buffer {
    // First, since even a failed call wipes the key.
    this.#output = output;
    return this.#context.digest(output);
  }

  #replay(): Real {
    const real = this.#context.replayOn(this.#recipe.create);
    if (this.#output !== undefined) this.#recipe.finish(real, this.#digest, this.#output);
    return real;
  }
}
