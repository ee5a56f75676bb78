// Replacing the manifest of an installed release with another that lists the same files.
import {
  formatSignatures,
  hasSignatureSize,
  MAX_SIGNATURES,
  matchSignatures,
  parseSignatures,
  type ReleaseSignature,
} from '../signatures.js';
import type { Offer } from '../transfer/fetch-manifest.js';
import type { SignedDocuments, Trust } from '../trust.js';
import { documentsOf, type SignedRelease } from './inspect.js';

function sortSignatures(
  documents: SignedDocuments,
  { keys }: Trust,
): { trusted: ReleaseSignature[]; others: ReleaseSignature[] } {
  const all = parseSignatures(documents.signatures);
  const trusted = [...matchSignatures(documents.manifest.bytes, all, keys).values()];
  return { trusted, others: all.filter((item) => !trusted.includes(item)) };
}

/** An earlier expiry may be a replay, so it is taken only once our copy is no longer trusted. */
export function isRenewal(offer: Offer, stored: SignedRelease, trust: Trust): boolean {
  const isSame =
    offer.manifest.bytes.equals(stored.document.bytes) &&
    offer.signatures.bytes.equals(stored.signatures.bytes);
  if (isSame) return false;
  if (offer.release.expires >= stored.manifest.expires) return true;
  return sortSignatures(documentsOf(stored), trust).trusted.length < trust.threshold;
}

/** A file that serves both manifests. A server can pad either's, so the trusted ones go first. */
export function signaturesForBoth(offer: Offer, stored: SignedRelease, trust: Trust): Buffer {
  const halves = [documentsOf(stored), offer].map((documents) => {
    const { trusted, others } = sortSignatures(documents, trust);
    // The others may be by keys that this run was not given, but that the next verification is.
    return [...trusted, ...others]
      .filter(({ signature }) => hasSignatureSize(signature))
      .slice(0, MAX_SIGNATURES / 2);
  });
  return formatSignatures(halves.flat());
}
