// Hashing and signature arithmetic, in the shapes that the formats use.
import { active } from '#backend';
import type { Algorithm } from '../core/algorithms.js';
import type { PublicKey } from '../signature/keys/key.js';
import { verify } from '../signature/one-shot.js';
import { Signature } from '../signature/signature.js';

export interface RunningDigest {
  update(chunk: Uint8Array): void;
  digest(): Buffer;
}

export interface MessageCheck {
  update(chunk: Uint8Array): void;
  holds(): boolean;
}

export function startDigest(algorithm: Algorithm): RunningDigest {
  const context = active.createContext(algorithm, algorithm.digestSize);
  return {
    update: (chunk) => context.update(chunk),
    digest: () => context.digest('buffer') as Buffer,
  };
}

/** Checks a signature of a message that arrives in pieces. Ed25519 takes no `algorithm`. */
export function startCheck(
  key: PublicKey,
  signature: Uint8Array,
  { algorithm, pss }: { algorithm?: Algorithm | undefined; pss?: boolean } = {},
): MessageCheck {
  const padding = pss ? 'pss' : undefined;
  const stream = new Signature(algorithm?.name ?? null, { key, signature, padding });
  return { update: (chunk) => stream.update(chunk), holds: () => stream.verify() };
}

export function isSignedBy(
  key: PublicKey,
  message: Uint8Array,
  signature: Uint8Array,
  algorithm?: Algorithm,
): boolean {
  return verify(algorithm?.name ?? null, message, key, signature);
}
