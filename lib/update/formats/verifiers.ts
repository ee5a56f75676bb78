import type { PlainKey, TrustedKey } from '../keys/trusted-key.js';
import type { Policy, Verifier } from './format.js';
import { minisignVerifier } from './minisign.js';
import { rawVerifier } from './raw.js';
import { signifyVerifier } from './signify.js';
import { sshVerifier } from './ssh.js';

const verifiers: Record<PlainKey['format'], (keys: PlainKey[], policy: Policy) => Verifier> = {
  raw: rawVerifier,
  minisign: (keys) => minisignVerifier('minisign', keys),
  'minisign-legacy': (keys) => minisignVerifier('minisign-legacy', keys),
  tauri: (keys) => minisignVerifier('tauri', keys),
  signify: signifyVerifier,
  ssh: sshVerifier,
};

/** One verifier for each format but OpenPGP that a key is bound to, holding only those keys. */
export function plainVerifiers(keys: TrustedKey[], policy: Policy): Verifier[] {
  return Object.entries(verifiers).flatMap(([format, create]) => {
    const bound = keys.filter((key): key is PlainKey => key.format === format);
    return bound.length > 0 ? [create(bound, policy)] : [];
  });
}
