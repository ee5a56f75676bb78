// The signature half of the active back end. `#signatures` picks this or its browser twin.
import type { KeyObject } from 'node:crypto';
import { active, addon, hasOpenSsl } from '#backend';
import curves from './js/signature-lazy.cjs';
import { createJsSignatures } from './js/signatures.js';
import { createNativeSignatures } from './native/signatures.js';
import { nodeHostKeys } from './node/signature-keys.js';
import { nodeSignatures } from './node/signatures.js';
import type { HostKeys, KeyHandle, SignatureBackend } from './signatures.js';

export type HostKey = KeyObject;

export const hostKeys: HostKeys<HostKey> = nodeHostKeys;

function select(): SignatureBackend {
  if (addon !== undefined && hasOpenSsl) return createNativeSignatures(addon, active);
  return active.name === 'js' ? createJsSignatures(active, curves) : nodeSignatures;
}

export const signatures: SignatureBackend = select();

/** Only the key that made a PKCS#1 v1.5 signature opens it to well-formed padding. */
export function opensRsaPadding(key: KeyHandle, signature: Uint8Array): boolean {
  try {
    process.getBuiltinModule('node:crypto').publicDecrypt(hostKeys.toKeyObject(key), signature);
    return true;
  } catch {
    return false;
  }
}
