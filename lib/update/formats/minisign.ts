import { type Bytes, decodeUtf8 } from '#platform';
import { resolveAlgorithm } from '../../core/algorithms.js';
import { concatBytes } from '../../core/bytes.js';
import { equalInConstantTime } from '../../hash/notation.js';
import { wantDigest } from '../content-digests.js';
import { byteText, type Document } from '../document.js';
import { damagedSignature, fileMismatch, refusal, successes, wrongKey } from '../errors.js';
import type { PlainKey } from '../keys/trusted-key.js';
import { isSignedBy, type MessageCheck, startCheck } from '../primitives.js';
import type { Check, SignatureFormat, Verifier } from './format.js';
import {
  formatKeyId,
  type MinisignSignature,
  PREHASH_SIZE,
  parseMinisignSignature,
  type SignatureLine,
  unwrapTauri,
} from './minisign-file.js';

/** The trusted keys with the signature's key ID. One from a PEM file has none, and may be meant. */
export function keysWithId(keys: PlainKey[], { id }: SignatureLine, label: string): PlainKey[] {
  const matching = keys.filter((key) => !key.minisignId || equalInConstantTime(key.minisignId, id));
  if (matching.length > 0) return matching;
  const trusted = keys.map((key) => key.fingerprint);
  throw wrongKey(label, [formatKeyId(id)], trusted);
}

/** A prehashed signature is also a plain one, of the 64-byte file that holds the digest. */
export function refusePrehashAsFile({ label, size }: { label: string; size: number }): void {
  if (size !== PREHASH_SIZE) return;
  throw refusal(
    'WRONG_FORMAT',
    `${label} has exactly 64 bytes, so its signature cannot be told from a relabelled prehashed ` +
      'signature of some other file; ask the publisher for a prehashed one (minisign -S -H)',
  );
}

function checkForm(format: SignatureFormat, { prehashed }: SignatureLine, label: string): void {
  if (format === 'tauri' || prehashed === (format === 'minisign')) return;
  const [form, fitting] = prehashed ? ['prehashed', 'minisign'] : ['legacy', 'minisign-legacy'];
  throw refusal(
    'WRONG_FORMAT',
    `${label} is a ${form} minisign signature, but the key is trusted for ${format}; ` +
      `if the publisher signs that way, pass --format ${fitting}`,
  );
}

function startPrehashedCheck(key: PlainKey, signature: Bytes): MessageCheck {
  const wanted = wantDigest(resolveAlgorithm('blake2b512'));
  return {
    needs: { digests: [wanted] },
    holds: ({ digestOf }) => isSignedBy(key.publicKey, digestOf(wanted), signature),
  };
}

function createCheck(key: PlainKey, parsed: MinisignSignature, label: string): Check {
  const { prehashed, signature, trustedComment, commentSignature } = parsed;
  // This covers the first signature too, so a failure of that one can only be the file's fault.
  if (!isSignedBy(key.publicKey, concatBytes([signature, trustedComment]), commentSignature)) {
    if (key.minisignId === undefined) {
      throw wrongKey(label, [formatKeyId(parsed.id)], [key.fingerprint]);
    }
    throw damagedSignature(label, 'its trusted comment or its signature was changed');
  }
  const check = prehashed
    ? startPrehashedCheck(key, signature)
    : startCheck(key.publicKey, signature);
  return {
    ...check.needs,
    finish(file) {
      if (!prehashed) refusePrehashAsFile(file);
      if (!check.holds(file)) throw fileMismatch(file.label, label);
      const { format, fingerprint } = key;
      return { format, fingerprint, trustedComment: decodeUtf8(trustedComment), warnings: [] };
    },
  };
}

function textOf(format: SignatureFormat, { bytes, label }: Document): string {
  const text = format === 'tauri' ? unwrapTauri(byteText(bytes)) : byteText(bytes);
  if (text === undefined) throw damagedSignature(label, 'it is not a minisign file in Base64');
  return text;
}

/** For `minisign`, `minisign-legacy` and `tauri`. */
export function minisignVerifier(format: SignatureFormat, keys: PlainKey[]): Verifier {
  return {
    format,
    suffixes: format === 'tauri' ? ['.sig'] : ['.minisig', '.sig'],
    prepare(document) {
      const { label } = document;
      const parsed = parseMinisignSignature(textOf(format, document), label);
      const signers = keysWithId(keys, parsed, label);
      checkForm(format, parsed, label);
      return successes(signers, (key) => createCheck(key, parsed, label));
    },
  };
}
