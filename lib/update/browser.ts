// The entry point for browsers and edge runtimes: `verifyStream`, with keys and signatures that
// are given as contents. Files, copies, lists, OpenPGP and Sigstore need Node.
import type { Progress } from '../backend/backend.js';
import { type Data, isBinary } from '../core/bytes.js';
import { invalidType, unsupported } from '../core/errors.js';
import { checkCallback, checkSignal, knownOptions } from '../core/options.js';
import type { KeyInput, KeyMaterial } from '../signature/keys/load.js';
import { type Content, runPass } from './content.js';
import { byteText, copyDocument, type Document, MAX_SIGNATURE_SIZE } from './document.js';
import { refusal } from './errors.js';
import type { SignatureFormat, Signer } from './formats/format.js';
import { plainVerifiers } from './formats/verifiers.js';
import { checkFormat, type KeyReader, loadKeyInputs } from './keys/key-inputs.js';
import { parsePlainKeys } from './keys/parse-keys.js';
import { startsWithPacket } from './openpgp/packets.js';
import { type PolicyOptions, resolvePolicy } from './policy.js';
import { withDetached } from './signed-content.js';
import { sigstoreOptionNames } from './sigstore/options.js';
import { StreamContent, type VerifySource } from './stream-content.js';
import { withValidUntil } from './valid-until.js';

export type { SignatureFormat, VerifySource };

/** A key's contents or a loaded key. An object can name a format for its key alone. */
export type TrustedKeyInput = KeyInput | { key: KeyMaterial; format?: SignatureFormat | undefined };

export interface VerifyFileOptions extends PolicyOptions {
  /** The public key to trust, or several. One good signature by any of them suffices. */
  key?: TrustedKeyInput | readonly TrustedKeyInput[] | undefined;
  /** The same as `key`. */
  keys?: TrustedKeyInput | readonly TrustedKeyInput[] | undefined;
  /** Its text or its bytes. */
  signature: Data;
  /** What the keys are trusted for. By default each key's form and comment decide. */
  format?: SignatureFormat | undefined;
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

/** What was verified. */
export interface VerifiedFile extends Signer {
  /** The number of bytes that the signature vouches for. */
  size: number;
}

const nodeOnlyOptions = [
  ...['copyTo', 'checksums', 'name', 'pss', 'allowTextMode', 'allowExpiredKey'],
  ...sigstoreOptionNames,
];
const optionNames = [
  ...['key', 'keys', 'signature', 'format', 'algorithm', 'namespace', 'allowWeak', 'now'],
  ...['signal', 'onProgress', ...nodeOnlyOptions],
];

const needsNode = (what: string): Error => unsupported(`${what} needs Node, and not a browser`);

const keyReader: KeyReader = {
  parse({ bytes }, format) {
    if (startsWithPacket(bytes, 'key') || byteText(bytes).includes('BEGIN PGP PUBLIC KEY')) {
      throw needsNode('an OpenPGP key');
    }
    return parsePlainKeys(bytes, format);
  },
  read() {
    throw unsupported("key is a path or an address, or has no key's form; pass the key's contents");
  },
};

function checkOptions(given: VerifyFileOptions): Partial<VerifyFileOptions> {
  const options = knownOptions(given, optionNames);
  const stray = nodeOnlyOptions.find((name) => (Reflect.get(options, name) ?? false) !== false);
  if (stray !== undefined) throw needsNode(`the option ${stray}`);
  checkCallback('onProgress', options.onProgress);
  checkSignal(options.signal);
  return options;
}

function signatureOf(signature: unknown): Document {
  if (signature === undefined) {
    throw refusal('NO_SIGNATURE', 'a stream has no signature beside it; pass one as signature');
  }
  if (typeof signature !== 'string' && !isBinary(signature)) {
    throw invalidType('signature', 'text or bytes', signature);
  }
  return copyDocument(signature, 'signature', 'the signature', MAX_SIGNATURE_SIZE);
}

async function verify(stream: Content, options: Partial<VerifyFileOptions>): Promise<VerifiedFile> {
  const { key = [], keys = [], signal, onProgress } = options;
  const policy = resolvePolicy(options);
  const trusted = await loadKeyInputs([key, keys].flat(), checkFormat(options.format), keyReader);
  const signatures = [signatureOf(options.signature)];
  const { judge } = await withDetached(stream, signatures, plainVerifiers(trusted, policy));
  return runPass(stream, withValidUntil(judge, undefined, policy.now), { signal, onProgress });
}

/**
 * Verifies a stream's detached signature in one pass and constant memory. Resolves only if a trusted
 * key vouches for all of its bytes, and otherwise rejects with the reason.
 */
export async function verifyStream(
  source: VerifySource,
  options: VerifyFileOptions,
): Promise<VerifiedFile> {
  const stream = new StreamContent(source);
  return stream.use(
    () => checkOptions(options),
    (checked) => verify(stream, checked),
  );
}
