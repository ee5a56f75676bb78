import crypto, { type SignKeyObjectInput } from 'node:crypto';

import { isFips } from '#backend';
import type { Algorithm } from '../../core/algorithms.js';
import { type Input, toBytes } from '../../core/bytes.js';
import { messageOf, unsupported } from '../../core/errors.js';
import curves from '../js/signature-lazy.cjs';
import { namedCurves } from '../signature-curves.js';
import {
  type KeyHandle,
  type Purpose,
  type Scheme,
  type SignatureBackend,
  type SignatureCheck,
  type SignatureStream,
  snapshotChecks,
} from '../signatures.js';
import { defaultThreads } from '../threads.js';
import {
  importPrivateKey,
  importPublicKey,
  type NodeKey,
  type NodePublicKey,
} from './signature-keys.js';

// Taken now, before hashwright/register can replace them.
const { constants, createSign, createVerify, sign, verify } = crypto;

/** Node takes less than 2 GiB in one call. */
const MAX_PIECE = 2 ** 30;
/** One fewer than libuv's four threads, so that file and DNS work still gets a turn. */
const MAX_POOL_JOBS = 3;

function opensslRefused(cause: unknown): Error {
  return unsupported(
    `OpenSSL cannot use this key with this algorithm and these options (${messageOf(cause)})`,
    { cause },
  );
}

function keyInput({ saltLength, p1363 }: Scheme, handle: KeyHandle): SignKeyObjectInput {
  const key = (handle as NodeKey).keyObject;
  if (saltLength === undefined) return { key, dsaEncoding: p1363 ? 'ieee-p1363' : 'der' };
  return { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength };
}

function attempt<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw opensslRefused(cause);
  }
}

/** Node throws for a P1363 signature of the wrong length. */
function isMalformed(error: unknown): boolean {
  return messageOf(error) === 'Malformed signature';
}

function answer(work: () => boolean): boolean {
  try {
    return work();
  } catch (cause) {
    if (isMalformed(cause)) return false;
    throw opensslRefused(cause);
  }
}

/** Node's objects either sign or verify, so an undecided stream must feed one of each. */
function createStream({ opensslName }: Algorithm, purpose: Purpose): SignatureStream {
  const signer = purpose === 'verify' ? undefined : attempt(() => createSign(opensslName));
  const verifier = purpose === 'sign' ? undefined : attempt(() => createVerify(opensslName));
  function update(data: Input): void {
    if (typeof data !== 'string' && data.length > MAX_PIECE) {
      update(data.subarray(0, MAX_PIECE));
      update(data.subarray(MAX_PIECE));
    } else {
      signer?.update(data);
      verifier?.update(data);
    }
  }
  return {
    update,
    sign: (scheme, key) => attempt(() => (signer as crypto.Sign).sign(keyInput(scheme, key))),
    verify: (scheme, key, signature) =>
      answer(() => (verifier as crypto.Verify).verify(keyInput(scheme, key), signature)),
  };
}

function streamOf(digest: Algorithm, purpose: Purpose, data: Input): SignatureStream {
  const stream = createStream(digest, purpose);
  stream.update(data);
  return stream;
}

function verifyInPool({ scheme, key, data, signature }: SignatureCheck): Promise<boolean> {
  return new Promise<boolean>((resolve, reject) => {
    const name = scheme.digest?.opensslName;
    verify(name, toBytes(data), keyInput(scheme, key), signature, (error, valid) =>
      error ? reject(error) : resolve(valid),
    );
  }).catch((cause: unknown) => {
    if (isMalformed(cause)) return false;
    throw opensslRefused(cause);
  });
}

function needsAddon(name: string): never {
  throw unsupported(
    `${name} needs the native back end, because node:crypto always hashes the message itself; ` +
      'pass the message to sign, verify or Signature instead',
  );
}

export const nodeSignatures: SignatureBackend = {
  importPublicKey,
  importPrivateKey,
  createStream,
  sign(scheme, key, data) {
    if (scheme.digest !== undefined) return streamOf(scheme.digest, 'sign', data).sign(scheme, key);
    return attempt(() => sign(null, toBytes(data), keyInput(scheme, key)));
  },
  verify(scheme, key, data, signature) {
    if (scheme.digest === undefined) {
      return answer(() => verify(null, toBytes(data), keyInput(scheme, key), signature));
    }
    return streamOf(scheme.digest, 'verify', data).verify(scheme, key, signature);
  },
  signDigest: () => needsAddon('signDigest'),
  verifyDigest(scheme, handle, digest, signature) {
    const key = handle as NodePublicKey;
    const curve = namedCurves.find(({ name }) => name === key.curve);
    if (curve === undefined || isFips()) return needsAddon('verifyDigest with this key');
    return curves.ecdsa().verifyEcdsa(curve.name, key.point(), digest, signature, scheme.p1363);
  },
  async verifyMany(checks, threads, signal) {
    const queue = snapshotChecks(checks).entries();
    const answers = checks.map(() => false);
    const work = async (): Promise<void> => {
      for (const [index, check] of queue) {
        answers[index] = await verifyInPool(check);
        signal?.throwIfAborted();
      }
    };
    // One job more than there are cores covers the gap while this thread hands out the next.
    const jobs = Math.min(threads ?? defaultThreads() + 1, MAX_POOL_JOBS);
    await Promise.all(Array.from({ length: jobs }, work));
    return answers;
  },
  finishEd25519: (publicKey, signature, digest) =>
    curves.ed25519().finishEd25519(publicKey, signature, digest),
};
