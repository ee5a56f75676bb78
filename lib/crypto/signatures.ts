import type { BinaryToTextEncoding, KeyObject, Sign, Verify } from 'node:crypto';
import { Writable } from 'node:stream';
import { types } from 'node:util';
import { active } from '#backend';
import type { Binding } from '../../binding.js';
import { type Scratch, scratchOf } from '../backend/native/scratch.js';
import { digestOrMessage } from '../backend/native/signature-contexts.js';
import type { Algorithm } from '../core/algorithms.js';
import type { Input } from '../core/bytes.js';
import { Deferred, type Recipe } from './deferred.js';
import { KeyFinder, type KeyUse } from './keys.js';
import { createNameTable, fastOutput } from './names.js';
import { node, type Replaced, standIn } from './originals.js';
import { asConstructor, type Deferring, inheritFrom, state } from './prototypes.js';

/** Past this size a call's fixed costs no longer matter, and Node's own limits come into play. */
const MAX_FAST_SIZE = 2 ** 20;

function namesFor<Real>(make: (name: string) => Real): (name: unknown) => Recipe<Real> | undefined {
  return createNameTable((name, algorithm) => {
    const create = (): Real => make(name);
    return /^(sha|md5)/.test(algorithm.name) && create() ? { algorithm, create } : undefined;
  });
}

// Node's one-shot functions take the same names as its classes.
const oneShotNames = namesFor(node.createSign);

const isFastBytes = (value: unknown): value is Uint8Array =>
  types.isUint8Array(value) && value.length > 0 && value.length <= MAX_FAST_SIZE;

const isFastData = (value: unknown): value is Input =>
  typeof value === 'string' ? value.length <= MAX_FAST_SIZE : isFastBytes(value);

/** Each method gives undefined to leave the call to Node, which then also words any error. */
class Accelerator {
  readonly keys: KeyFinder;
  readonly scratch: Scratch;
  readonly #addon: Binding;

  constructor(addon: Binding) {
    this.#addon = addon;
    this.scratch = scratchOf(addon);
    this.keys = new KeyFinder(addon);
  }

  sign(digest: Algorithm | undefined, data: Input, use: KeyUse): Buffer | undefined {
    const path = use.key.fastPath(digest, use.options, true);
    try {
      return path && this.#addon.sign(path.context, digestOrMessage(active, digest, data));
    } catch {
      return undefined;
    }
  }

  verify(
    digest: Algorithm | undefined,
    data: Input,
    use: KeyUse,
    signature: unknown,
  ): boolean | undefined {
    if (!isFastBytes(signature)) return undefined;
    const path = use.key.fastPath(digest, use.options, false);
    if (path === undefined || signature.length !== (path.signatureSize ?? signature.length))
      return undefined;
    try {
      return this.#addon.verify(path.context, digestOrMessage(active, digest, data), signature);
    } catch {
      return undefined;
    }
  }
}

function fastOneShots(fast: Accelerator): Pick<Replaced, 'sign' | 'verify'> {
  type Name = string | null | undefined;
  return {
    sign: standIn('sign', (name: Name, data: Buffer, key: KeyObject, callback: () => void) => {
      const digest = oneShotNames(name)?.algorithm;
      const isFast = callback === undefined && (digest || name == null) && isFastData(data);
      const use = isFast ? fast.keys.find(key, true) : undefined;
      return (use && fast.sign(digest, data, use)) ?? node.sign(name, data, key, callback);
    }),
    verify: standIn(
      'verify',
      (name: Name, data: Buffer, key: KeyObject, signature: Buffer, callback: () => void) => {
        const digest = oneShotNames(name)?.algorithm;
        const use = fast.keys.find(key, false);
        const isFast =
          use && callback === undefined && (digest || name == null) && isFastData(data);
        const answer = isFast ? fast.verify(digest, data, use, signature) : undefined;
        return (
          answer ?? node.verify(name, data, (use?.parsed ?? key) as KeyObject, signature, callback)
        );
      },
    ),
  };
}

/** `methods` gets the prototype of Node's class, and gives the one method that ends the work. */
function fastFactory<Real extends Sign | Verify>(
  scratch: Scratch,
  create: (name: string, options?: object) => Real,
  methods: (inherited: Real) => object,
): (name: string, options?: object) => Real {
  const sample = create('sha256');
  const inherited: Real & Record<string, unknown> = Object.getPrototypeOf(sample);
  const { update, sign, verify } = inherited;
  const prototype = inheritFrom(sample, new Writable(), methods(inherited));
  function initialize(this: Deferring<Real>, deferred: Deferred<Real>): void {
    Reflect.apply(Writable, this, []);
    this[state] = deferred;
  }
  const Short = asConstructor(initialize, prototype);
  const names = namesFor(create);
  // Not an arrow function, since Node's may be called with `new`.
  return function factory(name, options) {
    const recipe = names(name);
    const isWrapped =
      inherited.update !== update || inherited.sign !== sign || inherited.verify !== verify;
    if (recipe === undefined || options !== undefined || isWrapped) return create(name, options);
    return new Short(new Deferred(scratch, recipe));
  };
}

function fastCreateSign(fast: Accelerator): Replaced['createSign'] {
  const factory = fastFactory(fast.scratch, node.createSign, (inherited) => ({
    sign(this: Deferring<Sign>, key: KeyObject, encoding: BinaryToTextEncoding) {
      const deferred = this[state];
      const output = fastOutput(encoding, 'buffer');
      const use = output && deferred?.isShort ? fast.keys.find(key, true) : undefined;
      const signature = use && deferred && fast.sign(deferred.algorithm, deferred.input, use);
      if (!use || !deferred || !signature)
        return inherited.sign.call(deferred?.real ?? this, key, encoding);
      deferred.finishAs((real) => real.sign(use.parsed as KeyObject));
      return output === 'buffer' ? signature : signature.toString(output);
    },
  }));
  return standIn('createSign', factory);
}

function fastCreateVerify(fast: Accelerator): Replaced['createVerify'] {
  const factory = fastFactory(fast.scratch, node.createVerify, (inherited) => ({
    verify(
      this: Deferring<Verify>,
      key: KeyObject,
      signature: string,
      encoding: BinaryToTextEncoding | undefined,
    ): boolean {
      const deferred = this[state];
      const use = fast.keys.find(key, false);
      const parsed = (use?.parsed ?? key) as KeyObject;
      if (use && deferred?.isShort) {
        const isText = typeof signature === 'string' && typeof encoding === 'string';
        const bytes =
          isText && Buffer.isEncoding(encoding) ? Buffer.from(signature, encoding) : signature;
        const answer = fast.verify(deferred.algorithm, deferred.input, use, bytes);
        if (answer !== undefined) {
          const { length } = bytes;
          deferred.finishAs((real) => real.verify(parsed, Buffer.alloc(length)));
          return answer;
        }
      }
      return inherited.verify.call(deferred?.real ?? this, parsed, signature, encoding);
    },
  }));
  return standIn('createVerify', factory);
}

export function fastSignatures(
  addon: Binding,
): Pick<Replaced, 'sign' | 'verify' | 'createSign' | 'createVerify'> {
  const fast = new Accelerator(addon);
  return {
    ...fastOneShots(fast),
    createSign: fastCreateSign(fast),
    createVerify: fastCreateVerify(fast),
  };
}
