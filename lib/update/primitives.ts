// Hashing and signature arithmetic, in the shapes that the formats use.

import { active, hasOpenSsl } from '#backend';
import type { Bytes } from '#platform';
import { signatures } from '#signatures';
import { type Algorithm, resolveAlgorithm } from '../core/algorithms.js';
import { concatBytes } from '../core/bytes.js';
import { prepareVerification, type Verification } from '../signature/arguments.js';
import { MAX_HELD_SIZE } from '../signature/eddsa-stream.js';
import type { PublicKey } from '../signature/keys/key.js';
import { verify } from '../signature/one-shot.js';
import { resolveMethod } from '../signature/scheme.js';
import { Signature } from '../signature/signature.js';
import type { Judge } from './content.js';
import { type HashedContent, wantDigest } from './content-digests.js';

export interface RunningDigest {
  update(chunk: Uint8Array): void;
  digest(): Bytes;
}

export interface MessageCheck {
  /** What a judge must ask for, so that `holds` can answer. */
  needs: Omit<Judge<unknown>, 'finish'>;
  holds(file: HashedContent): boolean;
}

export function startDigest(algorithm: Algorithm): RunningDigest {
  const context = active.createContext(algorithm, algorithm.digestSize);
  return {
    update: (chunk) => context.update(chunk),
    digest: () => context.digest('buffer') as Bytes,
  };
}

/** As in `Ed25519Verifier`, a short message is kept and verified whole. */
function startEd25519Check({ scheme, key, signature }: Verification): MessageCheck {
  const publicKey = key.toRaw();
  const held: Bytes[] = [];
  let size = 0;
  const wanted = wantDigest(resolveAlgorithm('sha512'), {
    prefix: concatBytes([signature.subarray(0, 32), publicKey]),
    convert(chunk) {
      size += chunk.length;
      if (size > MAX_HELD_SIZE) return [...held.splice(0), chunk];
      held.push(concatBytes([chunk]));
      return [];
    },
  });
  return {
    needs: { digests: [wanted] },
    holds(file) {
      // Asked for in any case, since it throws if the content never came this way.
      const digest = file.digestOf(wanted);
      return size > MAX_HELD_SIZE
        ? signatures.finishEd25519(publicKey, signature, digest)
        : signatures.verify(scheme, key.handle, concatBytes(held), signature);
    },
  };
}

/** Checks a signature of a message that arrives in pieces. Ed25519 takes no `algorithm`. */
export function startCheck(
  key: PublicKey,
  signature: Uint8Array,
  { algorithm, pss }: { algorithm?: Algorithm | undefined; pss?: boolean } = {},
): MessageCheck {
  const name = algorithm?.name ?? null;
  const padding = pss ? 'pss' : undefined;
  const check = prepareVerification(resolveMethod(name), key, signature, { padding });
  if (key.type === 'ed25519') return startEd25519Check(check);
  if (algorithm === undefined || !hasOpenSsl) {
    // node:crypto takes no finished digest, so it must hash the message itself.
    const stream = new Signature(name, { key, signature, padding });
    return { needs: { update: (chunk) => stream.update(chunk) }, holds: () => stream.verify() };
  }
  const wanted = wantDigest(algorithm);
  return {
    needs: { digests: [wanted] },
    holds: ({ digestOf }) =>
      signatures.verifyDigest(check.scheme, key.handle, digestOf(wanted), check.signature),
  };
}

export function isSignedBy(
  key: PublicKey,
  message: Uint8Array,
  signature: Uint8Array,
  algorithm?: Algorithm,
): boolean {
  return verify(algorithm?.name ?? null, message, key, signature);
}
