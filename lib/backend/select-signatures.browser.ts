import { active } from '#backend';
import { unsupported } from '../core/errors.js';
import * as ecdsa from './js/signature-ecdsa.js';
import * as ed25519 from './js/signature-ed25519.js';
import { createJsSignatures } from './js/signatures.js';
import type { HostKeys, KeyHandle, SignatureBackend } from './signatures.js';

export type HostKey = never;

export const hostKeys: HostKeys<HostKey> = {
  read(value) {
    if (Object.prototype.toString.call(value) !== '[object CryptoKey]') return undefined;
    throw unsupported(
      "a CryptoKey cannot be read synchronously here; pass await crypto.subtle.exportKey('spki', key)",
    );
  },
  toKeyObject() {
    throw unsupported('there is no KeyObject outside Node; use toSpki or toPem');
  },
};

export const signatures: SignatureBackend = /* @__PURE__ */ createJsSignatures(active, {
  ed25519: () => ed25519,
  ecdsa: () => ecdsa,
});

export function opensRsaPadding(_key: KeyHandle, _signature: Uint8Array): boolean {
  throw unsupported('RSA needs node:crypto');
}
