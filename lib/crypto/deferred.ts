// Our Hash and Hmac objects handle only the short, plain case. At the first call
// that is anything else, they replay their history on Node's own object and hand over to it, so
// that errors, streams and rare options are Node's by construction.
import { types } from 'node:util';
import type { Message } from '../../binding.js';
import {
  formOf,
  KEY_SIZE,
  type KeyTenant,
  type Scratch,
  STAGING_SIZE,
  type Tenant,
} from '../backend/native/scratch.js';
import type { Algorithm } from '../core/algorithms.js';
import type { Input } from '../core/bytes.js';
import type { Output } from '../core/output.js';

const { isUint8Array } = types;

export interface Updatable {
  update(data: Input, encoding?: BufferEncoding): unknown;
}

/** An algorithm under one of its names, and how Node makes an object for it. */
export interface Recipe<Real> {
  algorithm: Algorithm;
  create(key: Input | undefined): Real;
}

/** Objects that take turns would otherwise copy ever more bytes in and out of the staging area. */
const MAX_MOVED_BACK = 64;

/** Quicker than `fill` for a few bytes. */
function wipe(key: Uint8Array): void {
  for (let i = 0; i < key.length; i++) key[i] = 0;
}

const isHighSurrogate = (unit: number): boolean => (unit & 0xfc00) === 0xd800;

/**
 * The history of one of our objects. Bytes wait in the memory that is shared with the addon, so
 * that a digest takes one native call. It is one class without a base, which V8 builds quickest,
 * and its fields are private, so that printing it shows no data.
 */
export class Deferred<Real extends Updatable> implements Tenant, KeyTenant {
  readonly #scratch: Scratch;
  readonly #recipe: Recipe<Real>;
  /** Text, bytes that had to leave the staging area, or the number of bytes that are in it. */
  #message: Message = '';
  #endsInHalfPair = false;
  /** An HMAC's key, in the same three forms. */
  #key: Message | undefined;
  #real: Real | undefined;
  #finish: ((real: Real) => unknown) | undefined;

  constructor(scratch: Scratch, recipe: Recipe<Real>) {
    this.#scratch = scratch;
    this.#recipe = recipe;
  }

  get isShort(): boolean {
    return this.#real === undefined && this.#finish === undefined;
  }

  get real(): Real {
    this.#real ??= this.#replay();
    return this.#real;
  }

  /** False for a key that only Node should judge, or that does not fit. */
  takeKey(key: Input): boolean {
    const { length } = key;
    if (length === 0 || length > KEY_SIZE) return false;
    if (typeof key === 'string') {
      this.#key = key;
    } else {
      const scratch = this.#scratch;
      scratch.keyTenant?.vacateKey();
      scratch.keyArea.set(key);
      scratch.keyTenant = this;
      this.#key = length;
    }
    return true;
  }

  /** False, with nothing added, for a piece that only Node should judge or that does not fit. */
  append(data: unknown, encoding: unknown): boolean {
    if (encoding !== undefined && encoding !== 'utf8' && encoding !== 'utf-8') return false;
    if (typeof data === 'string') return this.#appendText(data);
    if (!isUint8Array(data)) return false;
    const { length } = data;
    if (length === 0) return true;
    const at = this.#stage(length);
    if (at < 0) return false;
    this.#scratch.staging.set(data, at);
    this.#message = at + length;
    return true;
  }

  copy(): Deferred<Real> {
    const copy = new Deferred(this.#scratch, this.#recipe);
    if (typeof this.#message === 'number') this.vacate();
    copy.#message = this.#message;
    copy.#endsInHalfPair = this.#endsInHalfPair;
    return copy;
  }

  /** The hash, or with a key the HMAC. The message and the key are forgotten. */
  digest(output: Output): string | Buffer {
    const scratch = this.#scratch;
    const { id, digestSize } = this.#recipe.algorithm;
    const text =
      this.#key === undefined
        ? scratch.binding.hash(id, this.#message, formOf(output))
        : scratch.binding.hmac(id, this.#key, this.#message, formOf(output));
    this.#forget();
    return scratch.result(text, digestSize);
  }

  /** Records that a result was given. `finish` brings Node's object to the same state. */
  finishAs(finish: (real: Real) => unknown): void {
    this.#finish = finish;
  }

  vacate(): void {
    this.#message = new Uint8Array(this.#scratch.staging.subarray(0, this.#message as number));
    this.#scratch.tenant = undefined;
  }

  vacateKey(): void {
    const staged = this.#scratch.stagedKey(this.#key as number);
    this.#key = new Uint8Array(staged);
    wipe(staged);
    this.#scratch.keyTenant = undefined;
  }

  #appendText(text: string): boolean {
    const held = this.#message;
    if (text === '') return true;
    // Node encodes each piece alone, so the halves of a split surrogate pair must not meet.
    if (typeof held === 'string' && !this.#endsInHalfPair) {
      if (held.length + text.length > STAGING_SIZE) return false;
      this.#message = held + text;
      this.#endsInHalfPair = isHighSurrogate(text.charCodeAt(text.length - 1));
      return true;
    }
    const at = this.#stage(3 * text.length);
    if (at >= 0) this.#message = at + this.#scratch.staging.write(text, at);
    return at >= 0;
  }

  /** Brings the message to the staging area, and gives its size; -1 if `extra` might not fit. */
  #stage(extra: number): number {
    const held = this.#message;
    if (typeof held === 'number') return held + extra <= STAGING_SIZE ? held : -1;
    if (3 * held.length + extra > STAGING_SIZE) return -1;
    if (typeof held !== 'string' && held.length > MAX_MOVED_BACK) return -1;
    const scratch = this.#scratch;
    scratch.tenant?.vacate();
    scratch.tenant = this;
    if (typeof held === 'string') return held === '' ? 0 : scratch.staging.write(held);
    scratch.staging.set(held);
    return held.length;
  }

  #replay(): Real {
    const scratch = this.#scratch;
    const key = this.#key;
    const held = this.#message;
    const keyBytes = typeof key === 'number' ? scratch.stagedKey(key) : key;
    const real = this.#recipe.create(keyBytes);
    if (typeof key === 'number') wipe(keyBytes as Uint8Array);
    if (typeof held === 'number') real.update(scratch.staging.subarray(0, held));
    else if (held.length > 0) real.update(held);
    this.#forget();
    this.#finish?.(real);
    return real;
  }

  /** A staged key has been wiped by now. */
  #forget(): void {
    const scratch = this.#scratch;
    const key = this.#key;
    if (typeof key === 'number') scratch.keyTenant = undefined;
    else if (typeof key === 'object') wipe(key);
    if (typeof this.#message === 'number') scratch.tenant = undefined;
    this.#key = undefined;
    this.#message = '';
  }
}
