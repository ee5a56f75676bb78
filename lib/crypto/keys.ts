// Recognises the keys that come back call after call, and keeps what is costly to set up for them.
import type { KeyObject } from 'node:crypto';
import { types } from 'node:util';
import { asBytes } from '#platform';
import type { Binding, SignatureContext } from '../../binding.js';
import { KeyContexts } from '../backend/native/signature-contexts.js';
import { exportSpki } from '../backend/node/signature-keys.js';
import { namedCurves } from '../backend/signature-curves.js';
import { ANY_SALT_LENGTH, type Scheme } from '../backend/signatures.js';
import type { Algorithm } from '../core/algorithms.js';
import {
  BoundedCache,
  isPublicPem,
  MAX_CACHED_KEYS,
  MAX_CACHED_LENGTH,
} from '../signature/keys/cache.js';
import { nodeCrypto } from './originals.js';

/** Copying a key to the addon costs several verifications, which only a busy key repays. */
export const WARM_UP_USES = 200;

const { RSA_PKCS1_PADDING, RSA_PKCS1_PSS_PADDING } = nodeCrypto.constants;

export interface KeyOptions {
  padding?: unknown;
  saltLength?: unknown;
  dsaEncoding?: unknown;
}

export interface FastPath {
  context: SignatureContext;
  /** The only length that a P1363 signature may have. Node has its own ways to refuse others. */
  signatureSize: number | undefined;
}

export class KnownKey {
  readonly keyObject: KeyObject;
  readonly #addon: Binding;
  #uses = 0;
  #contexts: KeyContexts | undefined;
  #type: string | undefined;
  #p1363Size = 0;

  constructor(addon: Binding, keyObject: KeyObject) {
    this.#addon = addon;
    this.keyObject = keyObject;
  }

  /** Undefined if this use is Node's to handle. */
  fastPath(
    digest: Algorithm | undefined,
    options: KeyOptions,
    signing: boolean,
  ): FastPath | undefined {
    if (this.#uses < WARM_UP_USES) {
      this.#uses++;
      return undefined;
    }
    if ((signing && this.keyObject.type !== 'private') || this.#addon.isFips()) return undefined;
    try {
      this.#contexts ??= this.#inspect();
      const scheme = this.#schemeFor(digest, options, signing);
      if (scheme === undefined) return undefined;
      const context = this.#contexts.get(scheme, signing);
      return { context, signatureSize: scheme.p1363 ? this.#p1363Size : undefined };
    } catch {
      this.#uses = 0;
      return undefined;
    }
  }

  release(): void {
    this.#contexts?.release();
  }

  #inspect(): KeyContexts {
    this.#type = this.keyObject.asymmetricKeyType;
    if (this.#type === 'ec') {
      const spki = exportSpki(this.keyObject);
      const curve = namedCurves.find(({ spkiPrefix }) => spki.indexOf(spkiPrefix) === 0);
      if (curve === undefined) this.#type = undefined;
      else this.#p1363Size = 2 * Math.ceil(curve.bits / 8);
    }
    return new KeyContexts(this.#addon, this.keyObject);
  }

  #schemeFor(
    digest: Algorithm | undefined,
    options: KeyOptions,
    signing: boolean,
  ): Scheme | undefined {
    const { padding, saltLength, dsaEncoding = 'der' } = options;
    const type = this.#type;
    if (dsaEncoding !== 'der' && dsaEncoding !== 'ieee-p1363') return undefined;
    if (padding === RSA_PKCS1_PSS_PADDING && type === 'rsa' && digest !== undefined) {
      // The default salt for signing has changed between Node's versions.
      const salt = saltLength === undefined && !signing ? ANY_SALT_LENGTH : saltLength;
      const isPlain = typeof salt === 'number' && (salt | 0) === salt && salt >= ANY_SALT_LENGTH;
      return isPlain ? { digest, saltLength: salt, p1363: false } : undefined;
    }
    if (saltLength !== undefined) return undefined;
    if (padding !== undefined && padding !== RSA_PKCS1_PADDING) return undefined;
    const fits = digest ? type === 'rsa' || type === 'ec' : type === 'ed25519' || type === 'ed448';
    const p1363 = type === 'ec' && dsaEncoding !== 'der';
    return fits ? { digest, saltLength: undefined, p1363 } : undefined;
  }
}

export interface KeyUse {
  key: KnownKey;
  options: KeyOptions;
  /** The same key and options for Node, which then need not parse the key again. */
  parsed: KeyObject | (KeyOptions & { key: KeyObject });
}

const NO_OPTIONS: KeyOptions = Object.freeze({});
const understood = new Set(['key', 'padding', 'saltLength', 'dsaEncoding']);
const DASH = 0x2d;

export class KeyFinder {
  readonly #addon: Binding;
  readonly #byIdentity = new WeakMap<KeyObject, KnownKey>();
  readonly #byPem = new BoundedCache<KnownKey>(MAX_CACHED_KEYS, (key) => key.release());

  constructor(addon: Binding) {
    this.#addon = addon;
  }

  /** Undefined for a key argument that only Node should read. */
  find(given: unknown, signing: boolean): KeyUse | undefined {
    const isPlainObject =
      typeof given === 'object' &&
      given !== null &&
      !types.isProxy(given) &&
      Object.getPrototypeOf(given) === Object.prototype;
    if (!isPlainObject) {
      const key = this.#findBare(given, signing);
      return key && { key, options: NO_OPTIONS, parsed: key.keyObject };
    }
    if (!Object.getOwnPropertyNames(given).every((name) => understood.has(name))) return undefined;
    const {
      key: material,
      padding,
      saltLength,
      dsaEncoding,
    } = given as KeyOptions & { key: unknown };
    const key = this.#findBare(material, signing);
    const parsed = key && { key: key.keyObject, padding, saltLength, dsaEncoding };
    return key && parsed && { key, options: parsed, parsed };
  }

  #findBare(material: unknown, signing: boolean): KnownKey | undefined {
    if (typeof material === 'string') return signing ? undefined : this.#findPem(material);
    // Node reads options from any object, a key included.
    if (typeof material !== 'object' || material === null || hasOptions(material)) return undefined;
    if (types.isUint8Array(material)) {
      if (signing || material[0] !== DASH || material.length > MAX_CACHED_LENGTH) return undefined;
      return this.#findPem(asBytes(material).toString('latin1'));
    }
    const known = this.#byIdentity.get(material as KeyObject);
    if (known !== undefined || !types.isKeyObject(material)) return known;
    const key = new KnownKey(this.#addon, material);
    this.#byIdentity.set(material, key);
    return key;
  }

  #findPem(text: string): KnownKey | undefined {
    const known = text.length <= MAX_CACHED_LENGTH ? this.#byPem.get(text) : undefined;
    if (known !== undefined || !isPublicPem(text)) return known;
    try {
      const key = new KnownKey(this.#addon, nodeCrypto.createPublicKey(text));
      // A copy, since a slice would keep alive all the text that it was cut from.
      this.#byPem.set(Buffer.from(text, 'latin1').toString('latin1'), key);
      return key;
    } catch {
      return undefined;
    }
  }
}

function hasOptions(key: object): boolean {
  return 'padding' in key || 'saltLength' in key || 'dsaEncoding' in key || 'context' in key;
}
