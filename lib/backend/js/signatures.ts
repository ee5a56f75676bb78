import { resolveAlgorithm } from '../../core/algorithms.js';
import type { Input } from '../../core/bytes.js';
import { unsupported } from '../../core/errors.js';
import { Pacer, SLICE_SIZE } from '../../core/pacer.js';
import type { Backend } from '../backend.js';
import { namedCurves } from '../signature-curves.js';
import {
  createDigestStream,
  type KeyHandle,
  type PublicHandle,
  type PublicKeyInfo,
  type Scheme,
  type SignatureBackend,
  snapshotChecks,
} from '../signatures.js';

/** The curve arithmetic, which Node loads on first use. */
export interface Curves {
  ed25519(): typeof import('./signature-ed25519.js');
  ecdsa(): typeof import('./signature-ecdsa.js');
}

function refuse(what: string): never {
  throw unsupported(
    `the js back end cannot ${what}: it only verifies Ed25519, and ECDSA on P-256, P-384, P-521 ` +
      'and secp256k1; use the native or node back end, or Web Crypto',
  );
}

function importPublicKey(curves: Curves, info: PublicKeyInfo): PublicHandle | undefined {
  const common = { pssLimits: undefined, release() {} };
  if (info.type === 'ed25519') {
    const canonicalSpki = (): Uint8Array => info.spki;
    return { ...common, bits: 256, curve: undefined, point: () => info.keyBytes, canonicalSpki };
  }
  if (info.type !== 'ec') {
    refuse(`use ${info.type === 'ed448' ? 'Ed448' : info.type.toUpperCase()} keys`);
  }
  const curve = namedCurves.find(({ oid }) => oid === info.curveOid);
  if (curve === undefined) refuse("use this ECDSA key's curve");
  const point = curves.ecdsa().expandPoint(curve.name, info.keyBytes);
  if (point === undefined) return undefined;
  const canonicalSpki = (): Uint8Array => Uint8Array.of(...curve.spkiPrefix, ...point);
  return { ...common, bits: curve.bits, curve: curve.name, point: () => point, canonicalSpki };
}

export function createJsSignatures(hashes: Backend, curves: Curves): SignatureBackend {
  function digestOf(name: string, ...parts: Input[]): Uint8Array {
    const algorithm = resolveAlgorithm(name);
    const context = hashes.createContext(algorithm, algorithm.digestSize);
    for (const part of parts) context.update(part);
    return context.digest('buffer') as Uint8Array;
  }

  function verify(scheme: Scheme, key: KeyHandle, data: Input, signature: Uint8Array): boolean {
    if (scheme.digest !== undefined) {
      return backend.verifyDigest(scheme, key, digestOf(scheme.digest.name, data), signature);
    }
    const point = (key as PublicHandle).point();
    const digest = digestOf('sha512', signature.subarray(0, 32), point, data);
    return backend.finishEd25519(point, signature, digest);
  }

  const backend: SignatureBackend = {
    importPublicKey: (info) => importPublicKey(curves, info),
    importPrivateKey: () => refuse('load private keys or sign'),
    sign: () => refuse('sign'),
    signDigest: () => refuse('sign'),
    verify,
    verifyDigest(scheme, handle, digest, signature) {
      const key = handle as PublicHandle;
      return curves
        .ecdsa()
        .verifyEcdsa(key.curve ?? '', key.point(), digest, signature, scheme.p1363);
    },
    createStream: (digest) => createDigestStream(hashes, backend, digest),
    async verifyMany(checks, _threads, signal) {
      const answers: boolean[] = [];
      const pacer = new Pacer();
      for (const { scheme, key, data, signature } of snapshotChecks(checks)) {
        // One verification costs about as much as hashing a slice.
        if (pacer.isDue(SLICE_SIZE)) await pacer.pause(signal);
        answers.push(verify(scheme, key, data, signature));
      }
      return answers;
    },
    finishEd25519: (publicKey, signature, digest) =>
      curves.ed25519().finishEd25519(publicKey, signature, digest),
  };
  return backend;
}
