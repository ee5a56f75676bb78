import type { KeyObject } from 'node:crypto';
import type { Binding, SignatureContext } from '../../../binding.js';
import { exportPkcs8, exportSpki } from '../node/signature-keys.js';
import type { KeyHandle, Scheme } from '../signatures.js';

const MAX_CONTEXTS = 8;

/** The addon's contexts for one key: one for each scheme that it is used with. */
export class KeyContexts implements KeyHandle {
  readonly #addon: Binding;
  readonly #key: KeyObject;
  readonly #entries: { scheme: Scheme; signing: boolean; context: SignatureContext }[] = [];

  constructor(addon: Binding, key: KeyObject) {
    this.#addon = addon;
    this.#key = key;
  }

  get(scheme: Scheme, signing: boolean): SignatureContext {
    const { digest, saltLength, p1363 } = scheme;
    for (const entry of this.#entries) {
      const known = entry.scheme;
      const isSame =
        known.digest === digest && known.saltLength === saltLength && known.p1363 === p1363;
      if (isSame && entry.signing === signing) return entry.context;
    }
    const der = signing ? exportPkcs8(this.#key) : exportSpki(this.#key);
    try {
      const name = digest?.opensslName ?? '';
      const context = this.#addon.openSignature(der, signing, name, saltLength, p1363);
      // The oldest is left to the collector, since a batch being gathered may still need it.
      if (this.#entries.push({ scheme, signing, context }) > MAX_CONTEXTS) this.#entries.shift();
      return context;
    } finally {
      der.fill(0);
    }
  }

  release(): void {
    for (const { context } of this.#entries.splice(0)) this.#addon.closeSignature(context);
  }
}
