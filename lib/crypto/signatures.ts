import type { BinaryToTextEncoding, KeyObject, Sign, Verify } from 'node:crypto';
import { Writable } from 'node:stream';
import { types } from 'node:util';
import { active } from '#backend';
import type { Binding } from '../../binding.js';
import { digestOrMessage } from '../backend/native/signature-contexts.js';
import type { Algorithm } from '../core/algorithms.js';
import type { Input } from '../core/bytes.js';
import { constructorFor, Deferred, type Deferring, inheritFrom, state } from './deferred.js';
import { KeyFinder, type KeyUse } from './keys.js';
import { createNameTable, fastOutput } from './names.js';
import { node, type Replaced, standIn } from './originals.js';

/** Past this size a call's fixed costs no longer matter, and Node's own limits come into play. */
const MAX_FAST_SIZE = 2 ** 20;

// The one-shot functions and the classes look names up in the same way.
const digestNames = createNameTable(
  (name, algorithm) => /^(sha|md5)/.test(algorithm.name) && Boolean(node.createSign(name)),
);

const isFastBytes = (value: unknown): value is Uint8Array =>
  types.isUint8Array(value) && value.length > 0 && value.length <= MAX_FAST_SIZE;

const isFastData = (value: unknown): value is Input =>
  typeof value === 'string' ? value.length <= MAX_FAST_SIZE : isFastBytes(value);

/** Each method gives undefined to leave the call to Node, which then also words any error. */
class Accelerator {
  readonly keys: KeyFinder;
  readonly #addon: Binding;

  constructor(addon: Binding) {
    this.#addon = addon;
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
      const digest = digestNames(name);
      const isFast = callback === undefined && (digest || name == null) && isFastData(data);
      const use = isFast ? fast.keys.find(key, true) : undefined;
      return (use && fast.sign(digest, data, use)) ?? node.sign(name, data, key, callback);
    }),
    verify: standIn(
      'verify',
      (name: Name, data: Buffer, key: KeyObject, signature: Buffer, callback: () => void) => {
        const digest = digestNames(name);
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

class DeferredSignature<Real extends Sign | Verify> extends Deferred<Real> {
  readonly name: string;
  readonly digest: Algorithm;
  readonly #create: (name: string) => Real;

  constructor(name: string, digest: Algorithm, create: (name: string) => Real) {
    super();
    this.name = name;
    this.digest = digest;
    this.#create = create;
  }

  protected create(): Real {
    return this.#create(this.name);
  }
}

/** `methods` gets the prototype of Node's class, and gives the one method that ends the work. */
function fastFactory<Real extends Sign | Verify>(
  create: (name: string, options?: object) => Real,
  methods: (inherited: Real) => object,
): (name: string, options?: object) => Real {
  const sample = create('sha256');
  const inherited: Real & Record<string, unknown> = Object.getPrototypeOf(sample);
  const { update, sign, verify } = inherited;
  const prototype = inheritFrom(sample, new Writable(), methods(inherited));
  const Short = constructorFor<DeferredSignature<Real>, Real>(prototype, (self) => {
    Reflect.apply(Writable, self, []);
  });
  // Not an arrow function, since Node's may be called with `new`.
  return function factory(name, options) {
    const digest = digestNames(name);
    const isWrapped =
      inherited.update !== update || inherited.sign !== sign || inherited.verify !== verify;
    if (digest === undefined || options !== undefined || isWrapped) return create(name, options);
    return new Short(new DeferredSignature(name, digest, create));
  };
}

function fastCreateSign(fast: Accelerator): Replaced['createSign'] {
  const factory = fastFactory(node.createSign, (inherited) => ({
    sign(
      this: Partial<Deferring<DeferredSignature<Sign>>>,
      key: KeyObject,
      encoding: BinaryToTextEncoding,
    ) {
      const deferred = this[state];
      const output = fastOutput(encoding, 'buffer');
      const use = output && deferred?.isShort ? fast.keys.find(key, true) : undefined;
      const signature = use && deferred && fast.sign(deferred.digest, deferred.input, use);
      if (!use || !deferred || !signature)
        return inherited.sign.call(deferred?.real ?? this, key, encoding);
      deferred.finishAs((real) => real.sign(use.parsed as KeyObject));
      return output === 'buffer' ? signature : signature.toString(output);
    },
  }));
  return standIn('createSign', factory);
}

function fastCreateVerify(fast: Accelerator): Replaced['createVerify'] {
  const factory = fastFactory(node.createVerify, (inherited) => ({
    verify(
      this: Partial<Deferring<DeferredSignature<Verify>>>,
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
        const answer = fast.verify(deferred.digest, deferred.input, use, bytes);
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
