import { checkSize, type Document, MAX_SIGNATURE_SIZE } from '../../document.js';
import { hasReason } from '../../errors.js';
import { MAX_MANIFEST_SIZE } from '../manifest.js';
import { MANIFEST_NAME, SIGNATURES_NAME } from '../paths.js';
import { acceptRelease, type Release, type SignedDocuments, type Trust } from '../trust.js';
import { type Reply, statusError } from './reply.js';
import { request } from './request.js';
import { pause, withRetries } from './retry.js';
import type { Source } from './source.js';

/** A release that passed every check that needs neither its files nor the installed one. */
export interface Offer extends SignedDocuments {
  release: Release;
}

function fetchDocument(source: Source, name: string, limit: number): Promise<Document> {
  const read = async (reply: Reply): Promise<Document> => {
    if (reply.status !== 200) throw statusError(reply);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of reply.body) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > limit) break;
    }
    const document = { bytes: Buffer.concat(chunks), label: reply.label };
    checkSize(document, limit, name);
    return document;
  };
  return withRetries(source, () => request(source, name, { 'cache-control': 'no-cache' }, read));
}

async function fetchOnce(source: Source, trust: Trust): Promise<Offer> {
  const manifest = await fetchDocument(source, MANIFEST_NAME, MAX_MANIFEST_SIZE);
  const signatures = await fetchDocument(source, SIGNATURES_NAME, MAX_SIGNATURE_SIZE);
  return { manifest, signatures, release: acceptRelease({ manifest, signatures }, trust) };
}

export async function fetchOffer(source: Source, trust: Trust): Promise<Offer> {
  try {
    return await fetchOnce(source, trust);
  } catch (error) {
    const mayRetry = source.retries > 0 && source.directory === undefined;
    if (!hasReason(error, 'BAD_SIGNATURE') || !mayRetry) throw error;
    // A new release may have been published between the two requests.
    await pause(source.retryDelay, source.signal);
    return fetchOnce(source, trust);
  }
}
