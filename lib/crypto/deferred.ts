// Our Hash, Hmac, Sign and Verify objects handle only the short, plain case. At the first call
// that is anything else, they replay their history on Node's own object and hand over to it, so
// that errors, streams and rare options are Node's by construction.
import type { Input } from '../core/bytes.js';
import { ShortMessage } from './short-message.js';

interface Updatable {
  update(data: Input, encoding?: BufferEncoding): unknown;
}

export const state = Symbol('state');

/** What one of our objects knows. Its fields are private, so that printing it shows no data. */
export abstract class Deferred<Real extends Updatable> extends ShortMessage {
  #real: Real | undefined;
  #finish: ((real: Real) => unknown) | undefined;

  protected abstract create(): Real;

  get isShort(): boolean {
    return this.#real === undefined && this.#finish === undefined;
  }

  /** Records that a result was given. `finish` brings Node's object to the same state. */
  finishAs(finish: (real: Real) => unknown): void {
    this.#finish = finish;
  }

  get real(): Real {
    if (this.#real === undefined) {
      const real = this.create();
      const { input } = this;
      if (input.length > 0) real.update(input);
      this.#finish?.(real);
      this.#real = real;
    }
    return this.#real;
  }
}

export interface Deferring<State> {
  [state]: State;
}

/**
 * A prototype that inherits from that of Node's `sample`. Node's methods keep their state under
 * symbols; those that `base` lacks are forwarded, so that every inherited method works.
 */
export function inheritFrom<Real extends Updatable>(
  sample: Real,
  base: object,
  methods: ThisType<Deferring<Deferred<Real>>> & object,
): object {
  const inherited: Real = Object.getPrototypeOf(sample);
  function update(
    this: Deferring<Deferred<Real>>,
    data: Input,
    encoding?: BufferEncoding,
  ): unknown {
    const deferred: Deferred<Real> | undefined = this[state];
    if (deferred === undefined) return inherited.update.call(this, data, encoding);
    if (!deferred.isShort || !deferred.append(data, encoding)) deferred.real.update(data, encoding);
    return this;
  }
  const prototype = Object.assign(Object.create(inherited), { update }, methods);
  for (const symbol of Object.getOwnPropertySymbols(sample)) {
    if (Object.hasOwn(base, symbol)) continue;
    Object.defineProperty(prototype, symbol, {
      get(this: Partial<Deferring<Deferred<Real>>>): unknown {
        return this[state] && Reflect.get(this[state].real, symbol);
      },
    });
  }
  return prototype;
}

/** A constructor for objects with this prototype, which is quicker than `Object.create`. */
export function constructorFor<State, Real>(
  prototype: object,
  initialize: (self: Real) => void,
): new (
  deferred: State,
) => Real {
  function Instance(this: Real & Deferring<State>, deferred: State): void {
    initialize(this);
    this[state] = deferred;
  }
  Instance.prototype = prototype;
  return Instance as unknown as new (
    deferred: State,
  ) => Real;
}
