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
import type { CurrentRelease } from './inspect.js';

function documentsOf({ document, signatures }: CurrentRelease): SignedDocuments {
  return { manifest: document, signatures };
}

function sortSignatures(
  documents: SignedDocuments,
  { keys }: Trust,
): { trusted: ReleaseSignature[]; others: ReleaseSignature[] } {
  const all = parseSignatures(documents.signatures);
  const trusted = [...matchSignatures(documents.manifest.bytes, all, keys).values()];
  return { trusted, others: all.filter((item) => !trusted.includes(item)) };
}

/** An earlier expiry may be a replay, so it is taken only once our copy is no longer trusted. */
export function isRenewal(offer: Offer, current: CurrentRelease, trust: Trust): boolean {
  const isSame =
    offer.manifest.bytes.equals(current.document.bytes) &&
    offer.signatures.bytes.equals(current.signatures.bytes);
  if (isSame) return false;
  if (offer.release.expires >= current.manifest.expires) return true;
  return sortSignatures(documentsOf(current), trust).trusted.length < trust.threshold;
}

/** A file that serves both manifests. A server can pad either's, so the trusted ones go first. */
export function signaturesForBoth(offer: Offer, current: CurrentRelease, trust: Trust): Buffer {
  const halves = [documentsOf(current), offer].map((documents) => {
    const { trusted, others } = sortSignatures(documents, trust);
    // The others may be by keys that this run was not given, but that the next verification is.
    return [...trusted, ...others]
      .filter(({ signature }) => hasSignatureSize(signature))
      .slice(0, MAX_SIGNATURES / 2);
  });
  return formatSignatures(halves.flat());
}
