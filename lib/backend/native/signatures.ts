import type { KeyObject } from 'node:crypto';
import type { Binding, SignatureContext } from '../../../binding.js';
import type { Input } from '../../core/bytes.js';
import type { Backend } from '../backend.js';
import { exportPkcs8, exportSpki, type NodeKey } from '../node/signature-keys.js';
import { nodeSignatures } from '../node/signatures.js';
import {
  createDigestStream,
  type KeyHandle,
  type Scheme,
  type SignatureBackend,
} from '../signatures.js';
import { defaultThreads } from '../threads.js';
import { runJob } from './job.js';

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

export function createNativeSignatures(addon: Binding, hashes: Backend): SignatureBackend {
  function contextFor(scheme: Scheme, handle: KeyHandle, signing: boolean): SignatureContext {
    const key = handle as NodeKey;
    key.nativeCopy ??= new KeyContexts(addon, key.keyObject);
    return (key.nativeCopy as KeyContexts).get(scheme, signing);
  }

  const digestOrMessage = ({ digest }: Scheme, data: Input): Input =>
    digest === undefined ? data : hashes.hash(digest, data, 'buffer', digest.digestSize);
  const signDigest = (scheme: Scheme, key: KeyHandle, input: Input): Uint8Array =>
    addon.sign(contextFor(scheme, key, true), input);
  const verifyDigest = (
    scheme: Scheme,
    key: KeyHandle,
    input: Input,
    signature: Uint8Array,
  ): boolean => addon.verify(contextFor(scheme, key, false), input, signature);

  return {
    ...nodeSignatures,
    signDigest,
    verifyDigest,
    sign: (scheme, key, data) => signDigest(scheme, key, digestOrMessage(scheme, data)),
    verify: (scheme, key, data, signature) =>
      verifyDigest(scheme, key, digestOrMessage(scheme, data), signature),
    createStream: (digest) => createDigestStream(hashes, { signDigest, verifyDigest }, digest),
    async verifyMany(checks, threads = defaultThreads(), signal = undefined) {
      const positions = new Map<SignatureContext, number>();
      const choices = Uint32Array.from(checks, ({ scheme, key }) => {
        const context = contextFor(scheme, key, false);
        if (!positions.has(context)) positions.set(context, positions.size);
        return positions.get(context) as number;
      });
      const messages = checks.map(({ data }) => data);
      const signatures = checks.map(({ signature }) => signature);
      const answers = await runJob<Buffer>(addon, { signal, onBytes: undefined }, (callback) =>
        addon.startVerifying(
          [...positions.keys()],
          choices,
          messages,
          signatures,
          threads,
          callback,
        ),
      );
      return Array.from(answers, (answer) => answer === 1);
    },
  };
}
