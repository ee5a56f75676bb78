import type { BinaryToTextEncoding, Hash, HashOptions, Hmac, KeyObject } from 'node:crypto';
import { types } from 'node:util';
import { active } from '#backend';
import { type Scratch, STAGING_SIZE } from '../backend/native/scratch.js';
import type { Input } from '../core/bytes.js';
import type { Output } from '../core/output.js';
import { Deferred, type Recipe } from './deferred.js';
import { createNameTable, fastOutput } from './names.js';
import { node, type Replaced, standIn } from './originals.js';
import { asConstructor, type Deferring, inheritFrom, state } from './prototypes.js';

const { isKeyObject, isUint8Array } = types;
const PROBE = 'long enough to be a key anywhere';

const hashNames = createNameTable((name, algorithm): Recipe<Hash> | undefined => {
  const create = (): Hash => node.createHash(name);
  const expected = active.hash(algorithm, PROBE, 'hex', algorithm.digestSize);
  return create().update(PROBE).digest('hex') === expected ? { algorithm, create } : undefined;
});

const hmacNames = createNameTable((name, algorithm): Recipe<Hmac> | undefined => {
  // A finished Hmac never gives its digest again, so any key will do for its replay.
  const create = (key: Input = PROBE): Hmac => node.createHmac(name, key);
  const expected = active.hmac(algorithm, PROBE, PROBE, 'hex');
  return create().update(PROBE).digest('hex') === expected ? { algorithm, create } : undefined;
});

/** Node's lazy Transform looks for its options in `_options`. */
type Lazy<Real extends Hash | Hmac> = Deferring<Real> & { _options: undefined };

function finishHmac(real: Hmac): void {
  real.digest();
}

/** A finished Hash still pushes its digest when its stream ends, and a replay has no message. */
function finishHash(digest: string | Uint8Array, output: Output): (real: Hash) => void {
  return (real) => {
    real.digest();
    real._flush = function flush(callback) {
      const bytes =
        typeof digest === 'string' ? Buffer.from(digest, output as BufferEncoding) : digest;
      this.push(Buffer.alloc(bytes.length, bytes));
      callback();
    };
  };
}

export function fastCreateHash(scratch: Scratch): Replaced['createHash'] {
  const sample = node.createHash('sha256');
  const inherited: Hash = Object.getPrototypeOf(sample);
  const { update, digest } = inherited;
  const methods = {
    digest(this: Deferring<Hash>, encoding: BinaryToTextEncoding): string | Buffer {
      const deferred = this[state];
      const output = fastOutput(encoding, 'buffer');
      if (output === undefined || !deferred?.isShort) {
        return inherited.digest.call(deferred?.real ?? this, encoding);
      }
      const result = deferred.digest(output);
      deferred.finishAs(
        finishHash(typeof result === 'string' ? result : new Uint8Array(result), output),
      );
      return result;
    },
    copy(this: Deferring<Hash>, options?: HashOptions): Hash {
      const deferred = this[state];
      if (options === undefined && deferred?.isShort) return new ShortHash(deferred.copy());
      return inherited.copy.call(deferred?.real ?? this, options);
    },
    _flush(this: Deferring<Hash>, callback: () => void): void {
      (this[state]?.real ?? inherited)._flush.call(this, callback);
    },
  };
  function initialize(this: Lazy<Hash>, deferred: Deferred<Hash>): void {
    this._options = undefined;
    this[state] = deferred;
  }
  const ShortHash = asConstructor(initialize, inheritFrom(sample, methods));

  // Not an arrow function, since Node's may be called with `new`.
  return standIn('createHash', function createHash(name: string, options?: HashOptions): Hash {
    const recipe = hashNames(name);
    // A program that has wrapped Node's methods expects to see the calls.
    const isWrapped = inherited.update !== update || inherited.digest !== digest;
    if (recipe === undefined || options !== undefined || isWrapped)
      return node.createHash(name, options);
    return new ShortHash(new Deferred(scratch, recipe));
  });
}

export function fastHash(): Replaced['hash'] {
  const { hash } = node;
  return standIn('hash', (name: string, data: Input, encoding?: BinaryToTextEncoding) => {
    const isShort = (typeof data === 'string' || isUint8Array(data)) && data.length <= STAGING_SIZE;
    const algorithm = isShort ? hashNames(name)?.algorithm : undefined;
    const output = fastOutput(encoding, 'hex');
    if (algorithm === undefined || output === undefined) return hash(name, data, encoding);
    // A detached buffer counts as empty.
    return active.hash(algorithm, data.length === 0 ? '' : data, output, algorithm.digestSize);
  });
}

/** By identity, since exporting a key costs more than the HMAC. */
const secrets = new WeakMap<KeyObject, Uint8Array>();

function secretOf(key: unknown): Input | undefined {
  if (typeof key === 'string' || isUint8Array(key)) return key;
  if (!isKeyObject(key)) return undefined;
  if (!secrets.has(key) && key.type === 'secret') secrets.set(key, key.export());
  return secrets.get(key);
}

export function fastCreateHmac(scratch: Scratch): Replaced['createHmac'] {
  const sample = node.createHmac('sha256', PROBE);
  const inherited: Hmac = Object.getPrototypeOf(sample);
  const { update, digest } = inherited;
  const methods = {
    digest(this: Deferring<Hmac>, encoding: BinaryToTextEncoding): string | Buffer {
      const deferred = this[state];
      const output = fastOutput(encoding, 'buffer');
      if (output === undefined || !deferred?.isShort) {
        return inherited.digest.call(deferred?.real ?? this, encoding);
      }
      // First, since even a failed call wipes the key.
      deferred.finishAs(finishHmac);
      return deferred.digest(output);
    },
  };
  function initialize(this: Lazy<Hmac>, deferred: Deferred<Hmac>): void {
    this._options = undefined;
    this[state] = deferred;
  }
  const ShortHmac = asConstructor(initialize, inheritFrom(sample, methods));

  return standIn(
    'createHmac',
    function createHmac(name: string, key: string, options?: object): Hmac {
      const recipe = hmacNames(name);
      const isWrapped = inherited.update !== update || inherited.digest !== digest;
      const secret = secretOf(key);
      if (recipe !== undefined && options === undefined && !isWrapped && secret !== undefined) {
        const deferred = new Deferred(scratch, recipe);
        if (deferred.takeKey(secret)) return new ShortHmac(deferred);
      }
      return node.createHmac(name, key, options);
    },
  );
}
