import type { BinaryToTextEncoding, Hash, HashOptions, Hmac, KeyObject } from 'node:crypto';
import { types } from 'node:util';
import { active, isFips } from '#backend';
import { formOf, type Scratch } from '../backend/native/scratch.js';
import type { Algorithm } from '../core/algorithms.js';
import type { Input } from '../core/bytes.js';
import type { Output } from '../core/output.js';
import { constructorFor, Deferred, type Deferring, inheritFrom, state } from './deferred.js';
import { createNameTable, fastOutput } from './names.js';
import { node, type Replaced, standIn } from './originals.js';
import { MAX_SHORT_SIZE, MAX_STAGED_SIZE, ShortMessage } from './short-message.js';

const PROBE = 'probe';

const hashNames = createNameTable(
  (name, algorithm) =>
    node.createHash(name).update(PROBE).digest('hex') ===
    active.hash(algorithm, PROBE, 'hex', algorithm.digestSize),
);
const hmacNames = createNameTable(
  (name, algorithm) =>
    node.createHmac(name, PROBE).update(PROBE).digest('hex') ===
    active.hmac(algorithm, PROBE, PROBE, 'hex'),
);

function finishDigest(real: Hash | Hmac): void {
  real.digest();
}

/** Where Node's lazy Transform looks for its options. */
function clearOptions(self: object): void {
  (self as { _options: undefined })._options = undefined;
}

class DeferredHash extends Deferred<Hash> {
  readonly name: string;
  readonly algorithm: Algorithm;

  constructor(name: string, algorithm: Algorithm) {
    super();
    this.name = name;
    this.algorithm = algorithm;
  }

  digest(scratch: Scratch, output: Output): string | Buffer {
    const { id, digestSize } = this.algorithm;
    scratch.tenant?.vacate();
    const text = scratch.binding.hash(id, this.stage(scratch.messageArea), formOf(output));
    this.finishAs(finishDigest);
    return scratch.result(text, digestSize);
  }

  protected create(): Hash {
    return node.createHash(this.name);
  }
}

export function fastCreateHash(scratch: Scratch): Replaced['createHash'] {
  const sample = node.createHash('sha256');
  const inherited: Hash = Object.getPrototypeOf(sample);
  const { update, digest } = inherited;
  const prototype = inheritFrom(
    sample,
    {},
    {
      digest(this: Partial<Deferring<DeferredHash>>, encoding: BinaryToTextEncoding) {
        const deferred = this[state];
        const output = fastOutput(encoding, 'buffer');
        if (output !== undefined && deferred?.isShort) return deferred.digest(scratch, output);
        return inherited.digest.call(deferred?.real ?? this, encoding);
      },
      copy(this: Partial<Deferring<DeferredHash>>, options?: HashOptions): Hash {
        const deferred = this[state];
        if (options !== undefined || !deferred?.isShort) {
          return inherited.copy.call(deferred?.real ?? this, options);
        }
        const copy = new DeferredHash(deferred.name, deferred.algorithm);
        copy.copyFrom(deferred);
        return new ShortHash(copy);
      },
    },
  );
  const ShortHash = constructorFor<DeferredHash, Hash>(prototype, clearOptions);

  return standIn('createHash', function createHash(name: string, options?: HashOptions): Hash {
    const algorithm = hashNames(name);
    // A program that has wrapped Node's methods expects to see the calls.
    const isWrapped = inherited.update !== update || inherited.digest !== digest;
    if (algorithm === undefined || options !== undefined || isWrapped) {
      return node.createHash(name, options);
    }
    return new ShortHash(new DeferredHash(name, algorithm));
  });
}

export function fastHash(): Replaced['hash'] {
  const { hash } = node;
  return standIn('hash', (name: string, data: Input, encoding?: BinaryToTextEncoding) => {
    const isShort =
      (typeof data === 'string' || types.isUint8Array(data)) && data.length <= MAX_SHORT_SIZE;
    const algorithm = isShort ? hashNames(name) : undefined;
    const output = fastOutput(encoding, 'hex');
    if (algorithm === undefined || output === undefined) return hash(name, data, encoding);
    // A detached buffer counts as empty.
    return active.hash(algorithm, data.length === 0 ? '' : data, output, algorithm.digestSize);
  });
}

/** By identity, since exporting a key costs more than the HMAC. */
const secrets = new WeakMap<KeyObject, Uint8Array>();

function secretOf(key: KeyObject): Uint8Array | undefined {
  if (!secrets.has(key) && key.type === 'secret') secrets.set(key, key.export());
  return secrets.get(key);
}

/** A key that later changes by the caller cannot reach, or undefined to leave it to Node. */
function holdKey(key: unknown): ShortMessage | undefined {
  const isInput = typeof key === 'string' || types.isUint8Array(key);
  const input = isInput ? key : types.isKeyObject(key) ? secretOf(key) : undefined;
  if (input === undefined || input.length === 0 || input.length > MAX_STAGED_SIZE) return undefined;
  const held = new ShortMessage();
  return held.append(input, undefined) ? held : undefined;
}

class DeferredHmac extends Deferred<Hmac> {
  readonly name: string;
  readonly algorithm: Algorithm;
  #key: ShortMessage | undefined;

  constructor(name: string, algorithm: Algorithm, key: ShortMessage) {
    super();
    this.name = name;
    this.algorithm = algorithm;
    this.#key = key;
  }

  digest(scratch: Scratch, output: Output): string | Buffer {
    const { id, digestSize } = this.algorithm;
    scratch.tenant?.vacate();
    const key = (this.#key as ShortMessage).stage(scratch.keyArea);
    const text = scratch.binding.hmac(id, key, this.stage(scratch.messageArea), formOf(output));
    this.#wipeKey();
    this.finishAs(finishDigest);
    return scratch.result(text, digestSize);
  }

  protected create(): Hmac {
    // A finished Hmac never gives its digest again, so any key will do for its replay.
    const real = node.createHmac(this.name, this.#key?.input ?? PROBE);
    this.#wipeKey();
    return real;
  }

  #wipeKey(): void {
    this.#key?.wipe();
    this.#key = undefined;
  }
}

export function fastCreateHmac(scratch: Scratch): Replaced['createHmac'] {
  const sample = node.createHmac('sha256', PROBE.repeat(8));
  const inherited: Hmac = Object.getPrototypeOf(sample);
  const { update, digest } = inherited;
  const prototype = inheritFrom(
    sample,
    {},
    {
      digest(this: Partial<Deferring<DeferredHmac>>, encoding: BinaryToTextEncoding) {
        const deferred = this[state];
        const output = fastOutput(encoding, 'buffer');
        if (output !== undefined && deferred?.isShort) return deferred.digest(scratch, output);
        return inherited.digest.call(deferred?.real ?? this, encoding);
      },
    },
  );
  const ShortHmac = constructorFor<DeferredHmac, Hmac>(prototype, clearOptions);

  return standIn(
    'createHmac',
    function createHmac(name: string, key: string, options?: object): Hmac {
      const algorithm = hmacNames(name);
      const isWrapped = inherited.update !== update || inherited.digest !== digest;
      const held =
        algorithm && options === undefined && !isWrapped && !isFips() ? holdKey(key) : undefined;
      if (algorithm === undefined || held === undefined) return node.createHmac(name, key, options);
      return new ShortHmac(new DeferredHmac(name, algorithm, held));
    },
  );
}
